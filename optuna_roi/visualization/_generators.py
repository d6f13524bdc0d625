"""The chart of ``plot_allocation(by="generator")``."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from optuna.study import Study

from optuna_roi.results.origins import Origin, origins
from optuna_roi.visualization._chart import Axis, Chart, Layer, Markers, Panel, Symbol
from optuna_roi.visualization._colours import GREY, INK, STRONG

_TITLE = "Trials by generator"
_NONE = "none"


def generators_chart(study: Study) -> Chart:
    trials, made_by = origins(study), defaultdict(list)
    for origin in trials:
        made_by[origin.generator or _NONE].append(origin)
    if not made_by.keys() - {_NONE}:
        return Chart(_TITLE, "ROISampler has chosen no trial of this study yet.")
    layers: list[Layer] = []
    ticks, gains = {}, []
    for row, ((name, own), colour) in enumerate(zip(made_by.items(), itertools.cycle(STRONG))):
        gained = [origin for origin in own if origin.has_gained]
        gains += [(origin, row) for origin in gained]
        ticks[float(row)] = f"{name}: {len(gained):,} of {len(own):,}"
        places = [(origin, row) for origin in own]
        layers.append(_markers(name, GREY if name == _NONE else colour, places, "circle", 6))
    if gains:
        layers.insert(0, _markers("gained", INK, gains, "ring", 12))
    last = trials[-1].number
    panel = Panel(
        Axis("Trial", (-0.5 - 0.02 * last, 0.5 + 1.02 * last)),
        Axis("Gains of its trials", (len(ticks) - 0.5, -0.5), ticks=ticks),
        layers,
    )
    gain = "set a new best value" if len(study.directions) == 1 else "joined the Pareto front"
    return Chart(_TITLE, f"A ring marks a trial that {gain}.", [panel], size=(900, 460))


def _markers(
    name: str, colour: str, places: Sequence[tuple[Origin, int]], symbol: Symbol, size: float
) -> Markers:
    points = np.array([(origin.number, row) for origin, row in places])
    hover = [f"trial {origin.number}\n{origin.generator or _NONE}" for origin, _ in places]
    return Markers(name, colour, points, symbol, size, hover)
