"""Telling a parameter that the user added or removed from one that a choice switches on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.space import Grid, filled
from optuna_roi.trials.conditions import learn_conditions

# In fewer trials, any parameter could come in an unbroken run by chance.
_LEAST_TRIALS = 3


def find_edits(points: np.ndarray, grids: Sequence[Grid | None]) -> list[int]:
    """The rows at which a parameter came or went, for no reason that the others show."""
    edits = set()
    explained = {condition.axis for condition in learn_conditions(points, grids)}
    for axis in sorted(set(range(len(grids))) - explained):
        rows = np.flatnonzero(~np.isnan(points[:, axis]))
        if not _LEAST_TRIALS <= len(rows) < len(points):
            continue
        start, stop = int(rows[0]), int(rows[-1]) + 1
        sides = {start: points[:start], stop: points[stop:]}
        if len(rows) < stop - start:
            if not _has_switch(points[start:stop], grids, axis):
                continue
            sides = {row: _alike(side, points[rows], grids) for row, side in sides.items()}
        edits |= {row for row, side in sides.items() if len(side)}
    return sorted(edits)


def _has_switch(points: np.ndarray, grids: Sequence[Grid | None], axis: int) -> bool:
    parents = [own.parent for own in learn_conditions(points, grids) if own.axis == axis]
    return any((grid := grids[parent]) and grid.listed for parent in parents)


def _alike(points: np.ndarray, others: np.ndarray, grids: Sequence[Grid | None]) -> np.ndarray:
    """The points that make all the choices of one of the others, where both have the choice."""
    lists = [axis for axis, grid in enumerate(grids) if grid and grid.listed]
    known = np.unique(filled(others[:, lists], -1.0), axis=0)
    own = points[:, None, lists]
    return points[((own == known) | np.isnan(own) | (known < 0)).all(axis=2).any(axis=1)]
