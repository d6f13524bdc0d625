"""The trials of a like task. Only the order of their results carries over."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.pareto import n_dominating
from optuna_roi.core.request import Belief
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.trials.axes import Axis, axis_of
from optuna_roi.trials.outcomes import Outcomes
from optuna_roi.trials.storage import constraints_of

# The model takes a spread of the best of so many trials, and of as many from all the rest.
_MOST_CONSIDERED = 500
# The start tries so many of its best settings, each this far from the better ones.
_HINTS, _HINT_GAP = 3, 0.3


def checked_trials(trials: Iterable[FrozenTrial]) -> tuple[FrozenTrial, ...]:
    kept = tuple(trials) if isinstance(trials, Iterable) else (trials,)
    for trial in kept:
        if not isinstance(trial, FrozenTrial):
            raise ValueError(
                f"source_trials must be trials, such as study.trials, not {type(trial).__name__}."
            )
    return tuple(trial for trial in kept if trial.state.is_finished() and trial.params)


class Source:
    """``trials`` are a sample that is dense among the best, best first."""

    def __init__(self, trials: Sequence[FrozenTrial], directions: Sequence[StudyDirection]) -> None:
        for trial in trials:
            if trial.state == TrialState.COMPLETE and len(trial.values) != len(directions):
                raise ValueError(
                    f"Source trial {trial.number} has {len(trial.values)} values, but this study "
                    f"has {len(directions)} objectives."
                )
        scores = _scores(trials, directions)
        order = scores.argsort(kind="stable")
        rest = order[_MOST_CONSIDERED:]
        order = np.append(order[:_MOST_CONSIDERED], rest[:: 1 + len(rest) // _MOST_CONSIDERED])
        self._trials, self._scores = [trials[index] for index in order.tolist()], scores[order]

    def first_value(self, name: str, distribution: BaseDistribution) -> list[Any]:
        """The best trial's that this range holds, in a list that is empty if there is none."""
        axis = axis_of(name, distribution)
        for trial, score in zip(self._trials, self._scores, strict=True):
            if score < math.inf and name in trial.params and axis.holds(trial.params[name]):
                return [axis.nearest(trial.params[name])]
        return []

    def belief(self, axes: Mapping[str, Axis | None], space: Space) -> Belief | None:
        from optuna_roi.model.gaussian_process import MOST_POINTS, GaussianProcess, fit_kernel
        from optuna_roi.model.neighbour_graph import RESOLUTION, spread_out
        from optuna_roi.model.warps import normal_scores

        # A number beyond our range stands on its end, but only where no trial inside says more.
        cells = [
            (axis.encode(trial.params[name]), not axis.holds(trial.params[name]))
            if axis is not None and name in trial.params
            else (math.nan, False)
            for trial in self._trials
            for name, axis in axes.items()
        ]
        points, is_outside = np.reshape(cells, (-1, len(axes), 2)).transpose(2, 0, 1)
        is_inside = ~is_outside.any(axis=1)
        rows = np.flatnonzero(is_inside | (is_inside.sum() < 2 * len(axes)))
        is_shared = ~np.isnan(points[rows]).all(axis=0)
        if not is_shared.any():
            return None
        rows = rows[spread_out(space.embed(points[rows]), MOST_POINTS, RESOLUTION)]
        features, scores = space.embed(points[rows]), self._scores[rows]
        if scores[0] == scores[-1]:
            return None
        targets = normal_scores(scores, scores)
        kernel = fit_kernel(features, targets, space, is_smooth=False)
        kernel = kernel._replace(scales=kernel.scales * is_shared[space.feature_axes])
        process, hints = GaussianProcess(features, targets, kernel), [0]
        for index in range(1, len(rows) // 3):
            if squared_distances(features[[index]], features[hints]).min() > _HINT_GAP**2:
                hints.append(index)
        return Belief(lambda own: process.means(space.embed(own)), points[rows[hints[:_HINTS]]])


def _scores(trials: Sequence[FrozenTrial], directions: Sequence[StudyDirection]) -> np.ndarray:
    """With several objectives, by how many of a sample each trial is dominated."""
    outcomes = Outcomes(directions, sorted({name for t in trials for name in constraints_of(t)}))
    results = [outcomes.score(trial) for trial in trials]
    scores = np.array([score for score, _ in results], dtype=float)
    if len(directions) > 1 and len(rows := np.flatnonzero(scores < len(trials) + 1)):
        objectives = np.array([results[row][1][0, : len(directions)] for row in rows])
        sample = objectives[:: 1 + len(rows) // _MOST_CONSIDERED]
        scores[rows] = n_dominating(sample, objectives)
    return scores
