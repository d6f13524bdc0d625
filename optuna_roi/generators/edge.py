"""Steps along the edges of the feasible zone, where a constrained optimum mostly lies."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space, filled
from optuna_roi.generators.polynomial_step import movable_axes
from optuna_roi.regions.arm import Arm
from optuna_roi.surrogates.local.constrained import Quadratics, best_step, fit_quadratics, n_terms

# With more, a study ends before the quadratics have points enough.
_MOST_AXES = 12
_POINTS_PER_TERM = 2
# In usual distances of the fitted points. Each miss shortens the step, until it starts over.
_TRUST_REACH, _TRUST_SHRINKAGE, _TRUST_CYCLE = 8, 0.3, 4
# Powers of ten: a curved edge needs a wide margin at first, and a thin one to be followed.
_MARGINS = (-4, -1)


def edge_step(
    arm: Arm,
    offsets: np.ndarray,
    space: Space,
    history: History,
    n_misses: int,
    rng: np.random.Generator,
) -> np.ndarray | None:
    """The best point near a feasible one, by quadratics. ``offsets`` are embedded and from it."""
    n, center = len(space.ordered), history.points[arm.best_row]
    is_active = movable_axes(center, space)
    measures, free = history.measures[: history.size], space.ordered[is_active]
    if not abs(arm.best_score) < LARGEST_VALUE or not 0 < len(free) <= _MOST_AXES:
        return None
    is_alike = ~offsets[:, n:].any(axis=1)
    offsets, changes = offsets[is_alike][:, :n][:, is_active], measures[is_alike]
    changes = changes - measures[arm.best_row]
    objective, constraints = _fit(offsets, changes[:, :1]), _fit(offsets, changes[:, 1:])
    if objective is None or constraints is None:
        return None
    radius = _TRUST_REACH * objective[1] * _TRUST_SHRINKAGE ** (n_misses % _TRUST_CYCLE)
    room = np.array([-center[free], 1 - center[free]]).clip(-radius, radius)
    margin, on_grid = 10 ** rng.uniform(*_MARGINS), space.cell_widths[free] > 0
    models = objective[0], constraints[0], measures[arm.best_row, 1:]
    point = filled(center)
    step = best_step(*models, room, margin)
    if step is not None and on_grid.any():
        point[free] += step
        rounded = (space.round(point[None])[0] - center)[free[on_grid]]
        for cells in (rounded, 0.0) if rounded.any() else (0.0,):
            room[:, on_grid] = cells
            if (step := best_step(*models, room, margin)) is not None:
                break
    if step is None:
        return None
    point[free] = center[free] + step
    return point.clip(0.0, 1.0)


def _fit(offsets: np.ndarray, changes: np.ndarray) -> tuple[Quadratics, float] | None:
    """From the nearest points that have values, and with how far those typically are."""
    distances, dimension = np.linalg.norm(offsets, axis=1), offsets.shape[1]
    rows = np.flatnonzero((distances > 0) & (np.abs(changes) < LARGEST_VALUE).all(axis=1))
    if len(rows) < 2 * dimension:
        return None
    rows = rows[distances[rows].argsort(kind="stable")][: _POINTS_PER_TERM * n_terms(dimension)]
    return fit_quadratics(offsets[rows], changes[rows]), float(np.median(distances[rows]))
