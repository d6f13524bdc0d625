"""Draws a chart with Plotly."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from optuna_roi.visualization._chart import Areas, Axis, Chart, Layer, Lines, Markers

_SYMBOLS = {"ring": "circle-open", "cross": "x", "triangle": "triangle-down"}
# Past this many markers SVG is sluggish. WebGL is not used sooner, as browsers ration it.
_MOST_SVG_MARKERS = 5000


def draw(chart: Chart) -> go.Figure:
    figure = _draw_panels(chart) if chart.panels else _draw_message(chart.note)
    title = chart.title
    if chart.panels and chart.note:
        title += f"<br><sup>{_literal(chart.note)}</sup>"
    return figure.update_layout(
        title_text=title,
        template="plotly_white",
        height=chart.size[1],
        margin={"t": 80, "b": 60},
        legend={"tracegroupgap": 0, "itemsizing": "constant"},
        showlegend=True,
    )


def _draw_message(message: str) -> go.Figure:
    figure = go.Figure(layout={"xaxis_visible": False, "yaxis_visible": False})
    return figure.add_annotation(
        text=_literal(message), x=0.5, y=0.5, xref="paper", yref="paper", showarrow=False
    )


def _draw_panels(chart: Chart) -> go.Figure:
    gap = (30 if chart.shares_x else 100) / chart.size[1]
    figure = make_subplots(
        chart.n_rows,
        chart.n_columns,
        shared_xaxes=chart.shares_x,
        horizontal_spacing=0.04,
        vertical_spacing=gap,
    )
    in_legend = {""}
    for row, column, panel in chart.placed_panels():
        place = {"row": row + 1, "col": column + 1}
        n_markers = sum(len(layer.points) for layer in panel.layers if isinstance(layer, Markers))
        trace_type = go.Scattergl if n_markers > _MOST_SVG_MARKERS else go.Scatter
        # Plotly hides the axes of a panel that has no trace.
        traces = [] if panel.layers else [go.Scatter(x=[None], y=[None], showlegend=False)]
        for layer in panel.layers:
            name, is_new = _literal(layer.name), layer.name not in in_legend
            in_legend.add(layer.name)
            options = trace_options(layer)
            traces.append(trace_type(name=name, legendgroup=name, showlegend=is_new, **options))
        for trace in traces:
            figure.add_trace(trace, **place)
        figure.update_xaxes(axis_options(panel.x), **place)
        figure.update_yaxes(axis_options(panel.y), **place)
    return figure


def trace_options(layer: Layer) -> dict[str, Any]:
    if isinstance(layer, Lines):
        line = {"color": layer.colour, "width": layer.width}
        line["dash"] = "dot" if layer.is_dashed else "solid"
        return _joined(layer.paths) | {"mode": "lines", "line": line, "hoverinfo": "skip"}
    if isinstance(layer, Areas):
        fill = {"fill": "toself", "fillcolor": _fill_colour(layer.colour), "hoveron": "fills"}
        hover = {"text": _literal(layer.name), "hoverinfo": "text"}
        return _joined(layer.polygons) | {"mode": "none"} | fill | hover
    assert isinstance(layer, Markers)
    symbol = _SYMBOLS.get(layer.symbol, layer.symbol)
    return {
        "x": layer.points[:, 0],
        "y": layer.points[:, 1],
        "mode": "markers+text" if layer.labels else "markers",
        "marker": {"color": layer.colour, "size": layer.size, "symbol": symbol},
        "text": list(layer.labels) or None,
        "textposition": "top right",
        "hovertext": [_literal(text) for text in layer.hover],
        "hoverinfo": "text",
    }


def _fill_colour(colour: str) -> str:
    """Plotly 5 takes no opacity in a hexadecimal colour."""
    red, green, blue, *opacity = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity[0] / 255:.2f})" if opacity else colour


def _joined(paths: Sequence[np.ndarray]) -> dict[str, Any]:
    """Many paths as one trace, with gaps between them."""
    gap = np.full((1, 2), np.nan)
    points = np.vstack([part for path in paths for part in (path, gap)])[:-1]
    return {"x": points[:, 0], "y": points[:, 1]}


def axis_options(axis: Axis) -> dict[str, Any]:
    options: dict[str, Any] = {
        "title": {"text": _literal(axis.title)},
        "type": "log" if axis.is_log else "linear",
        "exponentformat": "power" if axis.is_log else "e",
        "minexponent": 3 if axis.is_log else 6,
        "zeroline": False,
        "showline": True,
        "mirror": True,
        "linecolor": "#888888",
    }
    if axis.limits is not None:
        options["range"] = [math.log10(end) if axis.is_log else end for end in axis.limits]
    if axis.ticks is not None:
        options["tickvals"] = list(axis.ticks)
        options["ticktext"] = [_literal(label) for label in axis.ticks.values()]
    return options


def _literal(text: str) -> str:
    """Plotly reads some HTML tags, and TeX between dollar signs."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("\n", "<br>")
