"""Learning, from the trials alone, which parameter switches another on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from optuna_roi.search.space import Condition, Grid


def learn_conditions(points: np.ndarray, grids: Sequence[Grid | None]) -> list[Condition]:
    """A rule for each axis that is sometimes inactive, if one parent explains all the points.

    Parents are suggested before their children, so only earlier axes are tried. That also puts
    the rules in an order in which they can be applied.
    """
    active = ~np.isnan(points)
    conditions = []
    for axis in np.flatnonzero(active.any(axis=0) & ~active.all(axis=0)).tolist():
        # A choice explains a switch more plausibly than a count, and a count than a real number.
        parents = sorted(range(axis), key=lambda parent: _implausibility(grids[parent]))
        for parent in parents:
            known = active[:, parent]
            if known[active[:, axis]].all():
                positions, is_on = points[known, parent], active[known, axis]
                intervals = _switch(positions[is_on], positions[~is_on], grids[parent])
                if intervals:
                    conditions.append(Condition(axis, parent, intervals))
                    break
    return conditions


def _implausibility(grid: Grid | None) -> float:
    return math.inf if grid is None else grid.levels * (not grid.categorical)


def _switch(on: np.ndarray, off: np.ndarray, grid: Grid | None) -> tuple[tuple[float, float], ...]:
    """The parent's positions that switch the child on. Untried ones are assumed to."""
    if not len(off):
        return ((-math.inf, math.inf),)
    if grid is not None and grid.categorical:
        if np.isin(on, off).any():
            return ()
        allowed = np.setdiff1d(np.arange(grid.levels), grid.index(off)).tolist()
        return tuple((index / grid.levels, (index + 1) / grid.levels) for index in allowed)
    if off.max() < on.min():
        return ((float(np.nextafter(off.max(), 2)), math.inf),)
    if on.max() < off.min():
        return ((-math.inf, float(off.min())),)
    return ()
