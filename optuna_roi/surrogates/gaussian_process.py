"""A small Gaussian process with a Matérn-5/2 kernel, for up to about a hundred points."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr, ndtr

from optuna_roi.surrogates.descent import descend
from optuna_roi_adapters.toolkit import product

# Keeps the kernel matrix positive definite.
_LEAST_NOISE = 1e-8
# The local prior: how hard length scales are drawn to each other, and a slight lean towards noise.
_LIKENESS = 2.0
_NOISE_LEAN = 0.2
# In logarithms: a fit starts at a noise of 3%, and may stretch a length about 50 times.
_FIRST_NOISE = -3.5
_SCALE_RANGE = 4


class Kernel(NamedTuple):
    """Inverse length scales per column, and the noise variance over the signal's."""

    scales: np.ndarray
    noise: float
    loss: float


class Prior(NamedTuple):
    """Over the logs of the inverse length scales and, last, of the noise's deviation."""

    penalty: Callable[[np.ndarray], tuple[float, np.ndarray]]
    start: np.ndarray
    low: np.ndarray
    high: np.ndarray


def kernel_distances(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """√5 times the distances."""
    squares = product(left, -10 * right.T)
    squares += 5 * np.einsum("ij,ij->i", left, left)[:, None]
    squares += 5 * np.einsum("ij,ij->i", right, right)
    return np.sqrt(np.maximum(squares, 0.0, out=squares), out=squares)


def matern(distances: np.ndarray, decay: np.ndarray) -> np.ndarray:
    return ((distances / 3 + 1) * distances + 1) * decay


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    """The inverse of the Cholesky factor. The matrix is overwritten."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def kernel_root(correlations: np.ndarray, noise: float) -> np.ndarray:
    correlations.flat[:: len(correlations) + 1] = 1 + noise
    return inverse_root(correlations)


def _local_prior(n_groups: int) -> Prior:
    """For columns with a spread of about 1."""
    typical = -0.5 * math.log(n_groups) - 1.0

    def penalty(logs: np.ndarray) -> tuple[float, np.ndarray]:
        mean = logs[:-1].sum() / n_groups
        spread = logs[:-1] - mean
        value = 0.5 * _LIKENESS * spread @ spread + 0.5 * (mean - typical) ** 2
        slopes = np.append(_LIKENESS * spread + (mean - typical) / n_groups, -_NOISE_LEAN)
        return value - _NOISE_LEAN * logs[-1], slopes

    start = np.append(np.full(n_groups, typical), _FIRST_NOISE)
    low = np.append(start[:-1] - _SCALE_RANGE, 0.5 * math.log(_LEAST_NOISE))
    return Prior(penalty, start, low, np.append(start[:-1] + _SCALE_RANGE, 0.0))


def fit_kernel(
    points: np.ndarray,
    groups: np.ndarray,
    targets: np.ndarray,
    evaluations: int = 12,
    prior: Prior | None = None,
) -> Kernel:
    """Maximise the posterior of one length scale per group of columns, shared by all targets.

    ``targets`` is (points, outputs), standardised.
    """
    size, n_outputs = targets.shape
    penalty, start, low, high = prior or _local_prior(int(groups.max()) + 1)

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        scaled, noise = points * np.exp(logs[groups]), math.exp(2 * logs[-1])
        distances = kernel_distances(scaled, scaled)
        decay = np.exp(-distances)
        try:
            root = kernel_root(matern(distances, decay), noise)
        except np.linalg.LinAlgError:
            return 1e10, np.zeros_like(logs)
        inverse = product(root.T, root)
        ones = inverse.sum(axis=1)
        residuals = targets - ones @ targets / ones.sum()
        weights = inverse @ residuals
        variances = np.einsum("ij,ij->j", weights, residuals) / size + 1e-12
        value = 0.5 * size * np.log(variances).sum() - n_outputs * np.log(root.diagonal()).sum()
        slopes = (weights / variances) @ weights.T - n_outputs * inverse
        noise_gradient = -noise * slopes.trace()
        slopes *= (distances + 1) * decay
        per_column = slopes.sum(axis=1) @ scaled**2 - np.einsum(
            "ij,ij->j", scaled, product(slopes, scaled)
        )
        gradient = np.append(5 / 3 * np.bincount(groups, per_column), noise_gradient)
        cost, cost_gradient = penalty(logs)
        return (value + cost) / size, (gradient + cost_gradient) / size

    logs, value = descend(loss, start, low, high, evaluations) if size > 2 else (start, 0.0)
    return Kernel(np.exp(logs[groups]), math.exp(2 * logs[-1]), value)


class GaussianProcess:
    """Several outputs over one kernel, each with its own constant mean and amplitude.

    ``n_running`` last points have no targets yet: they only take away uncertainty.
    """

    def __init__(self, points: np.ndarray, targets: np.ndarray, noise: float) -> None:
        size = len(targets)
        self._points = points
        distances = kernel_distances(points, points)
        self._root = kernel_root(matern(distances, np.exp(-distances)), noise)
        known = self._root[:size, :size]
        ones, whitened = known.sum(axis=1), known @ targets
        self._means = ones @ whitened / (ones @ ones)
        self._whitened = whitened - ones[:, None] * self._means
        self.amplitudes = np.sqrt((self._whitened**2).sum(axis=0) / size + 1e-24)
        self.fitted = targets - noise * (known.T @ self._whitened)

    def predict(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Means and standard deviations, each (points, outputs)."""
        distances = kernel_distances(points, self._points)
        cross = matern(distances, np.exp(-distances))
        projected = product(cross, self._root.T)
        means = self._means + projected[:, : len(self._whitened)] @ self._whitened
        variances = np.maximum(1 - np.einsum("ij,ij->i", projected, projected), 1e-14)
        return means, np.sqrt(variances)[:, None] * self.amplitudes


def log_expected_improvement(gains: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    z = gains / deviations
    near = np.maximum(z, -6.0)
    improvement = near * ndtr(near) + np.exp(-0.5 * near**2) / math.sqrt(2 * math.pi)
    # Far below the incumbent the formula underflows; its tail keeps the candidates in order.
    return np.log(improvement * deviations) - 0.5 * (np.minimum(z, -6.0) ** 2 - 36)


def log_feasibility(means: np.ndarray, deviations: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return log_ndtr((limits - means) / deviations).sum(axis=1)
