"""Whether a run that looks for every optimum was still finding new ones when it ended."""

from __future__ import annotations

# In calls for each parameter and one more: about four descents by the residuals. A shorter lull
# says nothing.
_LEAST_LULL = 15


def turning_up(
    what: tuple[str, str], last_at: int, n_calls: int, dimension: int, budget_name: str
) -> str:
    """``what`` is a singular and a plural. Finds have ceased after a lull as long as they took."""
    lull, (one, several) = n_calls - last_at, what
    if lull >= max(last_at, _LEAST_LULL * (dimension + 1)):
        return f"No new {one} turned up in the last {lull:,} of {n_calls:,} calls."
    news = f"New {several} were still turning up," if lull < last_at else "The run was short, with"
    return (
        f"{news} the last find at call {last_at:,} of {n_calls:,}, so a larger {budget_name} may "
        "find more."
    )
