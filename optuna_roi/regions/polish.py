"""The last digits of the best value.

A region ends once its gains are small beside the differences among hills, or when its engine
stalls or runs out of time. What it leaves may matter to a user, so the best point gets one more.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import POLISH
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space, filled
from optuna_roi.regions import retirement
from optuna_roi.regions.arm import Arm

# Per axis: enough points to show the shape of a valley.
_SHAPING_POINTS = 10
# As a share of all the variance, and in the cube: no direction may be closed from the start.
_FLATTEST, _LEAST_VARIANCE = 1e-12, 1e-32


class Polishing:
    def __init__(self, space: Space, history: History) -> None:
        self._space, self._history = space, history
        self._polished_score = LARGEST_VALUE

    def note_ending(self, arm: Arm) -> None:
        if arm.key.kind == POLISH or retirement.has_converged(arm, 0.0):
            self._polished_score = min(self._polished_score, arm.best_score)

    def is_due(self, live: Iterable[Arm]) -> bool:
        """Whether the best value can still gain digits, and no region is at it."""
        best = self._history.best_score
        if best >= self._polished_score or not len(self._space.continuous):
            return False
        return not any(arm.best_score <= best or arm.key.kind == POLISH for arm in live)

    def start(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """The best rows, and the covariance in which they lie around ``row``."""
        history, space = self._history, self._space
        count = min(_SHAPING_POINTS * space.dimension, history.size)
        rows = history.ranked(np.argpartition(history.scores[: history.size], count - 1)[:count])
        offsets = filled(history.points[rows] - history.points[row], 0.0)
        # Equally good points on other hills say nothing of this one.
        squares = np.einsum("ij,ij->i", offsets, offsets)
        offsets = offsets[squares <= 100 * np.median(squares)]
        covariance = offsets.T @ offsets / len(offsets)
        floors = _FLATTEST * covariance.trace() + _LEAST_VARIANCE + 0.25 * space.cell_widths**2
        covariance += np.diag(floors)
        return np.array([row]), covariance
