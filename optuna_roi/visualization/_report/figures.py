"""A chart as part of a page. Each panel is a plot of its own, so that a phone can stack them."""

from __future__ import annotations

import dataclasses
import math
import textwrap
from typing import Any, NamedTuple

import numpy as np

from optuna_roi.visualization._chart import (
    MOST_DOTS,
    Areas,
    Axis,
    Chart,
    Layer,
    Lines,
    Markers,
    Panel,
    even_columns,
)
from optuna_roi.visualization._plotly import axis_options, trace_options

_GLYPHS = {"ring": "○", "star": "★", "cross": "✕", "diamond": "◆", "square": "■", "triangle": "▼"}
# Of a larger cloud, one dot is kept in each cell of a grid that is about as fine as a dot.
_CELLS = 100
# A letter's width in pixels, and so many of them fit under a narrow plot.
_LETTER, _LETTERS_ACROSS = 6, 40


class Figure(NamedTuple):
    """Its note and legend are the page's own text, which wraps. A plot has a label and its data."""

    note: str
    legend: dict[str, tuple[str, str]]
    plots: list[tuple[str, dict[str, Any]]]
    n_columns: int
    height: int


def figure(chart: Chart, height: int, *, shares_y: bool = False, most_columns: int = 3) -> Figure:
    panels, legend = chart.panels, dict[str, tuple[str, str]]()
    if shares_y:
        panels = [dataclasses.replace(panel, y=panels[0].y) for panel in panels]
    for layer in (layer for panel in panels for layer in panel.layers if layer.name):
        legend.setdefault(layer.name, (_glyph(layer), layer.colour))
    plots = [(f"{panel.y.title} against {panel.x.title}", _plot(panel)) for panel in panels]
    height += max(map(_room_for_labels, (panel.x for panel in panels)), default=0)
    return Figure(chart.note, legend, plots, even_columns(len(panels), most_columns), height)


def _turned_length(axis: Axis) -> int:
    """That of the longest label if the labels do not fit side by side, and otherwise 0."""
    lengths = [*map(len, (axis.ticks or {}).values())]
    longest = max(lengths, default=0)
    return min(longest, _LETTERS_ACROSS) * (len(lengths) * longest > _LETTERS_ACROSS)


def _room_for_labels(axis: Axis) -> int:
    return _LETTER * (_turned_length(axis) + 2 * axis.title.count("\n"))


def _glyph(layer: Layer) -> str:
    if isinstance(layer, Markers):
        return _GLYPHS.get(layer.symbol, "●")
    if isinstance(layer, Lines):
        return "┅" if layer.is_dashed else "━"
    assert isinstance(layer, Areas)
    return "█"


def _plot(panel: Panel) -> dict[str, Any]:
    layers = [_thinned(own, panel) if isinstance(own, Markers) else own for own in panel.layers]
    traces = [{"type": "scatter"} | trace_options(layer) for layer in layers]
    # Long labels on the left take half of a phone, and a title is centred on the rest.
    x, widest = panel.x, max(map(len, (panel.y.ticks or {}).values()), default=0)
    if widest + len(x.title) > _LETTERS_ACROSS:
        lines = textwrap.wrap(
            x.title.replace("\n", ""), _LETTERS_ACROSS - min(widest, _LETTERS_ACROSS // 2)
        )
        x = dataclasses.replace(x, title="\n".join(lines))
    # Left to itself, Plotly may turn the labels back and forth as the margins change.
    angle = 90 if _turned_length(x) else "auto"
    layout = {
        "xaxis": axis_options(x) | {"automargin": True, "tickangle": angle},
        "yaxis": axis_options(panel.y) | {"automargin": True},
        "showlegend": False,
        "hovermode": "closest",
        "margin": {"t": 8, "r": 12, "b": 44, "l": 56},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#222222"},
    }
    return {"data": traces, "layout": layout}


def as_json(numbers: np.ndarray) -> Any:
    """JSON has no NaN, and Plotly takes null for a gap."""
    if not np.ndim(numbers):
        return numbers.item()
    return [own if math.isfinite(own) else None for own in numbers.tolist()]


def _thinned(layer: Markers, panel: Panel) -> Markers:
    if len(layer.points) <= MOST_DOTS:
        return layer
    cells = [_cells(*pair) for pair in zip(layer.points.T, (panel.x, panel.y), strict=True)]
    kept = np.sort(np.unique(np.column_stack(cells), axis=0, return_index=True)[1])
    hover = [layer.hover[row] for row in kept] if layer.hover else ()
    return dataclasses.replace(layer, points=layer.points[kept], hover=hover)


def _cells(values: np.ndarray, axis: Axis) -> np.ndarray:
    ends = np.array(axis.limits or (values.min(), values.max()))
    with np.errstate(all="ignore"):
        values, ends = (np.log(own) if axis.is_log else own for own in (values, ends))
        return np.nan_to_num(np.floor(_CELLS * (values - ends[0]) / (ends[1] - ends[0])))
