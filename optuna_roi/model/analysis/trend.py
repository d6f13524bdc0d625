"""The trend of a study's values and their scatter around it, in the objective's own units."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from optuna_roi.core.space import Space
from optuna_roi.model.analysis.averaging import average_kernel
from optuna_roi.model.analysis.collapses import Collapses
from optuna_roi.model.gaussian_process import GaussianProcess, fit_kernel
from optuna_roi.model.measure_model import Prediction, fit_warped
from optuna_roi.model.neighbour_graph import spread_out
from optuna_roi.model.warps import Warp, typical_gap

# A kernel is fitted to so many trials, as each of its many steps is cubic in them.
MOST_FITTED = 160
# Trainings that diverge would make a scattered trend as steep as their cliff.
_UNCLIPPED_SHARE = 0.9
# In deviations of the targets. Less than the first is a model's misfit, and a model that expects
# no scatter finds the second only if there is some.
LEAST_SCATTER, _PLAIN_SCATTER = 0.03, 0.05
# A few trials on any steep landscape look scattered. From so many on, scatter is believed if
# the plain model's errors are at least this share of those of a model that expects it.
_LEAST_TO_COMPARE, _EQUAL_ERRORS = 36, 0.75
# Each trial of a bowl is predicted by the others to a tenth of this, and of a surrogate of real
# tunings to no better than twice this.
_MOST_SMOOTH_MISFIT = 0.01
# The model takes its own form for certain, and its errors are larger than it says. A promise needs
# more: real tunings fall off steeply beside their best trials.
_OVERCONFIDENCE, _DOUBT_OF_A_PROMISE = 1.5, 2.6
# A promise also allows for the runs that collapse, and for the surprises among this share of the
# trials, each with so many standard errors.
_PROMISING_SHARE, _SURE_OF_EXCESS, _SURE_OF_SURPRISE = 0.7, 1.3, 0.7
# In deviations of the targets.
_DISASTER = 1.5


class Trend:
    """It ``is_scattered`` if near neighbours differ beyond it, by noise or by luck, and the process
    is sure of the ``least_scatter``. It ``is_smooth`` if it predicts its trials all but exactly."""

    def __init__(
        self,
        space: Space,
        features: np.ndarray,
        values: np.ndarray,
        is_estimate: np.ndarray,
        collapses: Collapses,
        *,
        has_luck: bool,
        reruns_differ: bool,
    ) -> None:
        self.space, self.collapses, self._reruns_differ = space, collapses, reruns_differ
        rows = np.arange(0, len(values), 1 + (len(values) - 1) // MOST_FITTED)
        if not reruns_differ and len(values) > MOST_FITTED:
            rows = spread_out(features, MOST_FITTED, 0.0)
        rows = np.union1d(rows, [values.argmin(), values.argmax()])
        known = space, features[rows], values[rows]
        fit = plain = fit_warped(*known, float(values.min()), thorough=True)
        self.is_scattered = reruns_differ
        if has_luck or reruns_differ:
            lucky, ceiling = _fit_scattered(*known)
            errors = [_error(own, values[rows]) for own in (plain, lucky)]
            is_equal = len(rows) >= _LEAST_TO_COMPARE and errors[0] > _EQUAL_ERRORS * errors[1]
            is_plain = plain.process.noise > _PLAIN_SCATTER
            self.is_scattered |= bool(
                lucky.process.noise >= LEAST_SCATTER and (is_plain or is_equal)
            )
            if self.is_scattered:
                fit, values = lucky, np.minimum(values, ceiling)
        self.warp, targets = fit.warp, fit.warp.to_targets(values)
        known = space, features[rows], targets[rows]
        kernel, of_estimates, least_noise = average_kernel(
            *known, is_estimate[rows], fit.process.kernel, expects_scatter=self.is_scattered
        )
        self.process = GaussianProcess(features, targets, kernel, of_estimates * is_estimate)
        self.least_scatter = self.process.amplitude * least_noise**0.5
        misses = self.process.leave_one_out()[0]
        sizes = np.abs(misses[~is_estimate | is_estimate.all()])
        self.misfit, self.large_miss = np.quantile(sizes, [0.5, 0.75]).tolist()
        self.is_smooth = not self.is_scattered and self.misfit < _MOST_SMOOTH_MISFIT
        excess = collapses.excess + _SURE_OF_EXCESS * collapses.excess_error
        self._caution = excess + self._surprise(values, misses, is_estimate)

    def _surprise(self, values: np.ndarray, misses: np.ndarray, is_estimate: np.ndarray) -> float:
        """How much worse the promising trials were than the others foretold, at most."""
        foreseen = self.warp.to_values(self.process.targets - misses)
        # An estimate is too rough to surprise, unless it is among the worst.
        surprises = (values - foreseen) * (~is_estimate | (misses > _DISASTER))
        is_promising = foreseen <= np.quantile(foreseen, _PROMISING_SHARE)
        surprises, misses = surprises[is_promising], misses[is_promising]
        error = math.hypot(*(surprises - surprises.mean())) / len(surprises)
        # A disaster makes its neighbours look like good surprises, which must not cancel it.
        disasters = surprises * (misses > _DISASTER) / len(surprises)
        return max(
            float(surprises.mean()) + _SURE_OF_SURPRISE * error,
            float(disasters.sum()) + _SURE_OF_EXCESS * math.hypot(*disasters),
        )

    def at(self, points: np.ndarray) -> np.ndarray:
        """The mean values, collapses included."""
        means = self.process.means(self.space.embed(points))
        return self.warp.to_values(means) + self.collapses.excess

    def scatter_at(self, point: np.ndarray) -> float:
        """The standard deviation of trials around the trend, unless they collapse."""
        mean = self.process.means(self.space.embed(point[None]))
        return float(np.ptp(self.warp.to_values(mean + np.array([0, self.process.noise]))))

    def errors(self, points: np.ndarray, deviate: float = 1.0) -> np.ndarray:
        """How far the true trend may lie above the model's, or below for a negative deviate."""
        means, deviations = self.process.predict(self.space.embed(points))
        ends = self.warp.to_values(means + deviate * _OVERCONFIDENCE * deviations)
        return np.abs(ends - self.warp.to_values(means))

    def _of_reruns(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unless reruns are seen to differ, scatter may be luck, which does not average out."""
        means, deviations = self.process.predict(self.space.embed(points))
        luck = self.process.noise * (not self._reruns_differ)
        return means, np.hypot(_DOUBT_OF_A_PROMISE * deviations, luck)

    def cautious_values(self, points: np.ndarray, n_deviations: float = 1.0) -> np.ndarray:
        means, deviations = self._of_reruns(points)
        return self.warp.to_values(means + n_deviations * deviations) + self._caution

    def chances_below(self, points: np.ndarray, ceiling: float) -> np.ndarray:
        means, deviations = self._of_reruns(points)
        return ndtr((self.warp.to_targets(np.array(ceiling - self._caution)) - means) / deviations)


def _fit_scattered(
    space: Space, features: np.ndarray, values: np.ndarray
) -> tuple[Prediction, float]:
    """With the ceiling to which it clips the values."""
    ceiling = float(np.quantile(values, _UNCLIPPED_SHARE))
    values = np.minimum(values, ceiling := ceiling if ceiling > values.min() else np.inf)
    warp = Warp(values, float(values.min()), typical_gap(values - values.min(), 0.5))
    targets = warp.to_targets(values)
    kernel = fit_kernel(features, targets, space, is_smooth=False, thorough=True, is_lucky=True)
    return Prediction(GaussianProcess(features, targets, kernel), warp, has_floor=False), ceiling


def _error(model: Prediction, values: np.ndarray) -> float:
    """By how much the others typically miss a trial of the better half."""
    predicted = model.warp.to_values(model.process.targets - model.process.leave_one_out()[0])
    return float(np.median(np.abs(predicted - values)[values <= np.median(values)]))
