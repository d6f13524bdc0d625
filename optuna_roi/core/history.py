"""Every result so far, in the order it was told."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.residuals import ResidualLog
from optuna_roi.core.scores import LARGEST_MEASURE, LARGEST_VALUE

# Rows that are not yet written take no memory, and copies take time.
_GROWTH = 4
# From so many rows on, room is made for all that are expected, unless they are far more.
_SURELY_LONG = 4000
_KEYED_AT_ONCE = 1000


class History:
    """Columns that grow in leaps; only the first ``size`` rows hold results.

    ``measures`` are the objectives, to be minimised, and then the constraints, NaN where unknown.
    If there are ``residuals``, a row's are added before the row is.
    """

    def __init__(
        self, dimension: int, n_objectives: int = 1, n_constraints: int = 0, n_expected: int = 0
    ) -> None:
        self._n_expected = n_expected
        self.size = 0
        self.n_objectives = n_objectives
        self.points = np.empty((64, dimension))
        self.scores = np.empty(64)
        self.numbers = np.empty(64, dtype=np.int64)
        self.measures = np.empty((64, n_objectives + n_constraints))
        self.residuals: ResidualLog | None = None
        self.best_row = 0
        self.best_score = np.inf
        # One lucky trial can set the best score, but not this one.
        self.second_score = np.inf
        self._seen: set[int] = set()
        self._rows_seen = 0

    def append(
        self,
        points: np.ndarray,
        scores: np.ndarray,
        numbers: Sequence[int] | np.ndarray,
        measures: np.ndarray | None = None,
    ) -> range:
        start, stop = self.size, self.size + len(scores)
        if stop > len(self.scores):
            length = _GROWTH * stop
            if stop > _SURELY_LONG and self._n_expected < _GROWTH**3 * stop:
                length = max(length, self._n_expected)
            for name in ("points", "scores", "numbers", "measures"):
                column = getattr(self, name)
                longer = np.zeros((length, *column.shape[1:]), column.dtype)
                longer[:start] = column[:start]
                setattr(self, name, longer)
        self.points[start:stop] = points
        self.scores[start:stop] = scores
        self.numbers[start:stop] = numbers
        self.measures[start:stop] = scores[:, None] if measures is None else measures
        self.size = stop
        lowest = scores.argmin()
        if scores[lowest] < self.second_score:
            self.second_score = sorted([self.best_score, self.second_score, *scores.tolist()])[1]
            if scores[lowest] < self.best_score:
                self.best_row, self.best_score = start + int(lowest), float(scores[lowest])
        return range(start, stop)

    @property
    def is_flat(self) -> bool:
        """Whether all results are alike, so that there is no slope to follow."""
        if self.n_objectives > 1:  # Their scores are ranks, which break ties.
            measures = self.measures[: self.size][self.scores[: self.size] < np.inf]
            return bool((measures == measures[:1]).all())
        if self.best_score < self.second_score < np.inf:
            return False
        scores = self.scores[: self.size]
        return not ((scores > self.best_score) & (scores < np.inf)).any()

    def emptied(self, dimension: int) -> History:
        """A new history of the same objectives and constraints."""
        n_constraints = self.measures.shape[1] - self.n_objectives
        return History(dimension, self.n_objectives, n_constraints, self._n_expected)

    def objectives(self, rows: int | np.ndarray) -> np.ndarray:
        return self.measures[rows, : self.n_objectives].clip(-LARGEST_MEASURE, LARGEST_MEASURE)

    def row_of(self, number: int) -> int | None:
        rows = np.flatnonzero(self.numbers[: self.size] == number)
        return int(rows[0]) if len(rows) else None

    def ranked(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        rows = np.asarray(rows, dtype=int)
        return rows[self.scores[rows].argsort(kind="stable")]

    def holds(self, point: np.ndarray) -> bool:
        """Whether this very point has been evaluated."""
        for start in range(self._rows_seen, self.size, _KEYED_AT_ONCE):
            points = np.fmax(self.points[start : min(start + _KEYED_AT_ONCE, self.size)], -1.0)
            self._seen.update(map(hash, map(np.ndarray.tobytes, points)))
        self._rows_seen = self.size
        return point_key(point) in self._seen


def point_key(point: np.ndarray) -> int:
    # fmax gives every NaN the same bits.
    return hash(np.fmax(point, -1.0).tobytes())


def value_scale(scores: np.ndarray, best: float) -> float:
    """How far typical results lie above the best: the unit of every tolerance on values."""
    gaps = np.sort(scores[(scores <= LARGEST_VALUE) & (scores > best)]) - best
    return float(gaps[len(gaps) // 3]) if len(gaps) else 0.0
