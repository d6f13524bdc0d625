"""The distinct optima among evaluated points, judged from the data alone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optuna_roi.core.history import History, value_scale
from optuna_roi.core.messages import CONVERGED, EXPLORER_KEY, MERGED, ArmKey
from optuna_roi.core.scores import GLOBAL_TOLERANCE, LARGEST_VALUE, LEAST_VALLEY
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.models.value_transforms import compress
from optuna_roi_adapters.toolkit import standard_population

# Lengths in the unit cube: the finest detail told apart, and a cloud that counts as converged.
_CELL = 2e-3
_TIGHT = 1e-3
# Points that differ in one choice and are otherwise this close are one optimum.
_TWIN = 0.1
# These bound the cost of a report on a long study.
_MOST_CANDIDATES = 2000
_MOST_BACKGROUND = 4000
_MOST_DOUBTFUL = 30
_MOST_SCALE_ROWS = 5000
# A model tests a valley on the points near the top, and on a few near each part of the path.
_NEAR_TOP, _NEAR_PATH = 50, 10
# In standard deviations of the targets: lower ridges are ripples of the model.
_LEAST_RIDGE = 0.05
# As a share of the values' scale: how well a converged cloud's values agree.
_AGREEMENT = 1e-3


class FoundOptimum(NamedTuple):
    row: int
    converged: bool


def _scale(history: History, arm_of_row: Sequence[ArmKey | None]) -> float:
    explored = [
        row for row, arm in enumerate(arm_of_row[:_MOST_SCALE_ROWS]) if arm in (None, EXPLORER_KEY)
    ]
    rows = explored if len(explored) > 5 else slice(min(history.size, 200))
    return value_scale(history.scores[rows], history.best_score)


def global_tolerance(history: History, arm_of_row: Sequence[ArmKey | None]) -> float:
    """How far above the best value an optimum may lie and still count as global."""
    return GLOBAL_TOLERANCE * _scale(history, arm_of_row)


def thinned(features: np.ndarray) -> np.ndarray:
    """The index of the first point in each small cell, so that a converged cloud counts once."""
    cells = np.floor(features / _CELL + 0.37) @ np.sqrt(
        np.arange(2, features.shape[1] + 2) + math.pi
    )
    return np.sort(np.unique(cells, return_index=True)[1])


def find_optima(
    space: Space,
    history: History,
    arm_of_row: Sequence[ArmKey | None],
    fates: Mapping[ArmKey, str],
    tolerance: float = math.inf,
) -> list[FoundOptimum]:
    """The optima within ``tolerance`` of the best value, best first.

    A region that converged was told apart from its nearest neighbour by probes, and is trusted.
    Any other point must beat its neighbours, and a model must show a valley around it.
    """
    if history.best_score > LARGEST_VALUE:
        return []
    landscape = _Landscape(space, history, _scale(history, arm_of_row))
    ceiling = min(history.best_score + tolerance, LARGEST_VALUE)
    candidates = np.flatnonzero(landscape.scores <= ceiling)
    arms = [arm_of_row[row] for row in landscape.rows[candidates]]
    fate_of = [arm and fates.get(arm) for arm in arms]
    probed: dict[ArmKey | None, int] = {}
    if len(space.continuous):
        for index, arm, fate in zip(candidates.tolist(), arms, fate_of, strict=True):
            if fate == CONVERGED:
                probed.setdefault(arm, index)
    trusted = set(probed.values())
    is_settled = np.array([fate in (CONVERGED, MERGED) for fate in fate_of]) & bool(probed)
    if len(space.categorical):
        # A finished region speaks for its own hill, not for other choices that it tried.
        top_of = {arm_of_row[row]: row for row in history.ranked(range(history.size))[::-1]}
        is_settled &= landscape.share_choices(candidates, [top_of[arm] for arm in arms])
    tops = landscape.neighbourhood_tops(candidates[~is_settled][:_MOST_CANDIDATES])
    kept: list[int] = []
    found, n_doubtful = [], 0
    contenders = sorted({0, *trusted, *tops})
    for index in contenders:
        if landscape.repeats(index, kept) or landscape.is_level_with(index, kept, contenders):
            continue
        converged = index in trusted or landscape.has_converged(index)
        if kept and index not in trusted:
            n_doubtful += not converged
            if not converged and n_doubtful > _MOST_DOUBTFUL:
                continue
            if not landscape.stands_apart(index, kept, converged):
                continue
        kept.append(index)
        found.append(FoundOptimum(int(landscape.rows[index]), converged))
    return found


class _Landscape:
    """The history thinned and sorted: an index is a rank, so lower is better."""

    def __init__(self, space: Space, history: History, scale: float) -> None:
        self._space, self._history, self._scale = space, history, scale
        order = history.ranked(np.arange(history.size))
        self._all_features = space.embed(history.points[: history.size])
        self._by_first_axis = self._all_features[:, 0].argsort()
        self._first_axis = self._all_features[self._by_first_axis, 0]
        self.rows = order[thinned(self._all_features[order])]
        self.scores = history.scores[self.rows]
        self._features = self._all_features[self.rows]
        self._n_ordered = len(space.ordered)
        # A large history is searched through its best points and an even sample of the rest.
        sample = np.arange(0, len(self.rows), 1 + len(self.rows) // _MOST_BACKGROUND)
        self._pool = np.union1d(sample, np.arange(min(len(self.rows), _MOST_CANDIDATES)))

    def neighbourhood_tops(self, indices: np.ndarray) -> list[int]:
        """Those of the points that beat all their nearest neighbours."""
        size = min(standard_population(self._space.dimension), len(self._pool)) - 1
        pool, tops = self._features[self._pool], []
        for start in range(0, len(indices), 256):
            chunk = indices[start : start + 256]
            distances = squared_distances(self._features[chunk], pool)
            radius = np.partition(distances, size, axis=1)[:, size : size + 1]
            tops += chunk[self._pool[(distances <= radius).argmax(axis=1)] >= chunk].tolist()
        return tops

    def share_choices(self, indices: np.ndarray, rows: list[int]) -> np.ndarray:
        choices = self._all_features[:, self._n_ordered :]
        return (choices[self.rows[indices]] == choices[rows]).all(axis=1)

    def repeats(self, index: int, kept: list[int]) -> bool:
        offsets = self._features[kept] - self._features[index]
        ordered = np.abs(offsets[:, : self._n_ordered]).max(axis=1, initial=0.0)
        choices = np.rint((offsets[:, self._n_ordered :] ** 2).sum(axis=1))
        is_twin = (choices == 1) & (ordered < _TWIN) & self._same_activity(index, kept)
        return bool((is_twin | ((choices == 0) & (ordered < 2 * _CELL))).any())

    def is_level_with(self, index: int, kept: list[int], contenders: list[int]) -> bool:
        """Whether flat ground, a plateau or a valley floor, leads to the nearest kept optimum."""
        if not kept:
            return False
        features, slack = self._features, LEAST_VALLEY * self._scale
        nearest = kept[squared_distances(features[[index]], features[kept]).argmin()]
        if self.scores[index] > self.scores[nearest] + slack:
            return False
        ground = np.arange(self.scores.searchsorted(self.scores[index] + slack, side="right"))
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
            center = self._features[index]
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

    def stands_apart(self, index: int, kept: list[int], converged: bool) -> bool:
        """Whether a valley parts the point from the nearest better ones with the same choices."""
        features, n = self._features, self._n_ordered
        pool = self._pool[(features[self._pool, n:] == features[index, n:]).all(axis=1)]
        pool = np.union1d(pool[self._same_activity(index, pool)], [index])
        distances = ((features[pool] - features[index]) ** 2).sum(axis=1)
        if np.isnan(self._history.points[self.rows[index], self._space.ordered]).all():
            near = ((features[self._pool] - features[index]) ** 2).sum(axis=1) < 2.5
            return converged or not (self._pool[near] < index).any()
        if len(pool) < 4:
            return False
        by_distance = pool[distances.argsort(kind="stable")]
        better = by_distance[by_distance < index]
        rivals = np.union1d(better[:3], better[np.isin(better, kept)][:2])
        if not len(rivals):
            return True
        middles = (features[rivals] + features[index]) / 2
        around = squared_distances(np.vstack([middles, features[rivals]]), features[pool])
        known = np.union1d(by_distance[:_NEAR_TOP], pool[around.argsort(axis=1)[:, :_NEAR_PATH]])
        known = np.union1d(known, rivals)
        start = features[index, :n]
        return _valleys_part(
            features[known, :n] - start,
            self.scores[known],
            features[rivals, :n] - start,
            benefit_of_doubt=converged and len(self._space.continuous) > 0,
        )

    def _same_activity(self, index: int, others: Sequence[int] | np.ndarray) -> np.ndarray:
        points = self._history.points
        return (np.isnan(points[self.rows[others]]) == np.isnan(points[self.rows[index]])).all(
            axis=1
        )


def _valleys_part(
    offsets: np.ndarray, scores: np.ndarray, ends: np.ndarray, *, benefit_of_doubt: bool
) -> bool:
    """The hill-valley test on a model: does every path from 0 to an end have to climb?"""
    from optuna_roi.models.gaussian_process import GaussianProcess, fit_kernel

    targets = compress(scores, level_off=False)[:, None]
    if not targets.any():
        return False
    spreads = np.maximum(offsets.std(axis=0), 1e-6)
    kernel = fit_kernel(offsets / spreads, np.arange(len(spreads)), targets, evaluations=30)
    scales = kernel.scales / spreads
    process = GaussianProcess(offsets * scales, targets, max(kernel.noise, 1e-7))
    steps = np.linspace(0, 1, 17)[:, None]
    for end in ends:
        means, deviations = (column[:, 0] for column in process.predict(steps * end * scales))
        # A ridge has lower ground on both sides.
        before, after = np.minimum.accumulate(means), np.minimum.accumulate(means[::-1])[::-1]
        doubt = deviations * (1.0 if benefit_of_doubt else -2.0)
        if (means + doubt - np.maximum(before, after))[1:-1].max() < _LEAST_RIDGE:
            return False
    return True
