"""Walls: results that say only "not here", such as failures, infinities and penalties."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr

from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import squared_distances
from optuna_roi.surrogates.gaussian_process import GaussianProcess, Kernel

# A penalty shows as a jump in the sorted values, measured by the span of all below it. Steep
# hills and the steps of a polish jump too, so what lies above must be level as well: flat after
# a small jump, and within a factor after a vast one.
_SMALL_JUMP, _FLAT = 20, 1e-2
_VAST_JUMP, _LEVEL = 1e5, 10
# What lies below must be a landscape, not a converged cloud.
_LEAST_BELOW = 3
_LEAST_EXTENT = 0.05
_MOST_PENALTIES = 3
# Labels are steps, which a smooth process cannot follow exactly.
_LEAST_NOISE = 0.01
# A model of the values knows nothing beyond a wall, and hopes for most just there.
_CAUTION = 3.0
# In squared distances: a wall claims a little more than half of the way to a real value.
_WALLS_REACH = 1.5


def find_walls(points: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Which of the scores are no values of the landscape."""
    is_wall = scores > LARGEST_VALUE
    for _ in range(_MOST_PENALTIES):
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


def wall_targets(is_wall: np.ndarray) -> np.ndarray:
    return np.where(is_wall, 1.0, -1.0)


class Feasibility:
    """Where the walls run: a process on labels, with length scales of its own."""

    def __init__(self, features: np.ndarray, is_wall: np.ndarray, kernel: Kernel) -> None:
        self._scales, noise = kernel.scales, max(kernel.noise, _LEAST_NOISE)
        targets = wall_targets(is_wall)[:, None]
        self._points, self._is_wall = features * self._scales, is_wall
        self._process = GaussianProcess(self._points, targets, noise)
        self._noise = noise * self._process.amplitudes[0] ** 2

    def log_clearance(self, features: np.ndarray) -> np.ndarray:
        """The log of the chance of a real value, weighted to be added to a merit."""
        means, deviations = self._process.predict(features * self._scales)
        return _CAUTION * log_ndtr(-means[:, 0] / np.sqrt(deviations[:, 0] ** 2 + self._noise))

    def blocks(self, features: np.ndarray) -> np.ndarray:
        """Whether a wall is the nearest trial, which is sharp where the process is blurred."""
        squares = squared_distances(features * self._scales, self._points)
        to_wall = squares[:, self._is_wall].min(axis=1, initial=np.inf)
        return to_wall < _WALLS_REACH * squares[:, ~self._is_wall].min(axis=1, initial=np.inf)
