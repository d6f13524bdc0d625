"""A small Gaussian process with a Matérn kernel, for up to about a hundred points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import Bounds, minimize
from scipy.special import ndtr

from optuna_roi.core.space import Space
from optuna_roi_adapters.toolkit import product

# A fit is cubic in its points, and from 128 on LAPACK starts threads.
MOST_POINTS = 120
# Local models are refitted far more often, so they take fewer.
MOST_LOCAL_POINTS = 80
# The prior on the log of an inverse length scale falls with the dimension, after Hvarfner et al.
# (2024). Long scales let a few trials speak for distant corners.
_TYPICAL_SCALE, _SCALE_PULL = 0.7, 2.0
# Two choices are a whole range apart, yet tend to share more than a number's two ends do.
_CHOICE_OFFSET = -0.6
# The log of the noise's deviation over the signal's: small, but easily moved.
_TYPICAL_NOISE, _WEAK_PULL = -3.0, 0.3
# The same on live tunings, where short length scales could explain the luck away.
_LUCKY_NOISE = -1.5
# How far a logarithm may leave its typical value. It also keeps the matrix positive definite.
_LOG_RANGE = 6.0
# A fit starts rougher than is typical, as too smooth a start explains everything as noise.
_FIRST_OFFSET = 0.6
# The fit is the dearest step of a trial, and further evaluations changed no result.
_EVALUATIONS = 8
# Of a corner's height above the centre, in targets. It keeps a bowl flat until trials show it.
_BOWL_VARIANCE = 2.0
# A kernel is refitted after this share of new trials. All but the global one wait a few more.
REFIT_SHARE, REFIT_PERIOD = 0.25, 5


class Kernel(NamedTuple):
    """Inverse length scales per column, and the noise's variance over the signal's.

    It is Matérn-5/2 if it ``is_smooth``, and else 3/2. ``loss`` is its misfit per point.
    """

    scales: np.ndarray
    noise: float
    is_smooth: bool
    loss: float = 0.0

    def scaled(self, features: np.ndarray) -> np.ndarray:
        return features * self.scales


def _matern(
    left: np.ndarray, right: np.ndarray, is_smooth: bool, falls: np.ndarray | None = None
) -> np.ndarray:
    """The correlations of scaled points. It works in place, as a study spends most time here.

    ``falls`` is filled with how fast each falls with half the squared distance.
    """
    order = 5 if is_smooth else 3
    squares = product(left, -2 * order * right.T)
    squares += order * np.einsum("ij,ij->i", left, left)[:, None]
    squares += order * np.einsum("ij,ij->i", right, right)
    result = np.sqrt(np.abs(squares, out=squares))
    decay = np.negative(result)
    np.exp(decay, out=decay)
    result += 1
    if falls is not None:
        np.multiply(decay, 5 / 3 * result if is_smooth else 3, out=falls)
    if is_smooth:
        result += np.multiply(squares, 1 / 3, out=squares)
    return np.multiply(result, decay, out=result)


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    """The inverse of the Cholesky factor. The matrix is overwritten."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def _noisy_root(correlations: np.ndarray, noise: float | np.ndarray) -> np.ndarray:
    correlations.flat[:: len(correlations) + 1] = 1 + noise
    return inverse_root(correlations)


def kernel_misfit(
    scaled: np.ndarray, targets: np.ndarray, noises: np.ndarray, is_smooth: bool
) -> float:
    """The negative log-likelihood but for a constant, at a fraction of a process's cost."""
    matrix = _matern(scaled, scaled, is_smooth)
    matrix.flat[:: len(matrix) + 1] = 1 + noises
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        return math.inf
    ones, whitened = (
        lapack.dtrtrs(factor, own, lower=True)[0] for own in (np.ones(len(targets)), targets)
    )
    whitened -= ones * (ones @ whitened) / (ones @ ones)
    return (
        len(targets) / 2 * math.log(whitened @ whitened + 1e-24) + np.log(factor.diagonal()).sum()
    )


def refit_size(size: int, period: int = 1, first: int = 1) -> int:
    """The count of results at the last refit that was due."""
    while (following := first + period + int(REFIT_SHARE * first)) <= size:
        first = following
    return first


def typical_kernel(space: Space, is_smooth: bool = True) -> Kernel:
    logs = _typical_logs(space)
    return Kernel(np.exp(logs[space.feature_axes]), math.exp(2 * logs[-1]), is_smooth)


def _typical_logs(space: Space) -> np.ndarray:
    offsets = _CHOICE_OFFSET * np.sign(space.choices) - math.log(space.dimension) / 2
    return np.append(_TYPICAL_SCALE + offsets, _TYPICAL_NOISE)


def fit_kernel(
    features: np.ndarray,
    targets: np.ndarray,
    space: Space,
    *,
    is_smooth: bool = True,
    thorough: bool = False,
    is_lucky: bool = False,
) -> Kernel:
    """Maximise the posterior of one length scale per axis, shared by all columns of ``targets``.

    A ``thorough`` fit takes longer, lets an idle parameter drop out, and assumes next to no noise.
    If the study ``is_lucky``, much noise is assumed instead.
    """
    if len(targets) < 3:
        return typical_kernel(space, is_smooth)
    size, axes, typical = len(targets), space.feature_axes, _typical_logs(space)
    targets = targets[:, None] if targets.ndim == 1 else targets
    pulls = np.append(np.full(space.dimension, _WEAK_PULL if thorough else _SCALE_PULL), _WEAK_PULL)
    expected = np.append(typical[:-1], _TYPICAL_NOISE * (1 + thorough))
    start = typical + _FIRST_OFFSET
    if is_lucky:
        start[-1] = expected[-1] = _LUCKY_NOISE
        pulls[-1] = _SCALE_PULL
    falls = np.empty((size, size))

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        scaled, noise = features * np.exp(logs[axes]), math.exp(2 * logs[-1])
        root = _noisy_root(_matern(scaled, scaled, is_smooth, falls), noise)
        inverse = product(root.T, root)
        ones = inverse.sum(axis=1)
        residuals = targets - ones @ targets / ones.sum()
        weights = inverse @ residuals
        variances = np.einsum("ij,ij->j", weights, residuals) / size + 1e-12
        value = size * np.log(variances).sum() / 2 - len(variances) * np.log(root.diagonal()).sum()
        slopes = (weights / variances) @ weights.T - len(variances) * inverse
        by_noise = -noise * slopes.trace()
        slopes *= falls
        by_point = slopes.sum(axis=1)[:, None] * scaled - product(slopes, scaled)
        gradient = np.append(np.bincount(axes, np.einsum("ij,ij->j", by_point, scaled)), by_noise)
        # Towards long scales the pull slackens like a Cauchy's, so that idle parameters drop out.
        offsets = logs - expected
        slack = np.append(np.minimum(offsets[:-1], 0.0), 0.0) ** 2
        cost = pulls @ np.where(slack > 0, np.log1p(slack), offsets**2) / 2
        return (value + cost) / size, (gradient + pulls * offsets / (1 + slack)) / size

    low, high = typical - _LOG_RANGE, np.append(typical[:-1] + _LOG_RANGE, 0.0)
    options = {"maxfun": _EVALUATIONS * (6 if thorough else 1)}
    fit = minimize(loss, start, jac=True, bounds=Bounds(low, high), options=options)
    return Kernel(np.exp(fit.x[axes]), math.exp(2 * fit.x[-1]), is_smooth, fit.fun)


class GaussianProcess:
    """The posterior for a vector of targets, or for several columns that share a kernel.

    Rows of ``features`` past the targets are running trials: they only take away uncertainty.
    ``fitted`` are the means at the trials, and ``noise`` is a standard deviation. Trials that are
    less exact than others have ``more_noise`` than the kernel.
    """

    def __init__(
        self,
        features: np.ndarray,
        targets: np.ndarray,
        kernel: Kernel,
        more_noise: np.ndarray | float = 0.0,
    ) -> None:
        self.more_noise, size = more_noise, len(targets)
        self.features, self.kernel, self._points = features[:size], kernel, kernel.scaled(features)
        correlations = _matern(self._points, self._points, kernel.is_smooth)
        self._root = _noisy_root(correlations, kernel.noise + more_noise)
        self._known = self._root[:size, :size]
        self.targets = targets
        self._learn(targets)

    def _learn(self, targets: np.ndarray) -> None:
        known, kernel, size = self._known, self.kernel, len(targets)
        ones, whitened = known.sum(axis=1), known @ targets
        self._level = ones @ whitened / (ones @ ones)
        whitened -= np.multiply.outer(ones, self._level)
        self.amplitude = np.sqrt((whitened**2).sum(axis=0) / size + 1e-24)
        self.noise = self.amplitude * math.sqrt(kernel.noise)
        self._weights = known.T @ whitened
        self.fitted = targets - (kernel.noise + self.more_noise) * self._weights

    @property
    def misfit(self) -> float:
        """The negative log-likelihood of the targets."""
        deviations = np.divide.outer(self.amplitude, self._known.diagonal())
        return float(np.log(math.sqrt(2 * math.pi * math.e) * deviations).sum())

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """How far each target lies above what the others predict, and the deviation of that."""
        precisions = np.einsum("ij,ij->j", self._known, self._known)
        return self._weights / precisions, self.amplitude / np.sqrt(precisions)

    def coefficients(self, covariates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How much of each column, taken alone, the targets hold, and the standard errors."""
        ones, whitened = self._known.sum(axis=1), product(self._known, covariates)
        whitened -= np.multiply.outer(ones, ones @ whitened / (ones @ ones))
        precisions = np.einsum("ij,ij->j", whitened, whitened) + 1e-24
        return self._weights @ covariates / precisions, self.amplitude / np.sqrt(precisions)

    def _cross(self, features: np.ndarray) -> np.ndarray:
        return _matern(self.kernel.scaled(features), self._points, self.kernel.is_smooth)

    def _means(self, cross: np.ndarray) -> np.ndarray:
        weights = self._weights
        return self._level + np.einsum("ij,j...->i...", cross[:, : len(weights)], weights)

    def means(self, features: np.ndarray) -> np.ndarray:
        return self._means(self._cross(features))

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Means, and their standard deviations."""
        cross = self._cross(features)
        projected = product(cross, self._root.T)
        shares = np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", projected, projected), 1e-14))
        return self._means(cross), np.multiply.outer(shares, self.amplitude)

    def contrasts(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each point lies above the first, and the standard deviation of that."""
        cross, scaled = self._cross(features), self.kernel.scaled(features)
        means, projected = self._means(cross), product(cross, self._root.T)
        variances = 2 - 2 * _matern(scaled, scaled[:1], self.kernel.is_smooth)[:, 0]
        variances -= ((projected - projected[0]) ** 2).sum(axis=1)
        return means - means[0], self.amplitude * np.sqrt(np.maximum(variances, 0.0))

    def along(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means on parallel lines of points, and the doubt of each line's own deviation."""
        cross, scaled = self._cross(np.vstack([*lines])), self.kernel.scaled(lines[0])
        known = product(cross, self._root.T).reshape(*lines.shape[:2], -1).var(axis=1).sum(axis=1)
        unknown = np.maximum(1 - _matern(scaled, scaled, self.kernel.is_smooth).mean() - known, 0.0)
        return self._means(cross).reshape(lines.shape[:2]), self.amplitude * np.sqrt(unknown)


class BowlProcess(GaussianProcess):
    """Its prior mean is a bowl or a dome, as the trials suggest, so it sees a rugged funnel."""

    def __init__(self, features: np.ndarray, targets: np.ndarray, kernel: Kernel, n: int) -> None:
        """The first ``n`` features are ordered."""
        super().__init__(features, targets, kernel)
        self._steepness = 4 / max(n, 1) * (np.arange(features.shape[1]) < n)
        (depth,), (error,) = self.coefficients(self._bowl(self.features)[:, None])
        self._steepness *= depth / (1 + error**2 / _BOWL_VARIANCE)
        self._learn(targets - self._bowl(self.features))
        self.fitted += self._bowl(self.features)

    def _bowl(self, features: np.ndarray) -> np.ndarray:
        return (features - 0.5) ** 2 @ self._steepness

    def means(self, features: np.ndarray) -> np.ndarray:
        return super().means(features) + self._bowl(features)

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means, deviations = super().predict(features)
        return means + self._bowl(features), deviations


def log_expected_improvement(gains: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    z = gains / deviations
    near = np.maximum(z, -6.0)
    improvement = near * ndtr(near) + np.exp(-0.5 * near**2) / math.sqrt(2 * math.pi)
    # Far below the incumbent the formula underflows; its tail keeps the candidates in order.
    return np.log(improvement * deviations) - 0.5 * (np.minimum(z, -6.0) ** 2 - 36)
