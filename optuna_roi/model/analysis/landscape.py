"""A study's trials, thinned and sorted, and what they show without a model."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from optuna_roi.core.history import History
from optuna_roi.core.scores import LEAST_VALLEY, ROUNDING
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.analysis.cells import CELL, cells_of

# In the unit cube: the size of a cloud that counts as converged.
_TIGHT = 1e-3
# Points that differ in one choice and are otherwise this close are one optimum.
_NEXT_CHOICE = 0.1
# These bound the cost of a report on a long study.
MOST_CANDIDATES = 2000
_MOST_BACKGROUND = 4000
# As a share of the values' scale: how well a converged cloud's values agree.
_AGREEMENT = 1e-3
# A point is compared with its nearest better points, and with the nearest optima.
_NEAREST_BETTER, _NEAREST_OPTIMA = 3, 2
# A close look at a valley takes the points near the top, and a few near each part of the path.
_NEAR_TOP, _NEAR_PATH = 50, 10
# So many trials in agreement make a plateau, or a wall.
_QUORUM = 3


class Landscape:
    """An index is a rank by ``levels``, which are the scores less their noise: lower is better."""

    def __init__(self, space: Space, history: History, levels: np.ndarray, scale: float) -> None:
        self._space, self._history, self._scale = space, history, scale
        order = levels.argsort(kind="stable")
        self._all_features = space.embed(history.points[: history.size])
        self._by_first_axis = self._all_features[:, 0].argsort()
        self._first_axis = self._all_features[self._by_first_axis, 0]
        firsts = np.unique(cells_of(self._all_features)[order], return_index=True)[1]
        self.rows = order[np.sort(firsts)]
        self.levels, self.scores = levels[self.rows], history.scores[self.rows]
        self.features = self._all_features[self.rows]
        self._n_ordered = len(space.ordered)
        # A large history is searched through its best points and an even sample of the rest.
        sample = np.arange(0, len(self.rows), 1 + len(self.rows) // _MOST_BACKGROUND)
        self._pool = np.union1d(sample, np.arange(min(len(self.rows), MOST_CANDIDATES)))

    def neighbourhood_tops(self, indices: np.ndarray, size: int) -> list[int]:
        """Those of the points that beat their ``size`` nearest neighbours."""
        size = min(size, len(self._pool) - 1)
        pool, tops = self.features[self._pool], []
        for start in range(0, len(indices), 256):
            chunk = indices[start : start + 256]
            distances = squared_distances(self.features[chunk], pool)
            radius = np.partition(distances, size, axis=1)[:, size : size + 1]
            tops += chunk[self._pool[(distances <= radius).argmax(axis=1)] >= chunk].tolist()
        return tops

    def stand_for(self, indices: np.ndarray, rows: list[int]) -> np.ndarray:
        """Whether each point is one of ``rows``, or a hair better than one in its cell."""
        cells = cells_of(self._all_features[rows]).tolist()
        score_in = dict(zip(cells, self._history.scores[rows].tolist(), strict=True))
        theirs = [
            score_in.get(cell, math.inf) for cell in cells_of(self.features[indices]).tolist()
        ]
        return np.less_equal(theirs, self.scores[indices] + LEAST_VALLEY * self._scale)

    def share_choices(self, indices: np.ndarray, rows: list[int]) -> np.ndarray:
        choices = self._all_features[:, self._n_ordered :]
        return (choices[self.rows[indices]] == choices[rows]).all(axis=1)

    def repeats(self, index: int, kept: list[int]) -> bool:
        offsets = self.features[kept] - self.features[index]
        ordered = np.abs(offsets[:, : self._n_ordered]).max(axis=1, initial=0.0)
        choices = np.rint((offsets[:, self._n_ordered :] ** 2).sum(axis=1))
        is_next_choice = (
            (choices == 1) & (ordered < _NEXT_CHOICE) & self._same_activity(index, kept)
        )
        return bool((is_next_choice | ((choices == 0) & (ordered < 2 * CELL))).any())

    def is_level_with(self, index: int, kept: list[int], contenders: list[int]) -> bool:
        """Whether flat ground, a plateau or a valley floor, leads to the nearest kept optimum."""
        if not kept:
            return False
        features, slack = self.features, LEAST_VALLEY * self._scale
        nearest = kept[squared_distances(features[[index]], features[kept]).argmin()]
        if self.levels[index] > self.levels[nearest] + slack:
            return False
        ground = np.arange(self.levels.searchsorted(self.levels[index] + slack, side="right"))
        start, span = features[nearest], features[index] - features[nearest]
        ground = ground[
            ((features[ground] - start - span / 2) ** 2).sum(axis=1) < 0.1 * span @ span
        ]
        # Another top in between, or the ground right beside it, is no evidence.
        tops = features[contenders]
        return bool(
            (squared_distances(features[ground], tops).min(axis=1) > 0.01 * span @ span).any()
        )

    def has_converged(self, index: int) -> bool:
        space, point = self._space, self._history.points[self.rows[index]]
        n_free = np.count_nonzero(~np.isnan(point[space.continuous]))
        if n_free:
            center = self.features[index]
            start, stop = self._first_axis.searchsorted([center[0] - _TIGHT, center[0] + _TIGHT])
            rows = self._by_first_axis[start:stop]
            rows = rows[np.abs(self._all_features[rows] - center).max(axis=1) < _TIGHT]
            # Under noise a cloud tightens too, but its values do not agree.
            agreeing = self._history.scores[rows] <= self.scores[index] + _AGREEMENT * self._scale
            return int(agreeing.sum()) > max(min(int(n_free) + 1, 6), len(rows) // 10)
        for axis, grid in space.grids.items():
            if np.isnan(point[axis]):
                continue
            cell = int(grid.index(point[axis]))
            for other in range(grid.levels) if grid.categorical else (cell - 1, cell + 1):
                neighbour = point.copy()
                neighbour[axis] = grid.position(np.clip(other, 0, grid.levels - 1))
                if not self._history.holds(neighbour):
                    return False
        return True

    def lies_on_plateau(self, index: int) -> bool:
        squares = squared_distances(self.features[[index]], self.features[self._pool])[0]
        nearest = self._pool[squares.argsort(kind="stable")[1 : 1 + _QUORUM]]
        return bool((self.scores[nearest] == self.scores[index]).any())

    def has_worse_between(self, index: int, kept: list[int]) -> bool:
        """Whether any trial towards the nearest kept optimum is worse, as a valley would be."""
        start, features = self.features[index], self.features
        end = features[kept][squared_distances(start[None], features[kept]).argmin()]
        is_worse = self.scores > self.scores[index] + 1e-12 * self._scale
        reach = ((end - start) ** 2).sum() / 2
        return bool(
            (squared_distances((start + end)[None] / 2, features) <= reach)[0, is_worse].any()
        )

    def peers(self, index: int, scales: np.ndarray | float) -> np.ndarray:
        """The points that have the same parameters as this one, nearest first by ``scales``."""
        pool = np.union1d(self._pool[self._same_activity(index, self._pool)], [index])
        squares = squared_distances(self.features[[index]] * scales, self.features[pool] * scales)[
            0
        ]
        return pool[squares.argsort(kind="stable")]

    @staticmethod
    def rivals(index: int, peers: np.ndarray, kept: list[int]) -> np.ndarray:
        better = peers[peers < index]
        return np.union1d(better[:_NEAREST_BETTER], better[np.isin(better, kept)][:_NEAREST_OPTIMA])

    def surroundings(self, index: int, peers: np.ndarray, rivals: np.ndarray) -> np.ndarray:
        """The peers that show what lies between a point and its rivals."""
        ends = self.features[rivals]
        places = np.vstack([(ends + self.features[index]) / 2, ends])
        around = squared_distances(places, self.features[peers]).argsort(axis=1)[:, :_NEAR_PATH]
        return np.unique([*peers[:_NEAR_TOP], *peers[around].ravel(), *rivals])

    def is_walled_off(self, index: int, rival: int, is_wall: np.ndarray) -> bool:
        """Whether walls lie on the way, and not merely beside it as they do in a thin zone."""
        start, end = self.features[[index, rival]]
        path = start + np.linspace(0, 1, 9)[:, None] * (end - start)
        nearest = squared_distances(path, self.features[self._pool]).argsort(axis=1)[:, :_QUORUM]
        walls = self._pool[nearest][is_wall[self.rows[self._pool[nearest]]].all(axis=1)]
        return any(map(self._lies_amid_lesser, np.unique(walls).tolist()))

    def _lies_amid_lesser(self, wall: int) -> bool:
        """In the convex hull of trials that are less infeasible, as no convex zone would allow."""
        lesser = self._pool[self.scores[self._pool] < self.scores[wall]]
        offsets = np.c_[self.features[lesser] - self.features[wall], np.ones(len(lesser))]
        try:
            return bool(nnls(offsets.T, np.eye(offsets.shape[1])[-1])[1] < ROUNDING)
        except RuntimeError:  # It ran out of iterations, and so has shown nothing.
            return False

    def _same_activity(self, index: int, others: Sequence[int] | np.ndarray) -> np.ndarray:
        points = self._history.points
        return (np.isnan(points[self.rows[others]]) == np.isnan(points[self.rows[index]])).all(
            axis=1
        )
