"""A chart as part of a page. Each panel is a plot of its own, so that a phone can stack them."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from optuna_roi.visualization._chart import (
    Areas,
    Axis,
    Chart,
    Layer,
    Lines,
    Markers,
    Panel,
    even_columns,
)
from optuna_roi.visualization._draw import axis_options, trace_options
from optuna_roi.visualization._report.elements import tag

_GLYPHS = {"ring": "○", "star": "★", "cross": "✕", "diamond": "◆", "square": "■", "triangle": "▼"}
# Of a larger cloud, one dot is kept in each cell of a grid that is about as fine as a dot.
_MOST_DOTS, _CELLS = 1000, 100


def figure(chart: Chart, height: int, *, shares_y: bool = False, most_columns: int = 3) -> Element:
    """Its heading, note and legend are the page's own text, which wraps."""
    panels = chart.panels
    if shares_y:
        panels = [dataclasses.replace(panel, y=panels[0].y) for panel in panels]
    n_columns = even_columns(len(panels), most_columns)
    plots = tag(
        "div",
        *(_plot(panel, height) for panel in panels),
        kind="plots",
        data_columns=str(n_columns),
    )
    caption = [tag("figcaption", chart.note)] if chart.note else []
    return tag("figure", *caption, _legend(chart), plots)


def _legend(chart: Chart) -> Element:
    layers: dict[str, Layer] = {}
    for panel in chart.panels:
        for layer in panel.layers:
            layers.setdefault(layer.name, layer)
    entries = (
        tag("li", tag("span", _glyph(layer), style=f"color: {layer.colour}"), name)
        for name, layer in layers.items()
        if name
    )
    return tag("ul", *entries, kind="legend")


def _glyph(layer: Layer) -> str:
    if isinstance(layer, Markers):
        return _GLYPHS.get(layer.symbol, "●")
    if isinstance(layer, Lines):
        return "┅" if layer.is_dashed else "━"
    assert isinstance(layer, Areas)
    return "█"


def _plot(panel: Panel, height: int) -> Element:
    layers = [_thinned(own, panel) if isinstance(own, Markers) else own for own in panel.layers]
    traces = [{"type": "scatter"} | trace_options(layer) for layer in layers]
    layout = {
        "xaxis": axis_options(panel.x) | {"automargin": True},
        "yaxis": axis_options(panel.y) | {"automargin": True},
        "showlegend": False,
        "hovermode": "closest",
        "margin": {"t": 8, "r": 12, "b": 44, "l": 56},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#222222"},
    }
    data = json.dumps({"data": traces, "layout": layout}, default=_plain, separators=(",", ":"))
    # Nothing in the data may end its element.
    script = tag("script", data.replace("<", "\\u003c"), type="application/json")
    label = f"{panel.y.title} against {panel.x.title}"
    return tag(
        "div", script, kind="panel", style=f"height: {height}px", role="img", aria_label=label
    )


def _plain(numbers: np.ndarray) -> Any:
    """JSON has no NaN, and Plotly takes null for a gap."""
    if not np.ndim(numbers):
        return numbers.item()
    return [own if math.isfinite(own) else None for own in numbers.tolist()]


def _thinned(layer: Markers, panel: Panel) -> Markers:
    if len(layer.points) <= _MOST_DOTS:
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
