"""Values that are a trend plus much luck or noise, as those of live tunings are."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.space import Space
from optuna_roi.model.gaussian_process import GaussianProcess, fit_kernel
from optuna_roi.model.measure_model import Prediction
from optuna_roi.model.warps import Warp, typical_gap

# Trainings that diverge would make the trend as steep as their cliff.
_UNCLIPPED_SHARE = 0.9
# In deviations of the targets. Less than the first is a model's misfit, and a model that expects
# no scatter finds the second only if there is some.
_LEAST_SCATTER, _PLAIN_SCATTER = 0.03, 0.05
# A few trials on any steep landscape look scattered. From so many on, the trend is believed if
# the plain model's errors are at least this share of its own.
_LEAST_TO_COMPARE, _EQUAL_ERRORS = 36, 0.75


def fit_trend(space: Space, features: np.ndarray, values: np.ndarray) -> Prediction:
    ceiling = np.quantile(values, _UNCLIPPED_SHARE)
    values = np.minimum(values, ceiling if ceiling > values.min() else np.inf)
    warp = Warp(values, float(values.min()), typical_gap(values - values.min(), 0.5))
    targets = warp.to_targets(values)
    kernel = fit_kernel(features, targets, space, is_smooth=False, thorough=True, is_lucky=True)
    return Prediction(GaussianProcess(features, targets, kernel), warp, has_floor=False)


def shows_scatter(trend: Prediction, plain: Prediction, values: np.ndarray) -> bool:
    """A plain process can pass through every lucky value, but it then predicts none."""
    if trend.process.noise < _LEAST_SCATTER:
        return False
    if plain.process.noise > _PLAIN_SCATTER:
        return True
    is_comparable = len(values) >= _LEAST_TO_COMPARE
    return is_comparable and _error(plain, values) > _EQUAL_ERRORS * _error(trend, values)


def _error(model: Prediction, values: np.ndarray) -> float:
    """By how much the others typically miss a trial of the better half."""
    predicted = model.warp.to_values(model.process.targets - model.process.leave_one_out()[0])
    return float(np.median(np.abs(predicted - values)[values <= np.median(values)]))
