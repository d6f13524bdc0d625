"""How much each parameter moves the trend."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_MEASURE
from optuna_roi.core.space import Space, filled
from optuna_roi.model.analysis.overview import Overview, without_axis
from optuna_roi.model.gaussian_process import GaussianProcess
from optuna_roi.model.scatter import fit_trend

# An effect is shown by these log odds, which luck gave an idle parameter in one tuning of twenty.
_EVIDENCE = 2.0
# Each range is swept in so many steps from so many trials, most of them good ones.
_STEPS, _MOST_CHOICES, _SWEPT_TRIALS = 9, 64, 20


class Effects(NamedTuple):
    """Per axis: how far the trend varies along it, and whether the trials show that it does."""

    sizes: np.ndarray
    are_shown: np.ndarray

    def shares(self, is_free: np.ndarray | bool = False) -> np.ndarray:
        """They sum to 1, or are all 0."""
        sizes = self.sizes * self.are_shown
        if (kept := np.where(is_free, 0.0, sizes)).any():
            sizes = kept
        return sizes / (sizes.sum() or 1.0)


def find_effects(space: Space, history: History, overview: Overview, *, is_lucky: bool) -> Effects:
    if (process := overview.process) is None:
        return Effects(np.zeros(space.dimension), ~overview.is_idle)
    points, scores = history.points[overview.modelled], history.scores[overview.modelled]
    features = process.features
    if is_lucky:
        values = scores.clip(-LARGEST_MEASURE, LARGEST_MEASURE)
        process = fit_trend(space, features, values).process
    misfits = [
        GaussianProcess(features, process.targets, without_axis(process.kernel, space, axis)).misfit
        for axis in range(space.dimension)
    ]
    are_shown = np.greater(misfits, process.misfit + _EVIDENCE)
    for condition in space.conditions[::-1]:
        are_shown[condition.parent] |= are_shown[condition.axis]
    are_shown &= ~overview.is_idle
    sizes = _sizes(space, process, points[process.fitted.argsort()])
    return Effects(sizes, are_shown if are_shown.any() else ~overview.is_idle)


def _sizes(space: Space, process: GaussianProcess, ranked: np.ndarray) -> np.ndarray:
    """The deviation of the trend along each axis. It is 0 from a trial that lacks the axis."""
    starts = ranked[np.unique(np.geomspace(1, len(ranked), _SWEPT_TRIALS).astype(int) - 1)]
    # A parameter that a sweep switches on gets its value in the best trial that has it.
    usual = filled(ranked[np.isnan(ranked).argmin(axis=0), np.arange(space.dimension)])
    is_switched = np.isin(np.arange(space.dimension), [own.axis for own in space.conditions])
    sizes = np.zeros(space.dimension)
    for axis in range(space.dimension):
        places = np.linspace(0, 1, _STEPS)
        if space.choices[axis]:
            places = np.unique(filled(ranked[:, axis], usual[axis]))[:_MOST_CHOICES]
        sweeps = np.repeat(np.where(is_switched, filled(starts, usual), starts), len(places), 0)
        sweeps[:, axis] = np.tile(places, len(starts))
        means = process.means(space.features(sweeps)).reshape(len(starts), -1)
        sizes[axis] = np.mean(means.std(axis=1) * ~np.isnan(starts[:, axis]))
    return sizes
