"""A process of one objective or constraint, under the warp that makes its values likeliest."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_MEASURE
from optuna_roi.core.space import Space
from optuna_roi.model.gaussian_process import (
    MOST_POINTS,
    GaussianProcess,
    Kernel,
    fit_kernel,
    refit_size,
)
from optuna_roi.model.neighbour_graph import RESOLUTION, spread_out
from optuna_roi.model.outliers import are_outliers, are_random, fit_inliers
from optuna_roi.model.plateaus import on_floor
from optuna_roi.model.walls import Walls
from optuna_roi.model.warps import Warp, typical_gap

# A warp turns logarithmic at one of these multiples of the typical gap to its origin: from all
# but linear, for a formula, to values over decades.
_KNEES = (1e3, 1.0, 0.1)


class Prediction(NamedTuple):
    process: GaussianProcess
    warp: Warp
    has_floor: bool

    def quantiles(self, features: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        """Per point, the values that lie so many standard deviations from the mean."""
        means, deviations = self.process.predict(features)
        return self.warp.to_values(means[:, None] + deviations[:, None] * deviates)

    def log_chance_met(self, features: np.ndarray) -> np.ndarray:
        """Of a constraint, whose warp keeps the sign."""
        means, deviations = self.process.predict(features)
        return log_ndtr(-means / deviations)


def fit_warped(
    space: Space, features: np.ndarray, values: np.ndarray, origin: float, *, thorough: bool = False
) -> Prediction:
    best: tuple[float, Kernel, Warp] | None = None
    # A pile of values on a floor would make any logarithm look likely.
    has_floor = bool(origin == values.min() and on_floor(space, values).any())
    for knee in _KNEES[: 1 if has_floor else None]:
        warp = Warp(values, origin, knee * typical_gap(values - origin, 0.9 if has_floor else 0.5))
        kernel = fit_kernel(features, warp.to_targets(values), space, thorough=thorough)
        loss = kernel.loss - warp.log_slopes(values).mean()
        if best is not None and loss > best[0]:
            break
        best = loss, kernel, warp
    assert best is not None
    _, kernel, warp = best
    return Prediction(GaussianProcess(features, warp.to_targets(values), kernel), warp, has_floor)


class _Fit(NamedTuple):
    prediction: Prediction
    has_outliers: bool


class MeasureModel:
    """One column of the measures as a study of its own, with its walls and outliers."""

    def __init__(self, space: Space, history: History, column: int) -> None:
        self._space, self._whole, self._column = space, history, column
        self._is_objective = column < history.n_objectives
        self._history = History(space.dimension)
        self.walls = Walls(space, self._history)
        self._fit = functools.lru_cache(1)(self._fit_values)
        self.verdicts = functools.lru_cache(1)(self._judge)

    def _walls(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        whole, rows = self._whole, slice(self._history.size, size)
        if len(values := whole.measures[rows, self._column]):
            clipped = values.clip(-LARGEST_MEASURE, LARGEST_MEASURE)
            scores = np.where(values < np.inf, clipped, np.inf)
            self._history.append(whole.points[rows], scores, whole.numbers[rows])
        if self._is_objective:
            return self.walls.verdicts(size)
        return np.zeros(size, dtype=bool), self._history.scores[:size] == np.inf

    def _judge(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Which trials are walls, and which have no value to model for that or another reason."""
        is_wall, is_left_out = self._walls(size)
        if (fit := self._fit(refit_size(size))) is not None and fit.has_outliers:
            history, (process, warp, _) = self._history, fit.prediction
            features = self._space.embed(history.points[:size])
            is_left_out |= are_outliers(process, features, warp.to_targets(history.scores[:size]))
        return is_wall, is_left_out

    def _fit_values(self, size: int) -> _Fit | None:
        space, history, rows = self._space, self._history, np.flatnonzero(~self._walls(size)[1])
        if not len(rows):
            return None
        rows = rows[spread_out(space.embed(history.points[rows]), MOST_POINTS, RESOLUTION / 10)]
        features, values = space.embed(history.points[rows]), history.scores[rows]
        origin = float(values.min()) if self._is_objective else 0.0
        plain = fit_warped(space, features, values, origin)
        if self._is_objective:
            targets = plain.warp.to_targets(values)
            inliers = fit_inliers(features, targets, space, plain.process.kernel)
            if inliers is not None and are_random(inliers, features, targets):
                is_in = ~are_outliers(inliers, features, targets)
                return _Fit(fit_warped(space, features[is_in], values[is_in], origin), True)
        return _Fit(plain, has_outliers=False)

    def predict_from(self, rows: np.ndarray, running: Sequence[np.ndarray]) -> Prediction | None:
        """A process of the first of these rows that have values. None if there are none."""
        history, size = self._history, self._whole.size
        rows = rows[~self.verdicts(size)[1][rows]][:MOST_POINTS]
        if not len(rows) or (fit := self._fit(refit_size(size))) is None:
            return None
        features = self._space.embed(np.vstack([history.points[rows], *running]))
        targets, kernel = (
            fit.prediction.warp.to_targets(history.scores[rows]),
            fit.prediction.process.kernel,
        )
        return fit.prediction._replace(process=GaussianProcess(features, targets, kernel))
