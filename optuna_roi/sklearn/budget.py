"""How much of a search is over, by its trials or by the clock."""

from __future__ import annotations

import math
import time

from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.library import Weights

# The last fits get at most this share of a timeout. With less, the ensemble loses more than the
# trials gain.
_MOST_RESERVED = 0.3


class Budget:
    """``refit_ratio`` is the time of a last fit over that of a fold, or 0 if there is none."""

    def __init__(
        self, n_trials: int | None, timeout: float | None, *, n_workers: int, refit_ratio: float
    ) -> None:
        self.n_trials = math.inf if n_trials is None else n_trials
        self.timeout = math.inf if timeout is None else timeout
        self.n_workers, self._refit_ratio = n_workers, refit_ratio
        self._start, self._reserved, self._n_models = time.monotonic(), 0.0, 1

    def _refit_seconds(self, weights: Weights) -> float:
        """Of one member, on average."""
        return self._refit_ratio * sum(own.fold_seconds * share for own, share in weights.items())

    def reserve_for(self, weights: Weights, n_models: int) -> None:
        seconds, self._n_models = self._refit_seconds(weights), n_models
        wanted = seconds * math.ceil(n_models / self.n_workers)
        self._reserved = max(seconds, min(wanted, _MOST_RESERVED * self.timeout))

    def n_affordable(self, weights: Weights) -> int:
        """How many models the rest of the time can train."""
        left = max(self.seconds_left, 0.0) + self._reserved
        n_rounds = left / max(self._refit_seconds(weights), 1e-9)
        return round(min(max(n_rounds * self.n_workers, 1), self._n_models))

    @property
    def seconds_left(self) -> float:
        """For trials, that is, before the last fits."""
        return self.timeout - self._reserved - (time.monotonic() - self._start)

    def share_spent(self, n_trials: int) -> float:
        elapsed = time.monotonic() - self._start
        return max(n_trials / self.n_trials, elapsed / max(self.timeout - self._reserved, 1e-9))

    def allows(self, candidate: Candidate, n_folds: int) -> bool:
        return math.ceil(n_folds / self.n_workers) * candidate.fold_seconds <= self.seconds_left
