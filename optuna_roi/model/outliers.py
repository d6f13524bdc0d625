"""Outliers: values far worse than their surroundings, whatever their place."""

from __future__ import annotations

import math

import numpy as np

from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.gaussian_process import GaussianProcess, Kernel, fit_kernel

# A value is an outlier if its density, in deviations of the targets, is below that of outliers:
# one run in five, spread over four deviations.
_OUTLIER_DENSITY = 0.05
# The log of the odds against there being any. Rough values can pass for them.
_DOUBT = 5.0
# With less noise than this share of the signal, there is nothing for them to explain.
LEAST_NOISE = 0.02
# Fewer trials cannot show that one of them stands out.
LEAST_JUDGED = 12


def fit_inliers(
    features: np.ndarray, targets: np.ndarray, space: Space, plain: Kernel
) -> GaussianProcess | None:
    """A process of all but the outliers, if that explains the targets better than ``plain``."""
    if plain.noise < LEAST_NOISE:
        return None
    scaled = plain.scaled(features)
    nearest = squared_distances(scaled, scaled).argsort(axis=1)[:, 1:5]
    # A process of all the values takes outliers for noise, so the neighbours judge first.
    is_out = targets > np.sort(targets[nearest], axis=1)[:, 1] + 0.5
    misfit = GaussianProcess(features, targets, plain).misfit
    # A second round only refines, so it is spared unless the first gains.
    for doubt in (0.0, _DOUBT):
        if not 1 < is_out.sum() < len(targets) - 5:
            return None
        kernel = fit_kernel(features[~is_out], targets[~is_out], space, is_smooth=plain.is_smooth)
        for _ in range(3):
            process = GaussianProcess(features[~is_out], targets[~is_out], kernel)
            was_out, is_out = is_out, are_outliers(process, features, targets)
            is_out[~was_out] = _are_too_high(*process.leave_one_out())
        process = GaussianProcess(features[~is_out], targets[~is_out], kernel)
        cost = -np.log(np.where(is_out, _OUTLIER_DENSITY, 1 - is_out.mean())).sum()
        if misfit - process.misfit - cost <= doubt:
            return None
    return process


def are_random(inliers: GaussianProcess, features: np.ndarray, targets: np.ndarray) -> bool:
    """An outlier strikes near the best trial as often as anywhere, and spares most neighbours."""
    is_out, scaled = are_outliers(inliers, features, targets), inliers.kernel.scaled(features)
    order = squared_distances(scaled[[targets.argmin(), *np.flatnonzero(is_out)]], scaled).argsort()
    is_spread = is_out[order[0, : len(targets) // 3]].mean() > is_out.mean() / 2
    return bool(is_spread and is_out[order[1:, 1:3]].mean() < 1 / 3)


def are_outliers(inliers: GaussianProcess, features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    means, deviations = inliers.predict(features)
    return _are_too_high(targets - means, np.hypot(deviations, inliers.noise))


def _are_too_high(misses: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    densities = np.exp(-0.5 * (misses / deviations) ** 2) / (math.sqrt(2 * math.pi) * deviations)
    return (misses > 0) & (densities < _OUTLIER_DENSITY)
