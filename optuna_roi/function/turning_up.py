"""Whether a run that looks for every optimum was still finding new ones when it ended."""

from __future__ import annotations

# In calls for each parameter and one more: about four descents by the residuals. A shorter lull
# says nothing.
_LEAST_LULL = 15


def turning_up(
    what: tuple[str, str], last_at: int, n_calls: int, dimension: int, budget_name: str
) -> str:
    """``what`` is a singular and a plural. Finds have ceased after a lull as long as they took."""
    lull = n_calls - last_at
    if lull >= max(last_at, _LEAST_LULL * (dimension + 1)):
        return f"No new {what[0]} turned up in the last {lull:,} of {n_calls:,} calls."
    return (
        f"New {what[1]} were still turning up, the last at call {last_at:,} of {n_calls:,}, so a "
        f"larger {budget_name} may find more."
    )
