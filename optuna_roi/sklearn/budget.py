"""How much of a search is over, by its trials or by the clock."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

from optuna_roi.sklearn.candidate import Candidate


class Budget:
    """``refit_ratio`` is the time of a last fit over that of a fold, or 0 if there is none."""

    def __init__(
        self, n_trials: int | None, timeout: float | None, *, n_workers: int, refit_ratio: float
    ) -> None:
        self.n_trials = math.inf if n_trials is None else n_trials
        self.timeout = math.inf if timeout is None else timeout
        self.n_workers, self._refit_ratio = n_workers, refit_ratio
        self._start, self._reserved = time.monotonic(), 0.0

    def reserve_for(self, members: Iterable[Candidate]) -> None:
        seconds = [self._refit_ratio * own.fold_seconds for own in set(members)]
        self._reserved = max([sum(seconds) / self.n_workers, *seconds])

    @property
    def seconds_left(self) -> float:
        """For trials, that is, before the last fits."""
        return self.timeout - self._reserved - (time.monotonic() - self._start)

    def share_spent(self, n_trials: int) -> float:
        elapsed = time.monotonic() - self._start
        return max(n_trials / self.n_trials, elapsed / max(self.timeout - self._reserved, 1e-9))

    def can_finish(self, candidate: Candidate, n_folds: int) -> bool:
        n_rounds = math.ceil((n_folds - len(candidate.scores)) / self.n_workers)
        return n_rounds * candidate.fold_seconds <= self.seconds_left
