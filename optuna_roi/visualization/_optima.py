"""The chart of ``plot_optima``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.study import Study

from optuna_roi.results.optima import Optimum, check_tolerance, optima_of, parameter_effects
from optuna_roi.results.reading import Reading
from optuna_roi.results.text.wording import MOST_PARAMETERS, shown
from optuna_roi.visualization._chart import (
    LINE_LENGTH,
    MARGIN,
    MOST_TICKS,
    Axis,
    Chart,
    Layer,
    Lines,
    Markers,
    Symbol,
    grid_of,
    short_text,
)
from optuna_roi.visualization._colours import GREY, INK, STRONG
from optuna_roi.visualization._scale import Scale, checked_parameters, leading_parameters

_TITLE = "Optima"
MOST_OPTIMA = 20
_EXTENT = "better half of its trials"
_EXTENT_COLOUR = "#aec7e8"
_FREE = "makes no difference"
_KINDS: dict[bool, tuple[str, Symbol]] = {
    True: ("converged", "circle"),
    False: ("not converged", "ring"),
}


def optima_chart(study: Study, params: Sequence[str] | None, tolerance: float | None) -> Chart:
    check_tolerance(tolerance)
    reading = Reading(study)
    return chart_of_optima(reading, optima_of(reading, tolerance), params)


def chart_of_optima(
    reading: Reading, found: Sequence[Optimum], params: Sequence[str] | None
) -> Chart:
    optima = found[:MOST_OPTIMA]
    trials = [trial for trial in reading.all_trials if trial.state.is_finished()]
    notes = []
    if len(found) > len(optima):
        notes.append(f"The best {len(optima)} of {len(found):,} optima.")
    if params is None:
        known = leading_parameters(
            [optimum.trial for optimum in optima], parameter_effects(reading)
        )
        idle = [n for n in known if all(n in o.free_params for o in optima if n in o.params)]
        if 0 < len(idle) < len(known):
            known = [name for name in known if name not in idle]
            notes.append(f"Free, and not shown: {short_text(', '.join(map(str, idle)), 60)}.")
        order = list(dict.fromkeys(name for optimum in optima for name in optimum.params))
        names = sorted(known[:MOST_PARAMETERS], key=order.index)
        if len(known) > len(names):
            notes.append(f"{len(names)} of {len(known)} parameters; choose others with params.")
    else:
        names = checked_parameters(params, trials)
    if not any(optimum.params for optimum in optima):
        return Chart(_TITLE, "The study has no complete, feasible trial with a parameter yet.")
    contents = [
        (scale.axis(MOST_TICKS, values_of(scale, optima)), _layers(scale, optima))
        for scale in (Scale(name, trials) for name in names)
    ]
    if any(optimum.uncertainty for optimum in optima):
        contents.append(_values(optima))
    ticks = {float(rank): f"{rank}: {o.value:.6g}" for rank, o in enumerate(optima, start=1)}
    panels, n_columns = grid_of(
        contents, Axis("Rank: value", (len(optima) + 0.5, 0.5), ticks=ticks)
    )
    n_rows = math.ceil(len(panels) / n_columns)
    size = (max(720, 360 + 200 * n_columns), 100 + n_rows * (130 + 18 * len(optima)))
    return Chart(_TITLE, " ".join(notes), panels, n_columns, size=size)


def values_of(scale: Scale, optima: Sequence[Optimum]) -> list[Any]:
    return [own.params[scale.name] for own in optima if scale.name in own.params]


def expectation_text(optimum: Optimum) -> str:
    return f"{optimum.expected_value:.6g} ± {optimum.uncertainty:.2g}"


def _values(optima: Sequence[Optimum]) -> tuple[Axis, list[Layer]]:
    """Where the bars of two optima overlap, the trials cannot tell which is better."""
    ranks = np.arange(1, len(optima) + 1)
    observed, expected, errors = np.transpose(
        [(o.value, o.expected_value, o.uncertainty) for o in optima]
    )
    ends = np.column_stack([expected - 2 * errors, expected + 2 * errors])
    bars = [np.column_stack([pair, [rank, rank]]) for pair, rank in zip(ends, ranks, strict=True)]
    hover = [f"expected {expectation_text(optimum)}" for optimum in optima]
    seen = np.array([value for value in (*ends.ravel(), *observed) if math.isfinite(value)])
    margin = MARGIN * np.ptp(seen)
    return Axis("Objective value", (seen.min() - margin, seen.max() + margin)), [
        Lines("two standard errors", STRONG[1], bars, width=2),
        Markers("expected", STRONG[1], np.column_stack([expected, ranks]), "diamond", 9, hover),
        Markers("best observed", INK, np.column_stack([observed, ranks]), "cross", 7),
    ]


def _layers(scale: Scale, optima: Sequence[Optimum]) -> list[Layer]:
    """An optimum that lacks a conditional parameter leaves its row empty."""
    name, label = scale.name, scale.label(LINE_LENGTH)
    ranked = [(rank, o) for rank, o in enumerate(optima, start=1) if name in o.params]
    bars = []
    for rank, optimum in ranked:
        if name in optimum.free_params:
            continue
        ends = scale.positions(optimum.extent.get(name, ()))
        spans = [(place - 0.3, place + 0.3) for place in ends] if scale.is_categorical else [ends]
        bars += [np.array([(x, rank) for x in span]) for span in spans if len(span)]
    layers: list[Layer] = [Lines(_EXTENT, _EXTENT_COLOUR, bars, width=6)] if bars else []
    limits = scale.axis(MOST_TICKS).limits or ()
    if free := [[(x, rank) for x in limits] for rank, o in ranked if name in o.free_params]:
        layers.append(Lines(_FREE, GREY, list(np.array(free)), width=2))
    for converged, (kind, symbol) in _KINDS.items():
        if part := [(rank, o) for rank, o in ranked if o.converged == converged]:
            x = scale.positions([optimum.params[name] for _, optimum in part])
            hover = [
                f"optimum {rank}, trial {o.trial.number}: {o.value:.6g}\n"
                f"{label} = {shown(o.params[name], 8)}"
                for rank, o in part
            ]
            points = np.column_stack([x, [rank for rank, _ in part]])
            layers.append(Markers(kind, STRONG[0], points, symbol, size=9, hover=hover))
    return layers
