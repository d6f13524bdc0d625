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
from optuna_roi.results.new_data import gain_on_baseline, on_new_data
from optuna_roi.results.optima import Optimum, check_tolerance, optima_by_period
from optuna_roi.results.ranges import with_ranges
from optuna_roi.results.reading import Reading, is_baseline_only
from optuna_roi.results.summary import Setting, Summary
from optuna_roi.results.verdict import UNSEEN_DIGITS, is_below, judge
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
        n_complete=len(reading.results) + sum(map(is_baseline_only, reading.all_trials)),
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
    best = reading.periods.ranked[0]
    is_best = best.scores <= best.history.best_score + UNSEEN_DIGITS * abs(best.history.best_score)
    verdict, last = judge(reading, given), best.trials[(is_best & ~best.is_pruned).argmax()].number
    if summary.optima and (first := summary.optima[0].trial.number) != last:
        is_tied = first in best.history.numbers[: best.history.size][is_best]
        verdict = verdict._replace(tied_trial=first if is_tied else None)
    if summary.on_new_data:
        verdict = verdict._replace(is_below_new_data=is_below(reading, summary.on_new_data))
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
        importances=_front_importances(reading.periods.latest),
    )


def _front_importances(reading: Reading) -> dict[str, float]:
    """The mean over the objectives."""
    from optuna_roi.model.analysis.study_model import StudyModel

    rows, total = reading.results, np.zeros(reading.space.dimension)
    for values in reading.objectives(rows).T[:_MOST_WEIGHED] if len(rows) else ():
        history = History(reading.space.dimension)
        history.append(reading.points[rows], values, rows)
        total += StudyModel(reading.space, history).effects.shares()
    return _by_name(reading, total, total)


def _by_name(reading: Reading, shares: np.ndarray, tie_break: np.ndarray) -> dict[str, float]:
    order = np.lexsort([-tie_break, -shares]).tolist() if shares.any() else []
    return {reading.own_name(axis): float(shares[axis] / shares.sum()) for axis in order}


def _tolerances(
    reading: Reading, latest: Reading, best: Optimum, given: float | None
) -> tuple[float, float]:
    """For the safe ranges, and for trials that count as good."""
    from optuna_roi.model.analysis import tolerances

    if given is not None:
        return given, given
    # A lone trial from another period has no scale of its own.
    model = latest.model if reading.model.trend is None and len(latest.results) else reading.model
    tolerance, widest = tolerances.of_ranges(model), tolerances.within_gap(model.gap, np.inf)
    if reading is latest and tolerance != widest:
        # The widest that still says something may leave room where this one does not.
        roomy = (
            own
            for own in sorted([tolerance, widest])
            if not with_ranges(reading, best, own, may_fit=True, is_current=True)[1]
        )
        tolerance = next(roomy, tolerance)
    return tolerance, tolerances.of_trials(model)


def _importances(latest: Reading) -> dict[str, float]:
    if not len(latest.results):
        return {}
    effects = latest.model.effects
    shares = effects.shares() * ~effects.free_axes(latest.history.best_row)
    return _by_name(latest, shares, effects.sizes)


def _with_optima(summary: Summary, whole: Reading) -> Summary:
    from optuna_roi.model.analysis.advice import alternatives
    from optuna_roi.results.periods import overstepped_ends

    found, latest = optima_by_period(whole, "observed"), whole.periods.latest
    reading, first = found[0]
    tolerance, slack = _tolerances(reading, latest, first, summary.tolerance)
    ranged = [
        with_ranges(
            period, own, tolerance, may_fit=at < _MOST_MODELLED, is_current=period is latest
        )
        for at, (period, own) in enumerate(found)
    ]
    tops = [reading.row_of(optimum.trial) for period, optimum in found if period is reading]
    model, best, importances = reading.model, tops[0], _importances(latest)
    others = alternatives(model, tops, slack) if reading is latest else []
    faster = dict([own] if (own := remarks.much_faster(reading, best, slack)) else [])
    typical = _typical_value(reading, best, first.expected_value)
    findings = summary._findings._replace(
        no_ranges=ranged[0][1],
        switches=tuple(remarks.switches(reading, importances)),
        removed_params=tuple(sorted(set(reading.names) - set(latest.names))) if whole.edits else (),
        shift=whole.periods.shift,
        collapse_chance=model.collapses.chance,
        n_ties=remarks.count_ties(reading),
        baseline=gain_on_baseline(whole, whole.row_of(first.trial), typical),
        may_be_overfitted=bool(
            model.scatter or not (first.converged or model.trend is None or model.trend.is_smooth)
        ),
        advice_trials=(latest.trials[0].number, latest.trials[-1].number) if whole.edits else None,
        as_good=tuple(
            remarks.as_good(reading, row, best, importances)._replace(seconds=faster.get(row))
            for row in dict.fromkeys([*faster, *others])
        ),
    )
    return dataclasses.replace(
        summary,
        tolerance=tolerance,
        noise=model.scatter * model.is_noisy,
        optima=[optimum for optimum, _ in ranged],
        importances=importances,
        alternatives=[_setting(reading.trials[row]) for row in others],
        widen=dict(overstepped_ends(first.trial)) or _widen(latest),
        _findings=findings,
        luck=model.scatter * (not model.is_noisy),
        typical_value=typical,
        on_new_data=on_new_data(reading, best),
    )


def _typical_value(reading: Reading, best: int, expected: float) -> float:
    model, sign = reading.model, reading.signs[0]
    if model.is_noisy or not model.scatter:
        return expected
    return sign * max(float(model.around(best).at(reading.points[[best]])[0]), sign * expected)


def _widen(reading: Reading) -> dict[str, str]:
    """Only today's ends can cut a top off."""
    from optuna_roi.model.analysis.advice import cut_ends

    if not len(reading.results) or not reading.model.has_ample_trials:
        return {}
    advice: dict[str, str] = {}
    for axis, end in cut_ends(reading.model, reading.history.best_row).items():
        name, side = reading.names[axis], ("low", "high")[end]
        own, latest = reading.axes[name], reading.latest_ranges[name]
        if (
            isinstance(own, NumberAxis)
            and getattr(own.distribution, side) == getattr(latest, side)
            and not _is_natural_end(own, is_high=bool(end))
        ):
            advice[reading.own_name(axis)] = side
    return advice


def _is_natural_end(axis: NumberAxis, *, is_high: bool) -> bool:
    """Nothing lies past 0, past the 1 of a fraction, or below the 1 of a count on a log scale."""
    low, high = axis.distribution.low, axis.distribution.high
    if is_high:
        return high == 0 or (low >= 0 and high == 1)
    return low == 0 or (low == 1 and axis.distribution.log and axis.distribution.step == 1)
