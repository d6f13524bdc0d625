"""Learning, from the trials alone, which parameter switches another on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from optuna_roi.core.space import Condition, Grid


def learn_conditions(points: np.ndarray, grids: Sequence[Grid | None]) -> list[Condition]:
    """A rule for each axis that is sometimes inactive, if one parent explains all the points.

    A parent is active more often than its child, which also orders the rules for applying.
    """
    active = ~np.isnan(points)
    counts = active.sum(axis=0)
    # A choice explains a switch more plausibly than a count, and a count than a real number.
    parents = sorted(range(len(grids)), key=lambda parent: _implausibility(grids[parent]))
    conditions = []
    for axis in np.argsort(-counts, kind="stable").tolist():
        if not 0 < counts[axis] < len(points):
            continue
        for parent in parents:
            known = active[:, parent]
            if counts[parent] > counts[axis] and known[active[:, axis]].all():
                positions, is_on = points[known, parent], active[known, axis]
                intervals = _switch(positions[is_on], positions[~is_on], grids[parent])
                if intervals:
                    conditions.append(Condition(axis, parent, intervals))
                    break
    return conditions


def _implausibility(grid: Grid | None) -> float:
    return math.inf if grid is None else grid.levels * (not (grid.categorical or grid.listed))


def _switch(on: np.ndarray, off: np.ndarray, grid: Grid | None) -> tuple[tuple[float, float], ...]:
    """The parent's positions that switch the child on. Untried ones are assumed to."""
    if grid is not None and (grid.categorical or grid.listed):
        if np.isin(on, off).any():
            return ()
        allowed = np.setdiff1d(np.arange(grid.levels), grid.index(off)).tolist()
        return tuple((index / grid.levels, (index + 1) / grid.levels) for index in allowed)
    if off.max() < on.min():
        return ((float(np.nextafter(off.max(), 2)), math.inf),)
    if on.max() < off.min():
        return ((-math.inf, float(off.min())),)
    return ()
