"""Zones around known optima that later regions keep out of, after RS-CMSA-ESII."""

from __future__ import annotations

import math

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.regions.arm import Arm

# In steps of the region that keeps out, so a zone shrinks as the region settles elsewhere.
_FIRST_WIDTH = 1.0
_WIDEST = 100.0
# A zone grows by a step when its optimum is found again. All shrink by this share of one, split
# among them, when a region ends anywhere else, so that a third of the regions end as repeats.
_SHRINKAGE = 0.5
# A region that came within this share of its first distance ended in a ripple of the same funnel.
_DRAWN_IN = 0.4


class Taboo:
    def __init__(self, space: Space, history: History) -> None:
        self._space, self._history = space, history
        self._step = 1 / math.sqrt(space.dimension)
        self._features = np.empty((0, len(space.feature_axes)))
        self._widths = np.empty(0)
        self.rows: list[int] = []

    def add(self, row: int) -> None:
        width = np.quantile(self._widths, 0.1) if len(self._widths) else _FIRST_WIDTH
        self._features = np.vstack([self._features, self._embed(row)])
        self.rows.append(row)
        self._widths = np.append(self._widths, width)

    def note_miss(self, arm: Arm, *, is_repeat: bool) -> None:
        """Hear that a region ended without a new optimum."""
        if not len(self._widths):
            return
        ends = self._history.points[[arm.best_row, *arm.first_rows]]
        squares = squared_distances(self._space.embed(ends), self._features)
        nearest = squares[0].argmin()
        changes = np.full(len(self._widths), -_SHRINKAGE / len(self._widths))
        if is_repeat or squares[0, nearest] < _DRAWN_IN**2 * squares[-1, nearest]:
            changes[nearest] = 1.0
        self._widths = np.minimum(self._widths * np.exp(self._step * changes), _WIDEST)

    def clearances(self, arm: Arm, points: np.ndarray) -> np.ndarray:
        """For each point, the distance to the nearest zone's optimum over the zone's radius."""
        step = arm.radius() / math.sqrt(self._space.dimension) + 1e-30
        squares = squared_distances(self._space.embed(points), self._features)
        return np.sqrt((squares / self._widths**2).min(axis=1)) / step

    def _embed(self, row: int) -> np.ndarray:
        return self._space.embed(self._history.points[row : row + 1])
