"""From a study to its summary."""

from __future__ import annotations

import copy
import dataclasses

import numpy as np
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_roi.core.history import History
from optuna_roi.core.pareto import non_dominated
from optuna_roi.results import remarks
from optuna_roi.results.findings import Findings
from optuna_roi.results.optima import check_tolerance, optima_by_period
from optuna_roi.results.ranges import safe_ranges
from optuna_roi.results.reading import Reading
from optuna_roi.results.summary import Setting, Summary
from optuna_roi.results.verdict import judge
from optuna_roi.trials.axes import NumberAxis

# In a long study each of the best optima gets a model of its own, and the others no ranges.
_MOST_MODELLED = 8
# Each objective takes a model of its own to tell which parameters matter.
_MOST_WEIGHED = 4


def summarize(study: Study, *, tolerance: float | None = None) -> Summary:
    """Return what a study has found, how far that can be trusted, and what to do next.

    It works on a study of any sampler, and evaluates nothing. With several objectives it gives
    the Pareto front, with its ends and its knee.

    Args:
        study: Any study.
        tolerance: How much worse than an optimum still counts as good, in the objective's units.
            The default is 2% of the way from the best value to a typical one, or what noise and
            luck call for if that is more. With several objectives only ``is_settled`` uses it.
    """
    check_tolerance(tolerance)
    return summary_of(Reading(study), tolerance)


def summary_of(reading: Reading, tolerance: float | None) -> Summary:
    study, given = reading.study, None if tolerance is None else float(tolerance)
    counts, is_front = remarks.count_states(reading), len(study.directions) > 1
    summary = Summary(
        study_name=study.study_name,
        directions=tuple(direction.name.lower() for direction in study.directions),
        n_trials=len(reading.all_trials),
        n_complete=len(reading.results),
        counts=counts,
        tolerance=None if is_front else given,
        _findings=Findings(
            metric_names=tuple(study.metric_names or ()),
            has_constraints=reading.has_constraints,
            failure_zones=tuple(remarks.failure_zones(reading)),
        ),
    )
    if not len(reading.results):
        return summary
    summary = _with_front(summary, reading) if is_front else _with_optima(summary, reading)
    verdict, last = judge(reading, given), reading.trials[reading.history.best_row].number
    if summary.front:
        last = max({own.values: own.trial.number for own in reversed(summary.front)}.values())
    findings = summary._findings._replace(
        verdict=verdict, last_gain_trial=last, uneven_seconds=remarks.uneven_seconds(reading)
    )
    return dataclasses.replace(summary, is_settled=verdict.reason == "settled", _findings=findings)


def _setting(trial: FrozenTrial) -> Setting:
    # What nobody changes is shared, as a front may have any number of trials.
    shared = trial.datetime_start, trial.datetime_complete, *trial.distributions.values()
    trial, values = copy.deepcopy(trial, {id(own): own for own in shared}), tuple(trial.values)
    value = values[0] if len(values) == 1 else None
    return Setting(value=value, values=values, params=dict(trial.params), trial=trial)


def _with_front(summary: Summary, reading: Reading) -> Summary:
    from optuna_roi.model.analysis.advice import knee

    distinct, places = np.unique(reading.objectives(reading.results), axis=0, return_inverse=True)
    members, places = non_dominated(distinct), places.ravel()
    order = places.argsort(kind="stable")
    order = order[np.isin(places[order], members)]
    front = [_setting(reading.trials[row]) for row in reading.results[order]]
    objectives = distinct[places[order]]
    return dataclasses.replace(
        summary,
        front=front,
        ends=[front[place] for place in objectives.argmin(axis=0)],
        knee=front[knee(objectives)],
        importances=_front_importances(reading.latest_period),
    )


def _front_importances(reading: Reading) -> dict[str, float]:
    """The mean over the objectives."""
    from optuna_roi.model.analysis.importances import find_effects
    from optuna_roi.model.analysis.overview import Overview

    rows, total = reading.results, np.zeros(reading.space.dimension)
    for values in reading.objectives(rows).T[:_MOST_WEIGHED] if len(rows) else ():
        history = History(reading.space.dimension)
        history.append(reading.points[rows], values, rows)
        overview = Overview(reading.space, history)
        total += find_effects(reading.space, history, overview, is_lucky=False).shares()
    return _by_name(reading, total, total)


def _by_name(reading: Reading, shares: np.ndarray, tie_break: np.ndarray) -> dict[str, float]:
    order = np.lexsort([-tie_break, -shares]).tolist() if shares.any() else []
    return {reading.own_name(axis): float(shares[axis] / shares.sum()) for axis in order}


def _with_optima(summary: Summary, whole: Reading) -> Summary:
    from optuna_roi.model.analysis.advice import alternatives
    from optuna_roi.model.analysis.importances import find_effects

    found = optima_by_period(whole, "observed")
    reading, first = found[0]
    given = summary.tolerance
    tolerance, slack = reading.default_tolerances if given is None else (given, given)
    optima, reasons = [], []
    for place, (period, optimum) in enumerate(found):
        ranges, reason = safe_ranges(period, optimum, tolerance, may_fit=place < _MOST_MODELLED)
        optima.append(dataclasses.replace(optimum, safe_ranges=ranges))
        reasons.append(reason)
    tops = [reading.row_of(optimum.trial) for period, optimum in found if period is reading]
    overview, best = reading.overview, tops[0]
    known = reading.space, reading.history, overview
    is_lucky = overview.process is not None and reading.posterior(best).is_scattered
    effects = find_effects(*known, is_lucky=is_lucky)
    shares = effects.shares(overview.free_axes(best))
    importances = _by_name(reading, shares, overview.effects)
    others = alternatives(*known, effects.are_shown, tops, slack)
    faster = dict([own] if (own := remarks.much_faster(reading, best, slack)) else [])
    findings = summary._findings._replace(
        no_ranges=reasons[0],
        switches=tuple(remarks.switches(reading, importances)),
        advice_trials=None
        if reading is whole
        else (reading.trials[0].number, reading.trials[-1].number),
        as_good=tuple(
            remarks.as_good(reading, row, best, importances)._replace(seconds=faster.get(row))
            for row in dict.fromkeys([*faster, *others])
        ),
    )
    return dataclasses.replace(
        summary,
        tolerance=tolerance,
        noise=reading.noise,
        optima=optima,
        importances=importances,
        alternatives=[_setting(reading.trials[row]) for row in others],
        widen=_widen(reading, best, shares > 0),
        _findings=findings,
        luck=reading.luck,
        typical_value=_typical_value(reading, best, first.expected_value),
    )


def _typical_value(reading: Reading, best: int, expected: float) -> float:
    if not reading.luck:
        return expected
    sign = reading.signs[0]
    return sign * max(reading.posterior(best).trend_at(reading.points[best]), sign * expected)


def _widen(reading: Reading, best: int, matters: np.ndarray) -> dict[str, str]:
    from optuna_roi.model.analysis.advice import cut_ends

    if reading.overview.process is None:
        return {}
    ends = cut_ends(reading.posterior(best), reading.points[best], matters)
    return {
        reading.own_name(axis): ("low", "high")[end]
        for axis, end in ends.items()
        if isinstance(own := reading.axes[reading.names[axis]], NumberAxis)
        and not _is_natural_end(own, is_high=bool(end))
    }


def _is_natural_end(axis: NumberAxis, *, is_high: bool) -> bool:
    """Nothing lies past 0, past the 1 of a fraction, or below the 1 of a count on a log scale."""
    low, high = axis.distribution.low, axis.distribution.high
    if is_high:
        return high == 0 or (low >= 0 and high == 1)
    return low == 0 or (low == 1 and axis.distribution.log and axis.distribution.step == 1)
