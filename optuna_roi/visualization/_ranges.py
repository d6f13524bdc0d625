"""The chart of ``plot_ranges``."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.scores import LARGEST_MEASURE
from optuna_roi.results.optima import Optimum, check_one_objective, check_tolerance
from optuna_roi.results.reading import Reading
from optuna_roi.results.remarks import is_infeasible
from optuna_roi.results.summarize import summary_of
from optuna_roi.results.summary import Summary
from optuna_roi.results.text.page import by_importance, importance_text
from optuna_roi.results.text.wording import MOST_PARAMETERS, shown
from optuna_roi.results.trends import Trend, trend_along
from optuna_roi.visualization._chart import (
    JITTER,
    MOST_DOTS,
    MOST_TICKS,
    SHOWN_SHARE,
    Areas,
    Axis,
    Chart,
    Layer,
    Lines,
    Markers,
    Symbol,
    grid_of,
)
from optuna_roi.visualization._colours import GREY, INK, STRONG
from optuna_roi.visualization._scale import Scale, checked_parameters, leading_parameters
from optuna_roi.visualization._values import ValueScale, log_ticks, objective_names

_TITLE = "Safe ranges"
_NAME_LENGTH = 28
# A long study shows so many of its best trials, and an even sample.
_BEST_TRIALS = 100
# The axis reaches over so many tolerances at least and at most.
_TOLERANCES = (3, 50)
# It also holds the band of scatter above a lucky best.
_LEAST_SCATTERS = 8
_HALF_CHOICE = 0.4
_SAFE, _BAND, _DOT, _TREND = "#cdeccd", "#1f77b433", "#7f7f7f", STRONG[0]
_ROWS: dict[str, tuple[str, Symbol]] = {
    "worse": (GREY, "circle"),
    "pruned": (GREY, "ring"),
    "infeasible": (STRONG[1], "cross"),
    "failed": (STRONG[3], "cross"),
}


def ranges_chart(study: Study, params: Sequence[str] | None, tolerance: float | None) -> Chart:
    check_tolerance(tolerance)
    reading = Reading(study)
    check_one_objective(reading, "plot_ranges")
    return chart_of_ranges(reading, summary_of(reading, tolerance), params)


def chart_of_ranges(whole: Reading, summary: Summary, params: Sequence[str] | None) -> Chart:
    names = None if params is None else checked_parameters(params, whole.trials)
    if not (summary.optima and summary.optima[0].params):
        return Chart(_TITLE, "The study has no complete, feasible trial with a parameter yet.")
    reading, best = whole.periods.ranked[0], summary.optima[0]
    rows = _shown_rows(reading)
    trials, notes = [reading.trials[row] for row in rows], []
    if names is None:
        known = _default_names(trials, summary)
        names = known[:MOST_PARAMETERS]
        if len(known) > len(names):
            notes.append(f"The {len(names)} most important of {len(known)} parameters.")
    if len(rows) < len(whole.trials):
        notes.append(f"{len(rows):,} of {len(whole.trials):,} trials are drawn.")
    trends = {name: trend_along(reading, best, name) for name in names}
    if any(trends.values()):
        notes.insert(0, "Along the trend, all other parameters keep their best values.")
    if summary._findings.no_ranges:
        notes.append("No range is shown to be safe.")
    dots = _Dots(reading, rows, summary)
    y = dots.scale.axis(objective_names(whole.study)[0])
    contents = []
    for name in names:
        scale = Scale(name, [best.trial, *trials] if _has(trials, name) else whole.trials)
        x = scale.axis(MOST_TICKS, [best.params[name]] if name in best.params else ())
        share = importance_text(summary, name)
        title = scale.label(_NAME_LENGTH) + f" ({share})" * bool(share)
        layers = [
            *_safe_layers(scale, summary, x, y, dots.scale),
            *_trend_layers(scale, trends[name], dots.scale, "noise" if summary.noise else "luck"),
            *dots.layers(scale),
            *_best_layers(scale, best),
        ]
        ticks = x.ticks or (log_ticks(*x.limits) if x.is_log and x.limits else None)
        contents.append((Axis(title, x.limits, x.is_log, ticks), layers))
    panels, n_columns = grid_of(contents, y)
    size = (max(720, 260 + 230 * n_columns), 100 + 300 * math.ceil(len(panels) / n_columns))
    return Chart(_TITLE, " ".join(notes), panels, n_columns, size=size)


def _has(trials: Sequence[FrozenTrial], name: str) -> bool:
    return any(name in trial.params for trial in trials)


def _default_names(trials: Sequence[FrozenTrial], summary: Summary) -> list[str]:
    """As in the summary's table, and without those that have one value."""
    names = leading_parameters(trials, {})
    varying = [
        name
        for name in names
        if name in summary.importances or len({repr(t.params.get(name)) for t in trials}) > 1
    ]
    return by_importance(summary, varying or names, summary.optima[0])


def _shown_rows(reading: Reading) -> np.ndarray:
    count = len(reading.trials)
    if count <= MOST_DOTS:
        return np.arange(count)
    even = np.linspace(0, count - 1, MOST_DOTS - _BEST_TRIALS).astype(int)
    return np.union1d(even, reading.history.ranked(reading.results)[:_BEST_TRIALS])


class _Dots:
    """The trials' heights, which are the same in every panel."""

    def __init__(self, reading: Reading, rows: np.ndarray, summary: Summary) -> None:
        sign, best = reading.signs[0], summary.optima[0]
        results = np.intersect1d(rows, reading.results)
        scores = reading.objectives(results)[:, 0]
        span = float(np.quantile(scores - scores.min(), SHOWN_SHARE))
        if summary.tolerance and not summary._findings.no_ranges:
            span = float(np.clip(span, *np.multiply(_TOLERANCES, summary.tolerance)))
            span += sign * (best.expected_value - best.value)
        span = max(span, _LEAST_SCATTERS * (summary.noise + summary.luck))
        span = min(span, float(np.ptp(scores))) or float(np.ptp(scores))
        self._kinds: dict[str, list[FrozenTrial]] = defaultdict(list)
        for row in rows.tolist():
            trial = reading.trials[row]
            self._kinds[_kind(reading, trial, scores.min() + span)].append(trial)
        start = sign * float(scores.min())
        others = [kind for kind in _ROWS if kind in self._kinds]
        self.scale = ValueScale(start, start + sign * span, sign, others)

    def layers(self, scale: Scale) -> Iterator[Layer]:
        rng = np.random.default_rng(0)
        size = 5 if sum(map(len, self._kinds.values())) <= MOST_DOTS / 4 else 3.5
        for kind, every in self._kinds.items():
            if not (trials := [trial for trial in every if scale.name in trial.params]):
                continue
            settings = [trial.params[scale.name] for trial in trials]
            x = scale.positions(settings)
            x += rng.uniform(-JITTER, JITTER, len(x)) * scale.is_categorical
            y = [self.scale.rows[kind] if kind in _ROWS else _value(own) for own in trials]
            hover = [
                f"trial {own.number}: {_outcome(own, kind)}\nat {shown(setting, 6)}"
                for own, setting in zip(trials, settings, strict=True)
            ]
            colour, symbol = _ROWS.get(kind, (_DOT, "circle"))
            name = "" if kind in _ROWS else kind
            yield Markers(name, colour, np.column_stack([x, y]), symbol, size, hover)


def _value(trial: FrozenTrial) -> float:
    return min(max(trial.values[0], -LARGEST_MEASURE), LARGEST_MEASURE)


def _kind(reading: Reading, trial: FrozenTrial, worst_score: float) -> str:
    if trial.state != TrialState.COMPLETE:
        return "pruned" if trial.state == TrialState.PRUNED else "failed"
    if is_infeasible(reading, trial):
        return "infeasible"
    return "trial" if reading.signs[0] * _value(trial) <= worst_score else "worse"


def _outcome(trial: FrozenTrial, kind: str) -> str:
    return f"{trial.values[0]:.6g}" if kind in ("trial", "worse") else kind


def _best_layers(scale: Scale, best: Optimum) -> Iterator[Layer]:
    if scale.name in best.params:
        setting = best.params[scale.name]
        point = np.array([[scale.positions([setting])[0], _value(best.trial)]])
        hover = [f"trial {best.trial.number}: {best.value:.6g}\nat {shown(setting, 6)}"]
        yield Markers("best trial", INK, point, "star", 11, hover)


def _safe_layers(
    scale: Scale, summary: Summary, x: Axis, y: Axis, values: ValueScale
) -> Iterator[Layer]:
    if summary._findings.no_ranges or x.limits is None or y.limits is None:
        return
    best, (bottom, top) = summary.optima[0], y.limits
    if (safe := best.safe_ranges.get(scale.name)) is not None:
        places = scale.positions(safe if scale.holds(safe) else [])
        spans = [places] if len(places) else []
        if scale.is_categorical:
            spans = [place + np.array([-_HALF_CHOICE, _HALF_CHOICE]) for place in places]
        boxes = [
            np.array([(a, bottom), (b, bottom), (b, top), (a, top)]) for a, b in spans if a < b
        ]
        if boxes:
            yield Areas("safe range", _SAFE, boxes)
    sign = 1 if summary.directions[0] == "minimize" else -1
    limit = np.array(best.expected_value + sign * (summary.tolerance or 0.0))
    if values.holds(limit):
        line = np.array([(end, limit) for end in x.limits])
        yield Lines("tolerance", STRONG[2], [line], is_dashed=True)


def _trend_layers(
    scale: Scale, trend: Trend | None, values: ValueScale, scatter: str
) -> Iterator[Layer]:
    if trend is None:
        return
    is_placed = np.array([scale.holds([setting]) for setting in trend.settings])
    x = np.full(len(is_placed), np.nan)
    x[is_placed] = scale.positions([own for own in trend.settings if scale.holds([own])])
    table = np.column_stack([x, trend.values, trend.lucky, trend.unlucky, trend.is_sure])
    if scale.is_categorical:  # Nothing lies between two choices.
        sides = np.outer([-_HALF_CHOICE, _HALF_CHOICE, np.nan], np.eye(table.shape[1])[0])
        table = (table[:, None] + sides).reshape(-1, table.shape[1])
    x, middle, lucky, unlucky, is_sure = table.T
    is_drawn = ~np.isnan(x) & values.holds(middle)
    is_sure = is_drawn & (is_sure == 1)
    bands = [
        np.column_stack(
            [[*x[run], *x[run][::-1]], values.clip(np.r_[lucky[run], unlucky[run][::-1]])]
        )
        for run in _runs(is_sure & (lucky != unlucky))
    ]
    if bands:
        yield Areas(scatter, _BAND, bands)
    line = np.column_stack([x, values.clip(middle)])
    # The unsure stretches reach to their sure neighbours, so that the line has no gap.
    is_unsure = is_drawn & (np.convolve(is_drawn & ~is_sure, np.ones(3))[1:-1] > 0)
    if runs := _runs(is_unsure):
        yield Lines("trend, unsure", _TREND, [line[run] for run in runs], 1.5, is_dashed=True)
    if runs := _runs(is_sure):
        yield Lines("trend", _TREND, [line[run] for run in runs], 2.5)


def _runs(is_in: np.ndarray) -> list[slice]:
    """The stretches of two or more in a row."""
    edges = np.flatnonzero(np.diff(np.r_[False, is_in, False])).reshape(-1, 2)
    return [slice(start, stop) for start, stop in edges.tolist() if stop - start > 1]
