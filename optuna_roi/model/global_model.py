"""The surrogates of the whole space. Their kernels follow from the history alone."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.gaussian_process import (
    MOST_POINTS,
    BowlProcess,
    GaussianProcess,
    Kernel,
    fit_kernel,
    refit_size,
)
from optuna_roi.model.hills import hill_tops
from optuna_roi.model.luck import estimate_luck
from optuna_roi.model.neighbour_graph import RESOLUTION, spread_out
from optuna_roi.model.outliers import LEAST_JUDGED, are_outliers, are_random, fit_inliers
from optuna_roi.model.plateaus import log_novelty, step_rates
from optuna_roi.model.walls import Feasibility, Walls, find_walls
from optuna_roi.model.warps import objective_targets, without_cone

# A best trial that the others miss by this many times their usual error lies on a spike.
_SPIKE = 4
# In trials. A repeat soon teaches where the steps lie, and the next should be avoided.
_STEPS_PERIOD = 4


class _Fit(NamedTuple):
    kernel: Kernel
    values: np.ndarray
    inliers: GaussianProcess | None
    spike_level: float


class GlobalModel:
    """``size`` arguments are counts of results, so that a resumed study fits the same.

    A search for several optima ``is_keen``: idle axes must drop out, or each seems to part hills.
    """

    def __init__(self, space: Space, history: History, *, is_keen: bool = False) -> None:
        self._space, self._history, self._is_keen = space, history, is_keen
        self._fit = functools.cache(self._fit_values)
        self._luck = functools.cache(self._estimate_luck)
        self._step_rates = functools.lru_cache(1)(self._fit_steps)
        self.walls = Walls(space, history)
        self.verdicts = functools.lru_cache(2)(self._judge)

    def _features(self, size: int) -> np.ndarray:
        return self._space.embed(self._history.points[:size])

    def _judge(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Which trials are walls, and which met a mishap: a chance failure or an outlier."""
        is_wall, is_mishap = self.walls.verdicts(size)
        _, known, inliers, _ = self._fit(refit_size(size))
        if inliers is not None:
            targets = objective_targets(self._values(size), known)
            is_mishap |= are_outliers(inliers, self._features(size), targets)
        return is_wall, is_mishap & ~is_wall

    def _fit_values(self, size: int) -> _Fit:
        space, points, values = self._space, self._history.points[:size], self._values(size)
        rows, features = self._spread(find_walls(points, self._history.scores[:size]))
        targets = objective_targets(values[rows])
        kernel = fit_kernel(
            features, targets, space, is_smooth=self._is_keen, thorough=self._is_keen
        )
        if len(rows) < LEAST_JUDGED:
            return _Fit(kernel, values[rows], None, -np.inf)
        misses = GaussianProcess(features, targets, kernel).leave_one_out()[0]
        is_spike = -misses[0] > _SPIKE * misses[1:].std()
        inliers = fit_inliers(features, targets, space, kernel)
        if inliers is not None:
            all_targets = objective_targets(values, values[rows])
            inliers = inliers if are_random(inliers, space.embed(points), all_targets) else None
        spike_level = self._history.scores[rows[:2]].mean() if is_spike else -np.inf
        return _Fit(inliers.kernel if inliers else kernel, values[rows], inliers, spike_level)

    def relevances(self) -> np.ndarray:
        """Each axis's inverse length scale, as a share of the largest."""
        scales = np.zeros(self._space.dimension)
        scales[self._space.feature_axes] = self._fit(refit_size(self._history.size)).kernel.scales
        return scales / scales.max()

    def luck(self) -> float:
        """From 0 if the values are all trend, to 1 if luck decides among the good trials."""
        return self._luck(refit_size(self._history.size))

    def _estimate_luck(self, size: int) -> float:
        return estimate_luck(self._features(size), self._history.scores[:size]).weight

    def step_rates(self) -> np.ndarray | None:
        return self._step_rates(self._history.size // _STEPS_PERIOD * _STEPS_PERIOD)

    def _fit_steps(self, size: int) -> np.ndarray | None:
        return step_rates(self._space, self._features(size), self._history.scores[:size])

    def spike_level(self) -> float:
        """Scores below this lie on a spike that is too narrow for the surrogate to see."""
        return self._fit(refit_size(self._history.size)).spike_level

    def _values(self, size: int) -> np.ndarray:
        """The scores, with a cone's turned into a bowl's."""
        scores, features = self._history.scores[:size], self._features(size)
        return without_cone(scores, np.linalg.norm(features - features[scores.argmin()], axis=1))

    def _spread(self, is_left_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = self._history.ranked(np.flatnonzero(~is_left_out))
        features = self._space.embed(self._history.points[rows])
        kept = spread_out(features, MOST_POINTS, RESOLUTION)
        return rows[kept], features[kept]

    def posterior(self, running: Sequence[np.ndarray]) -> Posterior | None:
        """None while there are too few distinct values to model."""
        space, history = self._space, self._history
        is_wall, is_mishap = self.verdicts(history.size)
        rows, features = self._spread(is_wall | is_mishap)
        targets = objective_targets(self._values(history.size)[rows])
        if len(rows) < 3 or not targets.any():
            return None
        seen = space.embed(np.vstack([history.points[: history.size], *running]))
        # Like a running trial, one with a mishap keeps the search from asking there for curiosity.
        unknown = seen[np.append(is_mishap, np.ones(len(running), bool))][-MOST_POINTS // 2 :]
        kernel = self._fit(refit_size(history.size)).kernel
        process = BowlProcess(np.vstack([features, unknown]), targets, kernel, len(space.ordered))
        feasibility = self.walls.feasibility(is_wall)
        return Posterior(space, rows, process, feasibility, seen, self.step_rates())


@dataclass
class Posterior:
    """One look at the global surrogate. A hill is known by its top, an index into ``rows``."""

    space: Space
    rows: np.ndarray
    process: GaussianProcess
    feasibility: Feasibility | None
    seen: np.ndarray
    step_rates: np.ndarray | None

    @functools.cached_property
    def _top_of(self) -> np.ndarray:
        return hill_tops(self.process, len(self.space.ordered))

    @property
    def tops(self) -> np.ndarray:
        """Best first."""
        tops = np.unique(self._top_of)
        return tops[self.process.fitted[tops].argsort(kind="stable")]

    def hills_of(self, features: np.ndarray) -> np.ndarray:
        scaled = self.process.kernel.scaled
        squares = squared_distances(scaled(features), scaled(self.process.features))
        return self._top_of[squares.argmin(axis=1)]

    def penalties(self, features: np.ndarray) -> np.ndarray:
        """What a candidate loses for lying near a trial or a wall, as the log of a factor."""
        squares = squared_distances(features, self.seen).min(axis=1)
        penalties = RULED_OUT * (squares < RESOLUTION**2)
        if self.step_rates is not None:
            penalties += log_novelty(features, self.seen, self.step_rates)
        if self.feasibility is not None:
            penalties += self.feasibility.log_clearance(features)
        return penalties
