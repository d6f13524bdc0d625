"""Whether a study has settled, for the callback and for the summary."""

from __future__ import annotations

import math

import numpy as np

from optuna_roi.core.pareto import non_dominated
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.results.findings import Verdict
from optuna_roi.results.reading import Reading
from optuna_roi.study.record import read_record

# Gains come ever more rarely, so patience is a share of the study. This much of it must have
# gained less than this share of the tolerance.
_QUIET_SHARE, _QUIET_GAIN = 0.6, 0.5
# Fewer results than this, for each parameter and one more, may all have missed a better hill.
_RESULTS_PER_PARAMETER, _ENOUGH_RESULTS = 8, 200
LEAST_TRIALS = 30
# As a share of the best value. A twin gains less, by chance.
UNSEEN_DIGITS = 1e-7
# Of the interval on new data: about one standard error.
_UNSEEN_SHARE = 0.2


def judge(whole: Reading, tolerance: float | None) -> Verdict:
    reading = whole.periods.latest
    is_front = len(reading.signs) > 1
    # A pruned trial has shown that its setting is no better. A failure has shown nothing.
    rows = np.flatnonzero(reading.scores <= LARGEST_VALUE)
    if not len(reading.results):
        return Verdict("no_result")
    if reading.reports_oppose_values:
        return Verdict("reports_opposed")
    results = reading.objectives(rows) if is_front else reading.scores[rows, None]
    if len(rows) > 1 and (results == results[0]).all():
        return Verdict("all_alike")
    if is_front:
        rows = rows[~_are_penalties(reading.points[rows], results)]
    late = rows[max(1, round((1 - _QUIET_SHARE) * len(rows))) :]
    # Patience starts again with a parameter or a range that came so late.
    start = reading.last_change if len(late) and reading.last_change >= late[0] else 0
    rows = rows[rows >= start]
    late = rows[max(1, round((1 - _QUIET_SHARE) * len(rows))) :]
    n_active = (~np.isnan(reading.points[rows])).sum(axis=1).max(initial=0)
    n_results = len(np.union1d(rows, start + np.flatnonzero(reading.is_pruned[start:])))
    n_more = max(
        LEAST_TRIALS - (len(reading.trials) - start),
        min(_RESULTS_PER_PARAMETER * (int(n_active) + 1), _ENOUGH_RESULTS) - n_results,
        math.ceil((_RESULTS_PER_PARAMETER - len(late)) / _QUIET_SHARE),
    )
    if n_more > 0:
        is_restarted = start or whole.edits or whole.periods.shift
        since = reading.trials[start].number if is_restarted else None
        return Verdict("too_few", since_trial=since, n_more=n_more)
    verdict = (
        _judge_front(reading, rows, late, tolerance)
        if is_front
        else _judge_value(reading, late, tolerance)
    )
    if verdict.reason in ("settled", "promising") and _is_held_back(whole):
        is_promising = verdict.reason == "promising"
        return Verdict("promising" if is_promising else "costly_untried", is_held_back=True)
    return verdict


def is_below(whole: Reading, on_new_data: tuple[float, float]) -> bool:
    """Whether what is left to gain would be lost within this interval."""
    from optuna_roi.model.analysis.advice import possible_gain

    reading = whole.periods.latest
    if not len(reading.results) or not reading.model.has_ample_trials:
        return False
    gain = possible_gain(reading.model, shuns_untried=False)
    return gain < _UNSEEN_SHARE * (on_new_data[1] - on_new_data[0])


def _is_held_back(reading: Reading) -> bool:
    """As the latest of our trials says, unless most of the study has come since."""
    later = reading.trials[len(reading.trials) // 2 :]
    latest = next(filter(None, map(read_record, reversed(later))), None)
    return latest is not None and latest.is_held_back


def _are_penalties(points: np.ndarray, results: np.ndarray) -> np.ndarray:
    from optuna_roi.model.walls import find_walls

    # A wall shows only above a few real results. Until then it is the worst value, repeated.
    is_worst = (results == results.max(axis=0)).all(axis=1)
    is_wall = np.any([find_walls(points, own) for own in results.T], axis=0)
    return is_wall | (is_worst & (is_worst.sum() > 1))


def _judge_value(reading: Reading, late: np.ndarray, given: float | None) -> Verdict:
    from optuna_roi.model.analysis.advice import possible_gain
    from optuna_roi.model.analysis.tolerances import of_trials, within_gap

    history, scores = reading.history, reading.scores
    gain = scores[: late[0]].min() - history.best_score
    gain *= gain > UNSEEN_DIGITS * abs(history.best_score)
    gaining = Verdict("still_gaining", len(late), float(gain))
    # Such a gain is beyond any noise, and needs no model to judge it.
    if gain > (given or 0) + np.ptp(np.percentile(scores[scores <= LARGEST_VALUE], [0, 75])):
        return gaining
    if reading.model.trend is None:
        return Verdict("no_model")
    model, default = reading.model, of_trials(reading.model)
    tolerance = default if given is None else given
    # More draws find a luckier one, which is no gain of the trend.
    if gain > _QUIET_GAIN * tolerance + model.scatter:
        return gaining
    # With a cost, ground may be untried for its price alone.
    bound = possible_gain(model, shuns_untried=not reading.task.has_cost)
    if bound > max(tolerance, default):
        return Verdict("unclear") if model.scatter > default else Verdict("promising", bound=bound)
    if bound > tolerance and not model.scatter:
        # The model sees no finer, but trials that have closed in on a top do.
        if not reading.tops(0.0)[0].converged:
            return Verdict("promising")
        bound = tolerance
    bound = max(bound, within_gap(model.gap) if given is None else given)
    settled = gaining._replace(reason="settled", bound=bound)
    if reading.task.goal == "best":
        return settled
    n_optima = _n_old_optima(reading, late[0], tolerance + model.scatter * model.is_noisy)
    return settled._replace(n_optima=n_optima) if n_optima else Verdict("new_optimum", len(late))


def _judge_front(
    reading: Reading, rows: np.ndarray, late: np.ndarray, given: float | None
) -> Verdict:
    from optuna_roi.model.analysis.evidence import typical_value
    from optuna_roi.model.analysis.tolerances import within_gap

    results, points = reading.objectives(rows), reading.points[rows]
    gaps = (typical_value(reading.space, points, own) - own.min() for own in results.T)
    tolerances = [within_gap(gap) if given is None else given for gap in gaps]
    before = results[non_dominated(results[: -len(late)])] - tolerances
    # What the shifted front of before dominates or equals drops out, as it comes later.
    if non_dominated(np.vstack([before, results[-len(late) :]])).max() < len(before):
        return Verdict("settled", len(late), front_steps=tuple(tolerances))
    return Verdict("front_moving", len(late))


def _n_old_optima(reading: Reading, first_late: int, tolerance: float) -> int:
    """The number of wanted optima, or 0 if one of them was first reached from that row on."""
    from optuna_roi.model.analysis.distinct import hill_members

    found = reading.tops(tolerance if reading.task.goal == "all_optima" else np.inf)
    tops, levels = [optimum.row for optimum in found], reading.model.levels
    hills = hill_members(reading.model, tops)
    for top, members in zip(tops, hills, strict=True):
        if members[levels[members] <= levels[top] + tolerance].min() >= first_late:
            return 0
    return len(tops)
