"""The Pareto front, for each pair of objectives."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from optuna_roi.results.reading import Reading
from optuna_roi.results.summary import Summary
from optuna_roi.visualization._chart import (
    MARGIN,
    MOST_OBJECTIVES,
    Axis,
    Chart,
    Layer,
    Markers,
    Panel,
    Symbol,
)
from optuna_roi.visualization._colours import GREY, INK, STRONG
from optuna_roi.visualization._values import objective_names

# Beside the front's own span, so much more is shown on its worse side.
_HINTERLAND = 0.5


def values_text(names: Sequence[str], values: Sequence[float], separator: str) -> str:
    return separator.join(f"{name} = {own:.6g}" for name, own in zip(names, values, strict=True))


def front_chart(reading: Reading, summary: Summary) -> Chart:
    assert summary.knee is not None
    names, numbers = objective_names(reading.study), reading.history.numbers[reading.results]
    scores = reading.objectives(reading.results)
    is_front = np.isin(numbers, [setting.trial.number for setting in summary.front])
    best, worst = scores[is_front].min(axis=0), scores[is_front].max(axis=0)
    worst = np.where(worst > best, worst + _HINTERLAND * (worst - best), np.inf)
    worst = np.minimum(worst, scores.max(axis=0))
    margins = MARGIN * np.where(worst > best, worst - best, np.abs(best) + 1)
    limits = np.sort(np.array([best - margins, worst + margins]) * reading.signs, axis=0).T
    axes = [
        Axis(name, (low, high)) for name, (low, high) in zip(names, limits.tolist(), strict=True)
    ]
    values = scores * reading.signs
    hover = np.array(
        [
            f"trial {number}\n" + values_text(names, own, "\n")
            for number, own in zip(numbers.tolist(), values.tolist(), strict=True)
        ]
    )
    kinds: list[tuple[str, str, Symbol, int, np.ndarray]] = [
        ("other trial", GREY, "circle", 5, ~is_front),
        ("on the front", STRONG[0], "circle", 7, is_front),
        ("knee", INK, "star", 14, numbers == summary.knee.trial.number),
    ]
    panels = []
    for pair in itertools.combinations(range(len(names))[:MOST_OBJECTIVES], 2):
        layers: list[Layer] = [
            Markers(name, colour, values[is_own][:, pair], symbol, size, hover[is_own].tolist())
            for name, colour, symbol, size, is_own in kinds
            if is_own.any()
        ]
        panels.append(Panel(axes[pair[0]], axes[pair[1]], layers))
    notes = ["No feasible trial beats one on the front in every objective."]
    notes += ["Trials far behind it lie off the scale."] * bool((scores > worst).any())
    notes += [f"The first {MOST_OBJECTIVES} objectives are drawn."] * (len(names) > MOST_OBJECTIVES)
    return Chart("Pareto front", " ".join(notes), panels)
