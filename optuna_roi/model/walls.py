"""Hidden constraints, or walls: failures, infinities and penalties, which say only "not here"."""

from __future__ import annotations

import functools

import numpy as np
from scipy.special import log_ndtr

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_VALUE, RULED_OUT
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.gaussian_process import (
    MOST_POINTS,
    GaussianProcess,
    Kernel,
    fit_kernel,
    refit_size,
)

# A penalty shows as a jump in the sorted values, measured by the span of all below it. Steep
# hills and the steps of a converging search jump too, so what lies above must be level as well:
# flat after a small jump, and within a factor after a vast one.
_SMALL_JUMP, _FLAT = 20, 1e-2
_VAST_JUMP, _LEVEL = 1e5, 10
# What lies below must be a landscape, not a converged cloud.
_LEAST_BELOW, _LEAST_EXTENT = 3, 0.05
# The log of the odds that failures have a place. Keeping out costs less than failing again.
_ODDS_OF_A_WALL = 1.0
# A search that meets a wall turns back well within so many trials.
_LEAST_OUTAGE, _OUTAGE_CHANCE = 10, 1e-4
# A model of the values knows nothing beyond a wall, and hopes for most just there.
_CAUTION = 3.0


def find_walls(points: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Which of the scores are no values of the landscape."""
    is_wall = scores > LARGEST_VALUE
    while True:
        values = np.sort(scores[~is_wall])
        below, above = values[_LEAST_BELOW - 1 : -1], values[_LEAST_BELOW:]
        if not len(above):
            break
        jumps, spans, rises = above - below, below - values[0], values[-1] - above
        is_flat = (jumps / _SMALL_JUMP > spans) & (rises <= _FLAT * jumps)
        is_flat[-1] = False  # One value alone is always flat.
        is_vast = (jumps / _VAST_JUMP > spans) & (rises / _LEVEL <= jumps)
        cuts = above[(is_flat | is_vast) & (spans > 0)]
        if not len(cuts):
            break
        rest = points[scores < cuts[-1]]
        if not (np.fmax.reduce(rest) - np.fmin.reduce(rest) > _LEAST_EXTENT).any():
            break
        is_wall = scores >= cuts[-1]
    return is_wall


def suspected_walls(history: History, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The trials without a value that no outage explains, and all those without one."""
    scores = history.scores[:size]
    has_no_value = find_walls(history.points[:size], scores)
    if not has_no_value.any():
        return has_no_value.copy(), has_no_value
    return has_no_value & ~_find_outages(scores), has_no_value


def _find_outages(scores: np.ndarray) -> np.ndarray:
    """Failures in an unbroken run that is far too long for their rate at other times."""
    has_failed, is_out = scores == np.inf, np.zeros(len(scores), dtype=bool)
    runs = np.flatnonzero(np.diff(has_failed, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in runs[np.diff(runs)[:, 0] >= _LEAST_OUTAGE].tolist():
        length = stop - start
        rate = (has_failed.sum() - length + 1) / (len(scores) - length + 2)
        # Before the first value, a search may just not have found the ground yet.
        is_out[start:stop] = start > 0 and len(scores) * rate**length < _OUTAGE_CHANCE
    return is_out


def _labels(space: Space, history: History, is_wall: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latest trials, which lie where the search is, the best, and some from all before."""
    size, half = len(is_wall), MOST_POINTS // 2
    rows = np.union1d(np.linspace(0, size - 1, half).astype(int), range(size)[-half:])
    rows = np.union1d(rows, history.scores[:size].argmin())
    points = history.points[rows]
    # A trial that stopped early would have stopped whatever its other parameters were.
    anywhere = np.random.default_rng(0).random((size, space.dimension))[rows]
    points = np.where(np.isnan(points) & is_wall[rows, None], anywhere, points)
    return space.embed(points), 2.0 * is_wall[rows] - 1


def fit_walls(space: Space, history: History, is_wall: np.ndarray) -> Kernel | None:
    """A kernel for the walls, or None if chance explains the failures better than their places."""
    features, labels = _labels(space, history, is_wall)
    kernel = fit_kernel(features, labels, space, is_smooth=False)
    has_constraints = history.measures.shape[1] > history.n_objectives
    if has_constraints or not 2 < (labels > 0).sum() < len(labels) - 2:
        return kernel
    return kernel if odds_of_places(kernel, labels) + _ODDS_OF_A_WALL > 0 else None


def odds_of_places(kernel: Kernel, labels: np.ndarray) -> float:
    """The log odds that the trials' places explain their labels, against mere chance."""
    return float(len(labels) * (np.log(labels.std()) - kernel.loss))


class Walls:
    """Those of one study. ``size`` is a count of results, so that a resumed study fits the same."""

    def __init__(self, space: Space, history: History) -> None:
        self._space, self._history = space, history
        self._kernel = functools.cache(self._fit)

    def verdicts(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The trials without a value whose place explains that, and all those without one."""
        is_wall, has_no_value = suspected_walls(self._history, size)
        if is_wall.any() and self._kernel(refit_size(size)) is None:
            is_wall[:] = False
        return is_wall, has_no_value

    def feasibility(self, is_wall: np.ndarray) -> Feasibility | None:
        kernel = self._kernel(refit_size(len(is_wall))) if 0 < is_wall.mean() < 1 else None
        return kernel and Feasibility(self._space, self._history, is_wall, kernel)

    def _fit(self, size: int) -> Kernel | None:
        return fit_walls(self._space, self._history, suspected_walls(self._history, size)[0])


class Feasibility:
    """Where the walls run: a process on labels, with length scales of its own."""

    def __init__(self, space: Space, history: History, is_wall: np.ndarray, kernel: Kernel) -> None:
        features, labels = _labels(space, history, is_wall)
        self._kernel = kernel
        self._points, self._is_wall = kernel.scaled(features), labels > 0
        self._process = GaussianProcess(features, labels, self._kernel)

    def log_clearance(self, features: np.ndarray) -> np.ndarray:
        """The log of the chance of a real value, weighted to be added to an acquisition."""
        means, deviations = self._process.predict(features)
        chances = _CAUTION * log_ndtr(-means / np.hypot(deviations, self._process.noise))
        return chances + RULED_OUT * self.blocks(features)

    def blocks(self, features: np.ndarray) -> np.ndarray:
        """Whether a wall is the nearest trial, which is sharp where the process is blurred."""
        squares = squared_distances(self._kernel.scaled(features), self._points)
        to_wall = squares[:, self._is_wall].min(axis=1, initial=np.inf)
        return to_wall < squares[:, ~self._is_wall].min(axis=1, initial=np.inf)
