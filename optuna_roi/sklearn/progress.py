"""A progress bar, by trials or by the clock."""

from __future__ import annotations

from collections.abc import Iterable

from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.tuning import Tuning

_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}{postfix}"


def follow(trials: Iterable[Candidate], tuning: Tuning, *, is_shown: bool) -> None:
    """Run the trials to their end."""
    if not is_shown:
        for _ in trials:
            pass
        return
    from tqdm.auto import tqdm

    with tqdm(total=1.0, bar_format=_FORMAT) as bar:
        for count, _ in enumerate(trials, 1):
            best = tuning.library.best
            score = f", best score {best.score:.4g}" if best else ""
            bar.n = min(tuning.budget.share_spent(count), 1.0)
            bar.set_postfix_str(f"{count} trials{score}")
        bar.n = 1.0
