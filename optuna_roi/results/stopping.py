"""A callback that ends a study once little is left to gain."""

from __future__ import annotations

import logging

import numpy as np
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_roi.core.pareto import non_dominated
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.results.optima import check_tolerance
from optuna_roi.results.reading import Reading
from optuna_roi.results.summarize import look_out
from optuna_roi_adapters.toolkit import public

# Gains come ever more rarely, so patience is a share of the study. This much of it must have
# gained less than this share of the tolerance.
_QUIET_SHARE, _QUIET_GAIN = 0.6, 0.5
# Fewer results than this, for each parameter and one more, may all have missed a better hill.
_RESULTS_PER_PARAMETER, _LEAST_RESULTS, _ENOUGH_RESULTS = 8, 30, 200
# The study goes on while the model gives some point this chance to gain more than the tolerance.
_PROMISING = 0.25
# A look reads the whole study, so it waits until that has grown by about this share.
_GROWTH = 1 / 20


@public
class StopWhenConverged:
    """A callback for ``study.optimize`` that stops when little more is left to gain.

    It stops once the later three fifths of the results have gained less than half of
    ``tolerance``, and a model of them sees no point that is likely to gain more than it. Under
    ``goal="all_optima"`` or ``"local_optima"``, they must also have brought no new optimum. With
    several objectives, they must not have moved the front. It logs why through Optuna's logger,
    keeps no state, and works with any sampler.

    Args:
        tolerance: A gain too small to matter, in the objective's units. The default is that of
            ``summarize``, and is found for each objective by itself.
    """

    def __init__(self, tolerance: float | None = None) -> None:
        check_tolerance(tolerance)
        self._tolerance = tolerance

    def __call__(self, study: Study, trial: FrozenTrial) -> None:
        count = trial.number + 1
        period = 2 ** int(max(_GROWTH * count, 1)).bit_length() // 2
        if count >= _LEAST_RESULTS and count % period == 0 and (reason := self._reason(study)):
            logging.getLogger("optuna.roi").info("Stopping after %d trials: %s.", count, reason)
            study.stop()

    def _reason(self, study: Study) -> str | None:
        reading = Reading(study)
        history = reading.history
        rows = np.flatnonzero(history.scores[: history.size] <= LARGEST_VALUE)
        n_active = (~np.isnan(history.points[rows])).sum(axis=1).max(initial=0)
        n_results = len(rows) + reading.n_pruned
        if n_results < min(_RESULTS_PER_PARAMETER * (n_active + 1), _ENOUGH_RESULTS) or not len(
            rows
        ):
            return None
        # Trials that failed or were infeasible showed nothing, so they do not count as patience.
        split = max(1, round((1 - _QUIET_SHARE) * len(rows)))
        if len(rows) - split < _RESULTS_PER_PARAMETER:
            return None
        if len(study.directions) > 1:
            return self._front_is_still(reading, rows, split)
        goal = getattr(getattr(study.sampler, "_settings", None), "goal", "best")
        return self._value_is_still(reading, rows, split, goal)

    def _value_is_still(
        self, reading: Reading, rows: np.ndarray, split: int, goal: str
    ) -> str | None:
        from optuna_roi.analysis.advice import best_chance

        history = reading.history
        gain = history.scores[rows[:split]].min() - history.best_score
        # Such a gain is beyond any noise, and needs no model to judge it.
        if gain > (self._tolerance or 0) + np.ptp(np.percentile(history.scores[rows], [0, 75])):
            return None
        outlook, default, noise = look_out(reading)
        tolerance = default if self._tolerance is None else self._tolerance
        # With all values alike there is nothing to say what is left.
        if outlook is None or gain > _QUIET_GAIN * tolerance + noise:
            return None
        # The model sees no finer than the default tolerance. Smaller gains are left to patience.
        ceiling = float(reading.overview.levels.min()) - max(tolerance, default)
        if best_chance(outlook, history.points[[history.best_row]], ceiling) > _PROMISING:
            return None
        reason = (
            f"the last {len(rows) - split} results gained {gain:.2g}, and no point is likely to "
            f"gain more than the tolerance of {tolerance:g}"
        )
        if goal == "best":
            return reason
        n_optima = _n_old_optima(reading, rows[split], tolerance + noise, goal)
        return f"{reason}; no new optimum has joined the {n_optima} found" if n_optima else None

    def _front_is_still(self, reading: Reading, rows: np.ndarray, split: int) -> str | None:
        from optuna_roi.analysis.outlook import default_tolerance, usual_spread

        results = reading.objectives(rows)
        space, points = reading.space, reading.history.points[rows]
        tolerances = [
            default_tolerance(usual_spread(space, points, own))
            if self._tolerance is None
            else self._tolerance
            for own in results.T
        ]
        before = results[non_dominated(results[:split])] - tolerances
        if all((before <= now).all(axis=1).any() for now in results[non_dominated(results)]):
            return f"the last {len(rows) - split} results moved the front by less than {tolerances}"
        return None


def _n_old_optima(reading: Reading, first_late: int, tolerance: float, goal: str) -> int:
    """The number of wanted optima, or 0 if one of them was first reached from that row on."""
    from optuna_roi.analysis.distinct import find_optima, hill_members

    space, history, overview = reading.space, reading.history, reading.overview
    within = tolerance if goal == "all_optima" else np.inf
    found = find_optima(space, history, overview, reading.arm_of_row, reading.fates, within)
    tops, levels = [optimum.row for optimum in found], overview.levels
    for top, members in zip(tops, hill_members(space, history, overview, tops), strict=True):
        if members[levels[members] <= levels[top] + tolerance].min() >= first_late:
            return 0
    return len(tops)
