"""From a study to its summary."""

from __future__ import annotations

import copy
import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_roi.core.pareto import non_dominated
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.results.optima import Optimum, check_tolerance, read_optima
from optuna_roi.results.reading import Reading
from optuna_roi.results.summary import Setting, Summary
from optuna_roi.study.parameters.axes import ChoiceAxis, NumberAxis

if TYPE_CHECKING:
    from optuna_roi.analysis.outlook import Outlook
    from optuna_roi.analysis.safe_ranges import SafeBox

# In a long study each of the best optima gets a model of its own, and the others no ranges.
_MOST_MODELLED = 8


def summarize(study: Study, *, tolerance: float | None = None) -> Summary:
    """Return a study's optima with their safe ranges, its alternatives and the ranges to widen.

    It works on a study of any sampler, and evaluates nothing. With several objectives it gives
    the ends and the knee of the front.

    Args:
        study: Any study.
        tolerance: How much worse than an optimum still counts as good, in the objective's units.
            The default is 2% of the way from the best value to a typical one, or twice the noise
            if that is more. It has no use with several objectives.
    """
    check_tolerance(tolerance)
    reading = Reading(study)
    history = reading.history
    rows = np.flatnonzero(history.scores[: history.size] <= LARGEST_VALUE)
    summary = Summary(
        study_name=study.study_name,
        directions=tuple(direction.name.lower() for direction in study.directions),
        n_trials=reading.n_trials,
        n_complete=len(rows),
        tolerance=None if tolerance is None or len(study.directions) > 1 else float(tolerance),
    )
    if not len(rows):
        return summary
    if len(study.directions) > 1:
        return dataclasses.replace(summary, **_front(reading, rows))
    return dataclasses.replace(summary, **_landscape(reading, summary.tolerance))


def _setting(trial: FrozenTrial) -> Setting:
    trial, values = copy.deepcopy(trial), tuple(trial.values)
    value = values[0] if len(values) == 1 else None
    return Setting(value=value, values=values, params=dict(trial.params), trial=trial)


def _front(reading: Reading, rows: np.ndarray) -> dict[str, Any]:
    from optuna_roi.analysis.advice import knee

    objectives = reading.objectives(rows)
    members = non_dominated(objectives)
    picks = [*objectives[members].argmin(axis=0), knee(objectives[members])]
    *ends, middle = (_setting(reading.trials[rows[members[pick]]]) for pick in picks)
    return {"ends": ends, "knee": middle}


def look_out(reading: Reading) -> tuple[Outlook | None, float, float]:
    """A model around the best trial if one can be had, the default tolerance, and the noise."""
    from optuna_roi.analysis.outlook import Outlook, default_tolerance, usual_spread

    space, history, overview = reading.space, reading.history, reading.overview
    outlook, noise = None, 0.0
    if overview.process is not None:
        outlook = Outlook(space, history, overview, history.best_row)
        noise = outlook.noise_at(float(overview.levels.min()))
    rows = np.flatnonzero(~overview.has_no_value)
    spread = usual_spread(space, history.points[rows], history.scores[rows])
    return outlook, default_tolerance(spread, noise), noise


def _landscape(reading: Reading, tolerance: float | None) -> dict[str, Any]:
    from optuna_roi.analysis import advice
    from optuna_roi.analysis.outlook import Outlook
    from optuna_roi.analysis.safe_ranges import SafeBox, safe_box

    space, history, overview = reading.space, reading.history, reading.overview
    outlook, default, noise = look_out(reading)
    tolerance = default if tolerance is None else tolerance
    points, optima, tops = history.points[: history.size], [], list[int]()
    for optimum in read_optima(reading, "observed"):
        row = history.row_of(optimum.trial.number)
        assert row is not None
        box = SafeBox.of_point(space, points[row])
        if outlook is not None and (overview.is_whole or len(tops) < _MOST_MODELLED):
            own = (
                Outlook(space, history, overview, row)
                if tops and not overview.is_whole
                else outlook
            )
            level = reading.signs[0] * optimum.expected_value
            box = safe_box(own, points[row], level, tolerance, points)
        tops.append(row)
        optima.append(dataclasses.replace(optimum, safe_ranges=_ranges(reading, optimum, box)))
    ends = advice.cut_ends(outlook, points[tops[0]], overview.free_axes(tops[0])) if outlook else {}
    others = advice.alternatives(history, overview, np.greater(space.choices, 0), tops, tolerance)
    names = {str(name): name for name in optima[0].params}
    return {
        "tolerance": tolerance,
        "noise": noise,
        "optima": optima,
        "alternatives": [_setting(reading.trials[row]) for row in others],
        "widen": {names[reading.names[axis]]: ("low", "high")[end] for axis, end in ends.items()},
    }


def _ranges(reading: Reading, optimum: Optimum, box: SafeBox) -> dict[str, Any]:
    """In the parameters' own units, within the ranges that the optimum's trial had."""
    ranges: dict[str, Any] = {}
    for name, value in optimum.params.items():
        own, axis = optimum.trial.distributions[name], reading.axes.get(str(name))
        index = reading.names.index(str(name)) if axis else 0
        is_known = axis is not None and not np.isnan(box.low[index])
        if isinstance(own, CategoricalDistribution):
            ranges[name] = [value]
            if is_known and isinstance(axis, ChoiceAxis):
                low, high = box.low[index], box.high[index]
                places = box.choices.get(index, (low, high))
                ranges[name] = [
                    choice
                    for choice in own.choices
                    if (place := axis.encode(choice)) in places
                    or (index not in box.choices and low <= place <= high)
                ]
        elif is_known and isinstance(axis, NumberAxis) and box.low[index] < box.high[index]:
            low, high = (_number_at(axis, float(end[index])) for end in (box.low, box.high))
            low, high = max(low, vars(own)["low"]), min(high, vars(own)["high"])
            ranges[name] = min(low, value), max(high, value)
        else:
            ranges[name] = value, value
    return ranges


def _number_at(axis: NumberAxis, position: float) -> Any:
    """The very end of a range, where a suggestion would stay a hair inside."""
    ends = {0.0: axis.distribution.low, 1.0: axis.distribution.high}
    return ends[position] if position in ends else axis.decode(position)
