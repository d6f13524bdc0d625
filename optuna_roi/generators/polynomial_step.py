"""Steps from a region's best point that need no engine. ``offsets`` are embedded and from it."""

from __future__ import annotations

import bisect

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space, filled
from optuna_roi.regions.arm import Arm
from optuna_roi.surrogates.local.ellipsoid import elite_size, fit_ellipsoid, nearest_rows
from optuna_roi.surrogates.local.polynomial import best_polynomial
from optuna_roi.surrogates.local.trust_region import minimum_given, step_within_bounds
from optuna_roi_adapters.toolkit import product

# Both bound the cost of a fit.
_MOST_FITTED = 320
_MOST_FULL_AXES = 12
# A step may go four times as far as the fitted points reach. Each miss shortens it, but it starts
# over before it is too short to leave a false bottom.
_TRUST_REACH = 4
_TRUST_SHRINKAGE = 0.6
_TRUST_CYCLE = 4
# Enough to follow a valley as far as its model can be trusted.
_NEWTON_STEPS = 4
# So short that a smooth top changes by less than its rounding.
_CONFIRMING_STEP = 1e-9
# As a share of the region's radius.
_SPIKE_WIDTH = 0.05
# Zooming waits until the models have had a few tries, and gives up after many of its own.
_TRIES_BEFORE_ZOOM = 3
_MOST_ZOOM_MISSES = 20
# A best point with a neighbour this near has been zoomed in on.
_ZOOMED = 1e-4
# As a share of the distance to the nearest trial, which is known to be off the spike.
_FIRST_ZOOM = 0.2
# How many times the spread of the others a best value must lead by. The best of many results
# may stand out by chance, unlike a point that was handed in.
_OWN_LEAD = 8
_HANDED_LEAD = 2


def movable_axes(point: np.ndarray, space: Space) -> np.ndarray:
    """For each ordered axis, whether it is active at ``point`` and not fixed by the user."""
    return ~np.isnan(point[space.ordered]) & ~np.isin(space.ordered, list(space.pins))


def zoom_step(
    arm: Arm, offsets: np.ndarray, space: Space, history: History, rng: np.random.Generator
) -> np.ndarray | None:
    """A short step from a best point that stands far out, which a smooth model takes for noise."""
    if len(arm.rows) % 2 or len(arm.rows) - arm.pulls_at_best < _TRIES_BEFORE_ZOOM:
        return None
    scores = history.scores[arm.members].tolist()
    if len(scores) < arm.generation_size or scores[-1] > LARGEST_VALUE:
        return None
    best, middle, worst = scores[0], scores[len(scores) // 2], scores[-1]
    distances = np.linalg.norm(offsets[arm.members[1:]], axis=1)
    nearest = np.linalg.norm(offsets[nearest_rows(offsets, 2)[1]])
    if nearest < _ZOOMED:
        return None
    radius = arm.radius()
    if distances[0] < _SPIKE_WIDTH * radius:
        # Two points on a spike give its width. Go on while more land on it.
        on_spike = arm.members[1:][distances < 3 * _SPIKE_WIDTH * radius]
        misses = len(arm.rows) - bisect.bisect(arm.rows, max(arm.best_row, *on_spike))
        length = distances[0] if misses < _MOST_ZOOM_MISSES else 0.0
    else:
        margin = _OWN_LEAD if arm.best_row in arm.rows else _HANDED_LEAD
        is_alone = scores[1] - best > middle - scores[1]
        length = (
            _FIRST_ZOOM * nearest if is_alone and middle - best > margin * (worst - middle) else 0.0
        )
    if not length:
        return None
    point = filled(history.points[arm.best_row])
    steps = rng.standard_normal(len(space.continuous)) / len(space.continuous) ** 0.5
    point[space.continuous] += length * steps
    return point.clip(0.0, 1.0)


def polynomial_step(
    arm: Arm,
    offsets: np.ndarray,
    is_wall: np.ndarray,
    space: Space,
    history: History,
    n_misses: int,
    rng: np.random.Generator,
) -> np.ndarray | None:
    """The minimum, within a trust radius, of a polynomial over the best point's active axes."""
    n, scores = len(space.ordered), history.scores[: history.size]
    center = history.points[arm.best_row]
    active = movable_axes(center, space)
    if is_wall[arm.best_row] or not active.any():
        return None
    usable = ~is_wall & ~offsets[:, n:].any(axis=1)
    elite = history.points[arm.elite(elite_size(space))]
    axes, lengths = fit_ellipsoid(elite, arm.first_radius, space)
    if not active.all() or usable.sum() < (n + 1) * (n + 2) // 2 + 2 or n > _MOST_FULL_AXES:
        # A model without cross terms is of use only along the parameters' own axes.
        lengths = np.linalg.norm(axes * lengths, axis=1)[active]
        axes = np.eye(len(lengths))
    offsets = product(offsets[usable][:, :n][:, active], axes / lengths)
    rows = nearest_rows(offsets, _MOST_FITTED)
    offsets, values = offsets[rows], scores[usable][rows] - arm.best_score
    model = best_polynomial(offsets, values / np.abs(values).max()) if values.any() else None
    if model is None:
        return None
    reach = float(np.linalg.norm(offsets[min(2 * len(lengths), len(rows) - 1)]))
    radius = _TRUST_REACH * reach * _TRUST_SHRINKAGE ** (n_misses % _TRUST_CYCLE) + 1e-30
    free, basis = space.ordered[active], axes * lengths
    point = filled(center)
    step, tried = np.zeros(len(free)), []
    for _ in range(_NEWTON_STEPS if model.is_bent else 1):
        quadratic = model.quadratic_at(step)
        target = step_within_bounds(center[free], basis, *quadratic, radius)
        step = (target - center[free]) @ axes / lengths
        tried.append((model.change(step), target, quadratic))
    _, point[free], quadratic = min(tried, key=lambda attempt: attempt[0])
    on_grid = space.cell_widths[free] > 0
    if on_grid.any() and not on_grid.all():
        cells = space.round(point[None])[0, free[on_grid]]
        point[free] = minimum_given(center[free], basis, *quadratic, radius, on_grid, cells)
    if np.abs(point[free] - center[free]).max() > 1e-15:
        return point.clip(0.0, 1.0)
    # The best trial is the model's top. A second one beside it lets the region retire.
    inner = free[~on_grid & (np.abs(point[free] - 0.5) < 0.5)]
    point[inner] += _CONFIRMING_STEP * rng.standard_normal(len(inner))
    return point.clip(0.0, 1.0) if len(inner) else None
