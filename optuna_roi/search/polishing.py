"""Steps from a region's best point that need no engine. ``offsets`` are embedded and from it."""

from __future__ import annotations

import bisect

import numpy as np

from optuna_roi.search.arm import Arm
from optuna_roi.search.history import History
from optuna_roi.search.quadratic import best_quadratic, minimum_given, step_within_walls
from optuna_roi.search.scores import LARGEST_VALUE
from optuna_roi.search.shape import nearest_rows, shape_of
from optuna_roi.search.space import Space, filled
from optuna_roi_adapters._serial import product

_MOST_FITTED = 320
_MOST_FULL_AXES = 12
# As a share of the region's radius.
_SPIKE_WIDTH = 0.05


def zoom_step(
    arm: Arm, offsets: np.ndarray, space: Space, history: History, rng: np.random.Generator
) -> np.ndarray | None:
    """A short step from a best point that stands far out, which a smooth model takes for noise."""
    if len(arm.rows) % 2 or len(arm.rows) - arm.pulls_at_best < 3:
        return None
    scores = history.scores[arm.members].tolist()
    if len(scores) < arm.generation_size or scores[-1] > LARGEST_VALUE:
        return None
    best, middle, worst = scores[0], scores[len(scores) // 2], scores[-1]
    distances = np.linalg.norm(offsets[arm.members[1:]], axis=1)
    nearest = np.linalg.norm(offsets[nearest_rows(offsets, 2)[1]])
    if nearest < 1e-4:
        return None
    radius = arm.radius()
    if distances[0] < _SPIKE_WIDTH * radius:
        # Two points on a spike give its width. Go on while more land on it.
        on_spike = arm.members[1:][distances < 3 * _SPIKE_WIDTH * radius]
        misses = len(arm.rows) - bisect.bisect(arm.rows, max(arm.best_row, *on_spike))
        length = distances[0] if misses < 20 else 0.0
    else:
        # The best of many results may stand out by chance, unlike a point that was handed in.
        margin = 8 if arm.best_row in arm.rows else 2
        is_alone = scores[1] - best > middle - scores[1]
        length = 0.2 * nearest if is_alone and middle - best > margin * (worst - middle) else 0.0
    if not length:
        return None
    point = filled(history.points[arm.best_row])
    steps = rng.standard_normal(len(space.continuous)) / len(space.continuous) ** 0.5
    point[space.continuous] += length * steps
    return point.clip(0.0, 1.0)


def quadratic_step(
    arm: Arm, offsets: np.ndarray, space: Space, history: History
) -> np.ndarray | None:
    """The minimum, within a trust radius, of a quadratic over the best point's active axes."""
    n, scores = len(space.ordered), history.scores[: history.size]
    center = history.points[arm.best_row]
    active = ~np.isnan(center[space.ordered])
    if arm.best_score > LARGEST_VALUE or not active.any():
        return None
    usable = (scores <= LARGEST_VALUE) & ~offsets[:, n:].any(axis=1)
    _, axes, lengths = shape_of(arm, len(arm.rows), space, history)
    if not active.all() or usable.sum() < (n + 1) * (n + 2) // 2 + 2 or n > _MOST_FULL_AXES:
        # A model without cross terms is of use only along the parameters' own axes.
        lengths = np.linalg.norm(axes * lengths, axis=1)[active]
        axes = np.eye(len(lengths))
    offsets = product(offsets[usable][:, :n][:, active], axes / lengths)
    rows = nearest_rows(offsets, _MOST_FITTED)
    offsets, values = offsets[rows], scores[usable][rows] - arm.best_score
    model = best_quadratic(offsets, values / np.abs(values).max()) if values.any() else None
    if model is None:
        return None
    reach = float(np.linalg.norm(offsets[min(2 * len(lengths), len(rows) - 1)]))
    radius = 2 * reach * 0.6 ** (arm.quadratic_misses % 4) + 1e-30
    free, basis = space.ordered[active], axes * lengths
    point = filled(center)
    point[free] = step_within_walls(center[free], basis, *model, radius)
    on_grid = space.cell_widths[free] > 0
    if on_grid.any() and not on_grid.all():
        cells = space.round(point[None])[0, free[on_grid]]
        point[free] = minimum_given(center[free], basis, *model, radius, on_grid, cells)
    # A step lost in rounding would only repeat the best trial.
    return point.clip(0.0, 1.0) if np.abs(point[free] - center[free]).max() > 1e-15 else None
