"""Luck: how much near neighbours differ beyond the trend, as when any change draws other rows.

It is the nugget of a variogram. On a cone, a ripple or a needle, the differences vanish with the
distance, so these pass for luck only until some trials lie closer together than they are wide.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.model.neighbour_graph import RESOLUTION, squares_to_earlier
from optuna_roi.model.twins import TWIN_REACH

# A median needs three pairs. With many more, the nearest are no longer near.
_LEAST_PAIRS, _MOST_PAIRS = 3, 8
# Luck dominates once the best third of the trials span only this many times as much. Live
# tunings span 3 to 10 times, and smooth landscapes over 40.
_DOMINANT_SPAN = 5


class Luck(NamedTuple):
    """``size`` is in units of the values. ``weight`` is 0 without luck, and 1 if it dominates."""

    size: float = 0.0
    weight: float = 0.0


def estimate_luck(features: np.ndarray, scores: np.ndarray) -> Luck:
    """Among the better half of the trials, each paired with the nearest better one."""
    rows = scores.argsort(kind="stable")[: (scores <= LARGEST_VALUE).sum()]
    if len(rows) < 4 * _LEAST_PAIRS:
        return Luck()
    values, squares = scores[rows].clip(-LARGEST_VALUE), squares_to_earlier(features[rows])
    distances, gaps = np.sqrt(squares.min(axis=1)), values - values[squares.argmin(axis=1)]
    # A converged cloud counts as one trial, or it would be all of the better half.
    apart = values[distances > RESOLUTION]
    span = float(apart[len(apart) // 3] - values[0])
    # Twins and ties drew the same luck.
    pairs = np.flatnonzero((distances > TWIN_REACH) & (gaps > 0) & (values <= np.median(apart)))
    if len(pairs) < 2 * _LEAST_PAIRS or not span > 0:
        return Luck()
    pairs = pairs[distances[pairs].argsort(kind="stable")]
    count = min(max(len(pairs) // 3, _LEAST_PAIRS), _MOST_PAIRS)
    near, far = pairs[:count], pairs[-count:]
    trend = np.median(gaps[far] / distances[far]) * distances[near]
    size = max(float(np.median(gaps[near] - trend)), 0.0)
    return Luck(size, min(_DOMINANT_SPAN * size, span) / span)
