"""The terrain: one Gaussian process over the whole space, on embedded points."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from optuna_roi.surrogates.gaussian_process import (
    Kernel,
    Prior,
    fit_kernel,
    kernel_distances,
    kernel_root,
    log_expected_improvement,
    matern,
)
from optuna_roi.surrogates.neighbour_graph import squares_to_earlier
from optuna_roi_adapters.toolkit import product

# The prior on the logarithm of an inverse length scale falls with the dimension, after Hvarfner
# et al. (2024). Long scales let a few trials speak for distant corners.
_TYPICAL_SCALE = 0.4
_SCALE_PULL = 2.0
_IDLE_TAIL = 1.0
# A report must follow the trials, wherever they lead.
_THOROUGH_PULL = 0.3
# Likewise for the noise's deviation: about 2% of the signal's, but easily moved.
_TYPICAL_NOISE = -3.7
_NOISE_PULL = 0.3
# A fit starts rougher than is typical, as too smooth a start explains everything as noise.
_FIRST_OFFSET = 0.8
_FIT_EVALUATIONS = 16
# Holds the bowl near flat until the trials say otherwise.
_BOWL_PULL = 0.5


def spread_out(features: np.ndarray, most: int, least_gap: float) -> np.ndarray:
    """The indices of up to ``most`` points that no earlier point can stand in for."""
    squares = squares_to_earlier(features)
    gaps = squares.min(axis=1, initial=np.inf)
    kept = np.argsort(-gaps, kind="stable")[:most]
    return np.sort(kept[gaps[kept] > least_gap**2])


def fit_terrain_kernel(
    features: np.ndarray, groups: np.ndarray, targets: np.ndarray, *, thorough: bool = False
) -> Kernel:
    """A ``thorough`` fit takes longer, and lets a parameter that does nothing drop out wholly."""
    n_groups = int(groups.max()) + 1
    typical = np.append(
        np.full(n_groups, _TYPICAL_SCALE - 0.5 * math.log(n_groups)), _TYPICAL_NOISE
    )
    pulls = np.append(np.full(n_groups, _THOROUGH_PULL if thorough else _SCALE_PULL), _NOISE_PULL)

    def penalty(logs: np.ndarray) -> tuple[float, np.ndarray]:
        offsets = logs - typical
        # Towards long scales the pull slackens like a Cauchy's, so that idle parameters drop out.
        slack = np.append(np.minimum(offsets[:-1], 0.0) / _IDLE_TAIL, 0.0) ** 2
        costs = np.where(slack > 0, _IDLE_TAIL**2 * np.log1p(slack), offsets**2)
        return 0.5 * pulls @ costs, pulls * offsets / (1 + slack)

    low, high = np.append(typical[:-1] - 7, -7.0), np.append(typical[:-1] + 5, 0.5)
    prior = Prior(penalty, typical + _FIRST_OFFSET, low, high)
    evaluations = _FIT_EVALUATIONS * (4 if thorough else 1)
    return fit_kernel(features, groups, targets[:, None], evaluations, prior)


class Terrain:
    """Its prior mean is a bowl or a dome, so it learns whether the edges tend to be good.

    Rows of ``features`` past the targets are running trials: they only take away uncertainty.
    ``fitted`` are the means at the trials, and ``misses`` the errors of leave-one-out predictions.
    """

    def __init__(
        self, features: np.ndarray, targets: np.ndarray, kernel: Kernel, n_ordered: int
    ) -> None:
        size = len(targets)
        self.features, self.targets, self.scales = features[:size], targets, kernel.scales
        self.n_ordered = n_ordered
        self._points = features * kernel.scales
        distances = kernel_distances(self._points, self._points)
        self._root = kernel_root(matern(distances, np.exp(-distances)), kernel.noise)
        known = self._root[:size, :size]
        # Parameters share the bowl as they matter; it is 1 in a corner.
        relevance = kernel.scales[:n_ordered] ** 2
        self._steepness = 4 * relevance / relevance.sum()
        basis = known @ np.column_stack([np.ones(size), self._rims(self.features)])
        whitened = known @ targets
        trend = np.linalg.solve(basis.T @ basis + np.diag([0, _BOWL_PULL]), basis.T @ whitened)
        self._level, self._bowl = trend
        whitened -= basis @ trend
        self._amplitude = math.sqrt(whitened @ whitened / size + 1e-24)
        self.noise = self._amplitude * math.sqrt(kernel.noise)
        self._weights = np.append(known.T @ whitened, np.zeros(len(features) - size))
        self.fitted = targets - kernel.noise * self._weights[:size]
        self.misses = self._weights[:size] / np.einsum("ij,ij->j", known, known)

    def _rims(self, features: np.ndarray) -> np.ndarray:
        return (features[:, : self.n_ordered] - 0.5) ** 2 @ self._steepness

    def _means(self, features: np.ndarray, cross: np.ndarray) -> np.ndarray:
        trend = self._level + self._bowl * self._rims(features)
        return trend + np.einsum("ij,j", cross, self._weights)

    def _cross(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        distances = kernel_distances(features * self.scales, self._points)
        decay = np.exp(-distances)
        return matern(distances, decay), distances, decay

    def _unexplained(self, cross: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of the prior's deviation that remains, and the whitened covariances."""
        projected = product(cross, self._root.T)
        variances = 1 - np.einsum("ij,ij->i", projected, projected)
        return np.sqrt(np.maximum(variances, 1e-12)), projected

    def means(self, features: np.ndarray) -> np.ndarray:
        return self._means(features, self._cross(features)[0])

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Means, and their standard deviations."""
        cross = self._cross(features)[0]
        return self._means(features, cross), self._amplitude * self._unexplained(cross)[0]

    def contrasts(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each point lies above the first, and the standard deviation of that."""
        cross, scaled = self._cross(features)[0], features * self.scales
        means, (_, projected) = self._means(features, cross), self._unexplained(cross)
        distances = math.sqrt(5) * np.linalg.norm(scaled - scaled[0], axis=1)
        variances = 2 - 2 * matern(distances, np.exp(-distances))
        variances -= ((projected - projected[0]) ** 2).sum(axis=1)
        return means - means[0], self._amplitude * np.sqrt(np.maximum(variances, 0.0))

    def improvement(self, features: np.ndarray, levels: np.ndarray, optimism: float) -> np.ndarray:
        """The log of the expected gain on ``levels``; ``optimism`` widens the deviations."""
        means, deviations = self.predict(features)
        return log_expected_improvement(levels - means, optimism * deviations)

    def improvement_slopes(
        self, features: np.ndarray, levels: np.ndarray, optimism: float
    ) -> np.ndarray:
        """The gradient of the expected gain along the ordered columns."""
        cross, distances, decay = self._cross(features)
        shares, projected = self._unexplained(cross)
        reach = optimism * self._amplitude
        z = ((levels - self._means(features, cross)) / (reach * shares)).clip(-6.0, 6.0)
        chances, densities = ndtr(z)[:, None], np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
        pulls = (densities * reach / shares)[:, None] * product(projected, self._root)
        return -self._slopes(features, pulls + chances * self._weights, chances, distances, decay)

    def mean_slopes(self, features: np.ndarray) -> np.ndarray:
        return self._slopes(features, self._weights, 1.0, *self._cross(features)[1:])

    def _slopes(
        self,
        features: np.ndarray,
        weights: np.ndarray,
        bowl_weight: float | np.ndarray,
        distances: np.ndarray,
        decay: np.ndarray,
    ) -> np.ndarray:
        """The gradient of a weighted sum of the covariances and the bowl."""
        n, pulls = self.n_ordered, weights * (distances + 1) * decay
        scales, ordered = self.scales[:n], features[:, :n]
        inwards = pulls @ self._points[:, :n] - pulls.sum(axis=1)[:, None] * ordered * scales
        outwards = 2 * self._bowl * self._steepness * (ordered - 0.5)
        return 5 / 3 * scales * inwards + bowl_weight * outwards
