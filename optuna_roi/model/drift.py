"""Results that depend on when they were taken: a steady trend, or a break with older ones."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optuna_roi.core.history import value_scale
from optuna_roi.core.scores import LEAST_VALLEY
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.gaussian_process import MOST_POINTS, GaussianProcess, fit_kernel
from optuna_roi.model.twins import twin_pairs

# The log of the odds against any drift. A break is the best of many, and costs the older trials.
_DOUBT = 12.0
# Twins also disagree on a fractal, which a process fits badly with or without a drift. So a drift
# must account for their changes, and leave at most this share of the squares.
_MOST_LEFT = 0.5
# Fewer results after a break could be a streak of outliers.
_LEAST_AFTER_BREAK = 5
# The first results are spread widely, and so give the values' scale.
_FIRST_ROWS = 15


class Drift(NamedTuple):
    """Results rise by ``slope`` with each row, and those before ``first_row`` no longer compare."""

    slope: float = 0.0
    first_row: int = 0


def learn_drift(
    space: Space, points: np.ndarray, scores: np.ndarray, rows: np.ndarray, current: Drift
) -> Drift:
    """``rows`` are those with values, in order. Nothing changes unless some twins disagree."""
    rows = rows[rows >= current.first_row]
    if len(rows) < _FIRST_ROWS:
        return current
    features, values = space.embed(points[rows]), scores[rows] - current.slope * rows
    scale = value_scale(values[:_FIRST_ROWS], values.min())
    twins = twin_pairs(features)
    twin_rows, changes = rows[twins], np.diff(values[twins])
    if not (np.abs(changes) > LEAST_VALLEY * scale).any():
        return current
    if (change := fit_change(space, features, values, rows)) is None:
        return current
    if change.first_row:
        # One stale result would hold the search, so the trial at the break goes too.
        drift = current._replace(first_row=change.first_row + 1)
        shifts = change.size * (twin_rows >= change.first_row)
    else:
        drift, shifts = current._replace(slope=current.slope + change.size), change.size * twin_rows
    left, whole = (math.hypot(*own.ravel()) for own in (changes - np.diff(shifts), changes))
    return drift if left < _MOST_LEFT**0.5 * whole else current


class Change(NamedTuple):
    """A jump of this ``size`` at ``first_row``. If that is 0, a rise by as much with each row."""

    size: float
    first_row: int


def fit_change(
    space: Space, features: np.ndarray, values: np.ndarray, rows: np.ndarray
) -> Change | None:
    """The change in time that explains the values best, if it does so beyond doubt."""
    # Drift adds to the values, so they take no warp. Near the best they need none.
    nearest = squared_distances(features[[values.argmin()]], features)[0].argsort(kind="stable")
    nearest = nearest[: len(rows) * 4 // 5]
    latest = np.sort(nearest)[-MOST_POINTS // 3 :]
    kept = np.union1d(latest, nearest[:: 1 + len(nearest) // (MOST_POINTS - len(latest))])
    rows, features, values = rows[kept], features[kept], values[kept]
    # The squares of huge values would overflow.
    peak = np.abs(values).max(initial=0.0) or 1.0
    if len(rows) < 2 * _LEAST_AFTER_BREAK or not (unit := peak * (values / peak).std()) > 0:
        return None
    targets = (values - values.mean()) / unit
    plain = fit_kernel(features, targets, space, thorough=True)

    def explain(shapes: np.ndarray) -> tuple[float, int, float]:
        """The gain in likelihood from the best of these shapes in time, its index and its size."""
        sizes, errors = GaussianProcess(features, targets, plain).coefficients(shapes)
        index = int(np.abs(sizes / errors).argmax())
        rest = targets - sizes[index] * shapes[:, index]
        kernel = fit_kernel(features, rest, space, thorough=True)
        sizes, errors = GaussianProcess(features, targets, kernel).coefficients(shapes)
        index = int(np.abs(sizes / errors).argmax())
        return len(rows) * (plain.loss - kernel.loss), index, sizes[index] * unit

    by_trend, _, slope = explain(rows[:, None] * 1.0)
    breaks = rows[1 : 1 - _LEAST_AFTER_BREAK]
    by_break, index, jump = explain(1.0 * (rows[:, None] >= breaks))
    if max(by_trend, by_break) < _DOUBT:
        return None
    return Change(jump, int(breaks[index])) if by_break > by_trend else Change(slope, 0)
