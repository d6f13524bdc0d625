"""Fitting the projection of a region (Peng 2017, chapter 4)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optuna_roi.model.rank_gaussian import rank_weights

# The (1+1)-ES starts from the bounding box, which is already a fair fit.
_RESTARTS = 3
_ITERATIONS = 100
_FIRST_STEP = 0.1
# The thesis draws 100·D per region, which is what made it too slow past two dimensions.
_SAMPLES = 100
# Keeps a region invertible when all its members coincide.
_NARROWEST = 1e-14


@dataclass(frozen=True, eq=False)
class Projection:
    """A map from the search space to a region's own unit cube.

    The matrix acts on coordinates centred on ``origin`` and divided by ``scale``, so it stays
    well conditioned however small the region is. Its image is centred on 0 too.
    """

    origin: np.ndarray
    scale: np.ndarray
    matrix: np.ndarray

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(self.matrix)

    def to_region(self, points: np.ndarray) -> np.ndarray:
        return _project(self.matrix, _homogeneous((points - self.origin) / self.scale)).T + 0.5

    def to_space(self, points: np.ndarray) -> np.ndarray:
        return _project(self._inverse, _homogeneous(points - 0.5)).T * self.scale + self.origin

    def repaired(self, points: np.ndarray) -> np.ndarray:
        """Like ``to_region``, with outlying points drawn onto the cube's inscribed sphere."""
        offsets = self.to_region(points) - 0.5
        outside = np.abs(offsets).max(axis=1) > 0.5 + 1e-9
        if outside.any():
            offsets[outside] *= 0.5 / np.linalg.norm(offsets[outside], axis=1, keepdims=True)
        return (offsets + 0.5).clip(0.0, 1.0)


def _homogeneous(points: np.ndarray) -> np.ndarray:
    """One column per point."""
    columns = np.ones((points.shape[1] + 1, len(points)))
    columns[:-1] = points.T
    return columns


def _project(matrices: np.ndarray, columns: np.ndarray) -> np.ndarray:
    image = matrices @ columns
    # A point beyond the horizon lands far outside instead of wrapping around.
    return image[..., :-1, :] / np.maximum(image[..., -1:, :], 1e-9)


class RegionLoss:
    """The six terms of section 4.3.1, for a stack of matrices at once.

    Sums over points are taken as means, so the balance does not depend on the sample sizes.
    """

    def __init__(
        self,
        members: np.ndarray,
        intruders: np.ndarray,
        walls: tuple[np.ndarray, np.ndarray],
        variance: float,
        rng: np.random.Generator,
    ) -> None:
        self._n_members, dimension = members.shape
        self._points = _homogeneous(np.vstack([members, intruders]))
        self._samples = _homogeneous(rng.random((_SAMPLES, dimension)) - 0.5)
        self._low, self._high = walls[0][:, None], walls[1][:, None]
        self._weights = rank_weights(len(members))
        self._target = variance * np.eye(dimension)

    def terms(self, matrices: np.ndarray, inverses: np.ndarray) -> list[np.ndarray]:
        count = self._n_members
        image = _project(matrices, self._points)
        members, reach = image[:, :, :count], np.abs(image)
        excluded = np.maximum(reach[:, :, :count] - 0.5, 0.0).sum(axis=(1, 2)) / count
        overlap = np.maximum(0.5 - reach[:, :, count:].max(axis=1), 0.0).sum(axis=1) / _SAMPLES
        samples = _project(inverses, self._samples)
        beyond = np.maximum(np.maximum(self._low - samples, samples - self._high), 0.0)
        mean = members @ self._weights
        offsets = members - mean[:, :, None]
        covariance = (offsets * self._weights) @ offsets.transpose(0, 2, 1)
        restored = inverses[:, :, :-1] @ members + inverses[:, :, -1:]
        error = restored[:, :-1] / np.maximum(restored[:, -1:], 1e-9) - self._points[:-1, :count]
        return [
            excluded,
            overlap,
            beyond.sum(axis=(1, 2)) / _SAMPLES,
            np.sqrt((mean * mean).sum(axis=1)),
            np.abs(covariance - self._target).sum(axis=(1, 2)),
            np.abs(error).sum(axis=(1, 2)) / count,
        ]

    def __call__(self, matrices: np.ndarray) -> np.ndarray:
        try:
            inverses = np.linalg.inv(matrices)
        except np.linalg.LinAlgError:
            return np.full(len(matrices), np.inf)
        # If the horizon crossed the cube, part of the region would lie at infinity.
        bounded = inverses[:, -1, -1] > 0.55 * np.abs(inverses[:, -1, :-1]).sum(axis=1)
        return np.where(bounded, sum(self.terms(matrices, inverses)), np.inf)


def fit_projection(
    members: np.ndarray, others: Sequence[Projection], variance: float, rng: np.random.Generator
) -> Projection:
    """Fit a region to its members, best first, by a (1+1)-ES from their bounding box."""
    dimension = members.shape[1]
    low, high = members.min(axis=0), members.max(axis=0)
    origin = (low + high) / 2
    # Members that agree on an axis, as on a wall, must not leave the region flat.
    scale = np.maximum(high - low, max(1e-3 * (high - low).max(), _NARROWEST))
    samples = [other.to_space(rng.random((_SAMPLES, dimension))) for other in others]
    intruders = (np.vstack([np.empty((0, dimension)), *samples]) - origin) / scale
    intruders = intruders[np.abs(intruders).max(axis=1) < 1.5][: 4 * _SAMPLES]
    walls = (-origin / scale, (1 - origin) / scale)
    loss = RegionLoss((members - origin) / scale, intruders, walls, variance, rng)

    # The restarts advance side by side, which costs little more than one of them.
    matrices = np.tile(np.eye(dimension + 1), (_RESTARTS, 1, 1))
    losses = loss(matrices)
    steps = np.full(_RESTARTS, _FIRST_STEP / dimension)
    for noise in rng.standard_normal((_ITERATIONS, *matrices.shape)):
        trials = matrices + steps[:, None, None] * noise
        trial_losses = loss(trials)
        better = trial_losses <= losses
        matrices[better], losses[better] = trials[better], trial_losses[better]
        steps *= np.where(better, 1.5, 1.5**-0.25)
    return Projection(origin, scale, matrices[losses.argmin()])
