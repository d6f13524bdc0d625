"""Fewer points for the optima of a long run, which would take as long to read as to find."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import ArmKey

# The first points set the scale of the values, and a run that ends with them is read whole.
_FIRST_ROWS = 20_000
# Of a region's later points, the best show whether it converged, and a sample shows its slopes.
_BEST_ROWS, _SAMPLED_ROWS = 100, 1000


def thinned(history: History, arms: Sequence[ArmKey | None]) -> tuple[History, list[ArmKey | None]]:
    """A history in which no region is large, and the region of each of its rows."""
    rows_of: dict[ArmKey | None, list[int]] = defaultdict(list)
    start = min(_FIRST_ROWS, history.size)
    parts = [np.arange(start)]
    for arm, batch in itertools.groupby(arms[start:]):
        stop = start + len(list(batch))
        rows_of[arm] += range(start, stop)
        start = stop
    for own in map(np.array, rows_of.values()):
        parts += [history.ranked(own)[:_BEST_ROWS], own[:: 1 + len(own) // _SAMPLED_ROWS]]
    rows, thin = np.unique(np.concatenate(parts)), history.emptied(history.points.shape[1])
    thin.append(
        history.points[rows], history.scores[rows], history.numbers[rows], history.measures[rows]
    )
    return thin, [arms[row] for row in rows.tolist()]
