"""The start of a region that takes the best value to its last digits."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.space import Space, filled

# Per axis: enough points to show the shape of a valley.
_SHAPING_POINTS = 10
# In typical distances: good points further off lie on other hills.
_REACH = 10
# As a share of all the variance, and in the cube: no direction may be closed from the start.
_FLATTEST, _LEAST_VARIANCE = 1e-12, 1e-32


def shape_around(row: int, space: Space, history: History) -> np.ndarray:
    """The covariance in which the best points lie around ``row``."""
    rows = history.ranked(np.arange(history.size))[: _SHAPING_POINTS * space.dimension]
    offsets = filled(history.points[rows] - history.points[row], 0.0)
    squares = np.einsum("ij,ij->i", offsets, offsets)
    offsets = offsets[squares <= _REACH**2 * np.median(squares)]
    covariance = offsets.T @ offsets / len(offsets)
    floors = _FLATTEST * covariance.trace() + _LEAST_VARIANCE + 0.25 * space.cell_widths**2
    return covariance + np.diag(floors)
