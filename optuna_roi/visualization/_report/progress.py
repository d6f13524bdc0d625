"""The best value so far, by trial and by time."""

from __future__ import annotations

import numpy as np

from optuna_roi.results.reading import Reading
from optuna_roi.results.remarks import count_states
from optuna_roi.visualization._chart import (
    MOST_OBJECTIVES,
    SHOWN_SHARE,
    Axis,
    Chart,
    Layer,
    Lines,
    Markers,
    Panel,
)
from optuna_roi.visualization._colours import GREY, STRONG
from optuna_roi.visualization._values import ValueScale, objective_names

_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_LEAST_UNITS = 2
_NOT_DRAWN = ("pruned", "failed", "infeasible")
# Over so wide a span of losses, the late gains show only on a logarithmic axis.
_LOG_RATIO = 1000


def seconds_at_ends(spans: np.ndarray) -> np.ndarray:
    """How long the study had been at work as each trial ended. Pauses do not count.

    It is NaN for a trial that has no duration.
    """
    seconds, rows = np.full(len(spans), np.nan), np.flatnonzero(~np.isnan(spans[:, 0]))
    if not len(rows):
        return seconds
    rows = rows[spans[rows, 0].argsort(kind="stable")]
    starts, ends = spans[rows].T
    pauses = np.maximum(starts - np.r_[starts[0], np.maximum.accumulate(ends)[:-1]], 0)
    seconds[rows] = ends - starts[0] - pauses.cumsum()
    return seconds


def progress_chart(reading: Reading) -> Chart:
    """The study must have a result."""
    rows, seconds = reading.results, seconds_at_ends(reading.spans)
    numbers = reading.history.numbers[rows]
    courses = [("Trial", numbers.astype(float), float(reading.trials[-1].number))]
    note = "The trials have no durations."
    if np.isfinite(seconds[rows]).any():
        total = float(np.nanmax(seconds))
        unit = next(
            (name for name, own in _UNITS.items() if total >= _LEAST_UNITS * own), "seconds"
        )
        # An added trial was known from the start.
        ends = np.nan_to_num(seconds[rows]) / _UNITS[unit]
        courses.append((f"Time in {unit}", ends, total / _UNITS[unit]))
        note = "Time counts while any trial is running."
    panels, is_cut = [], False
    objectives = zip(
        objective_names(reading.study), reading.signs, reading.objectives(rows).T, strict=True
    )
    for name, sign, scores in list(objectives)[:MOST_OBJECTIVES]:
        worst = np.quantile(scores, SHOWN_SHARE, method="higher")
        worst = worst if worst > scores.min() else scores.max()
        y, is_shown = (
            ValueScale(sign * scores.min(), sign * worst, sign, ()).axis(name),
            scores <= worst,
        )
        if sign > 0 and 0 < _LOG_RATIO * scores.min() < worst:
            y, is_shown = Axis(name, is_log=True), np.ones(len(scores), dtype=bool)
        is_cut |= not is_shown.all()
        hover = [
            f"trial {number}: {sign * score:.6g}"
            for number, score in zip(numbers[is_shown], scores[is_shown], strict=True)
        ]
        for title, places, end in courses:
            dots = np.column_stack([places, sign * scores])[is_shown]
            layers: list[Layer] = [
                Markers("trial", GREY, dots, size=5, hover=hover),
                Lines("best so far", STRONG[0], [_steps(places, scores, end) * [1, sign]], 2.5),
            ]
            margin = 0.03 * end or 1.0
            ticks = (
                {float(own): str(own) for own in range(int(end) + 1)}
                if title == "Trial" and end < 6
                else None
            )
            panels.append(Panel(Axis(title, (-margin, end + margin), ticks=ticks), y, layers))
    note += " The worst trials lie off the scale." * is_cut
    counts = count_states(reading)
    if others := [f"{counts[state]:,} {state}" for state in _NOT_DRAWN if counts[state]]:
        note += f" Trials without a result are not drawn: {', '.join(others)}."
    return Chart("Progress", note, panels)


def _steps(places: np.ndarray, scores: np.ndarray, end: float) -> np.ndarray:
    order = places.argsort(kind="stable")
    best = np.minimum.accumulate(scores[order])
    gains = np.flatnonzero(np.r_[True, best[1:] < best[:-1]])
    x = np.r_[places[order][gains].repeat(2)[1:], end]
    return np.column_stack([x, best[gains].repeat(2)])
