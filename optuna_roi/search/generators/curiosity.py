"""How far a model's doubt is a reason to try a point."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.request import Mapper
from optuna_roi.core.space import Space, filled

# An expected improvement needs some deviation.
_LEAST_CURIOSITY = 0.05
# A value this near to a bound, or in a last cell, lies on it.
_RIM = 0.05


def curiosity(space: Space, history: History | None = None) -> Mapper:
    """A factor on a model's deviations: 1 in the middle of the space, and all but 0 in a corner.

    A model doubts the bounds most, yet most of what a trial there could reveal lies outside. So
    it goes there only for what it expects, except along an axis on whose bound one of a
    ``history``'s best three trials lies.
    """
    axes = space.ordered
    weights = np.full(len(axes), 1 / space.dimension)
    if history is not None:
        best = filled(history.points[history.ranked(range(history.size))[:3]])
        rims = np.maximum(space.cell_widths[axes], _RIM)
        weights *= ~(np.abs(best[:, axes] - 0.5) > 0.5 - rims).any(axis=0)

    def factor(points: np.ndarray) -> np.ndarray:
        squares = (2 * points[:, axes] - 1) ** 2
        return np.maximum(1 - np.einsum("ij,ij,j->i", squares, squares, weights), _LEAST_CURIOSITY)

    return factor
