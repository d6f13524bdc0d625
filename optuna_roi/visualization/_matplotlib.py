"""Draws a chart with Matplotlib."""

from __future__ import annotations

import matplotlib.pyplot as plt
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as MatplotlibAxis
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import NullLocator

from optuna_roi.visualization._chart import Areas, Axis, Chart, Layer, Lines, Markers, Panel

_SYMBOLS = {
    "circle": "o",
    "ring": "o",
    "star": "*",
    "cross": "X",
    "diamond": "D",
    "square": "s",
    "triangle": "v",
}
_PIXELS_PER_INCH = 100
_POINTS_PER_PIXEL = 72 / _PIXELS_PER_INCH
# Vector files of more markers than this are slow to open.
_MOST_VECTOR_MARKERS = 2000


def draw(chart: Chart) -> Axes:
    width, height = (pixels / _PIXELS_PER_INCH for pixels in chart.size)
    figure = plt.figure(figsize=(width, height), layout="constrained")
    if not chart.panels:
        axes = figure.add_subplot()
        axes.set_axis_off()
        axes.text(0.5, 0.5, _literal(chart.note), ha="center", va="center", usetex=False)
        figure.suptitle(chart.title)
        return axes
    figure.suptitle(_literal(f"{chart.title}\n{chart.note}".strip()), size="medium", usetex=False)
    grid = figure.add_gridspec(chart.n_rows, chart.n_columns)
    legend: dict[str, Artist] = {}
    for row, column, panel in chart.placed_panels():
        shared = figure.axes[0] if chart.shares_x and figure.axes else None
        axes = figure.add_subplot(grid[row, column], sharex=shared)
        for order, layer in enumerate(panel.layers):
            artist = _draw_layer(axes, layer)
            artist.set(label=layer.name, zorder=2 + order / len(panel.layers))
            legend.setdefault(_literal(layer.name), artist)
        _set_up_axes(axes, panel, is_narrow=chart.n_columns > 1)
        if chart.shares_x:
            axes.label_outer()
    legend.pop("", None)
    if legend:
        drawn = figure.legend(
            legend.values(), legend, loc="outside right center", frameon=False, fontsize="small"
        )
        plt.setp(drawn.get_texts(), usetex=False)
        plt.setp(drawn.get_lines(), markersize=7)
    return figure.axes[0]


def _draw_layer(axes: Axes, layer: Layer) -> Artist:
    if isinstance(layer, Lines):
        width, style = layer.width * _POINTS_PER_PIXEL, ":" if layer.is_dashed else "-"
        lines = LineCollection(layer.paths, colors=layer.colour, lw=width, linestyles=style)
        return axes.add_collection(lines)
    if isinstance(layer, Areas):
        return axes.add_collection(PolyCollection(layer.polygons, facecolors=layer.colour, lw=0))
    assert isinstance(layer, Markers)
    is_ring = layer.symbol == "ring"
    # Matplotlib's star is smaller than its other markers of the same size.
    size = layer.size * _POINTS_PER_PIXEL * (1.5 if layer.symbol == "star" else 1)
    (line,) = axes.plot(
        *layer.points.T,
        linestyle="none",
        marker=_SYMBOLS[layer.symbol],
        markersize=size,
        color=layer.colour,
        markerfacecolor="white" if is_ring else layer.colour,
        markeredgewidth=size / 6 if is_ring else 0,
        rasterized=len(layer.points) > _MOST_VECTOR_MARKERS,
    )
    for label, point in zip(layer.labels, layer.points, strict=False):
        axes.annotate(label, point, xytext=(4, 4), textcoords="offset points", zorder=3)
    return line


def _set_up_axes(axes: Axes, panel: Panel, *, is_narrow: bool) -> None:
    axes.set_xscale("log" if panel.x.is_log else "linear")
    axes.set_yscale("log" if panel.y.is_log else "linear")
    _label(axes.xaxis, panel.x)
    _label(axes.yaxis, panel.y)
    if panel.x.limits is not None:
        axes.set_xlim(panel.x.limits)
    if panel.y.limits is not None:
        axes.set_ylim(panel.y.limits)
    labels = list((panel.x.ticks or {}).values())
    if len(labels) * max(map(len, labels), default=0) > (20 if is_narrow else 60):
        plt.setp(axes.get_xticklabels(), rotation=35, ha="right", rotation_mode="anchor")
    if is_narrow:  # A short log axis labels its minor ticks, and they would run together.
        axes.tick_params(axis="x", which="minor", labelrotation=90, labelsize="x-small")
    axes.grid(color="#ebebeb")
    axes.set_axisbelow(True)


def _label(drawn: MatplotlibAxis, axis: Axis) -> None:
    drawn.set_label_text(_literal(axis.title), usetex=False)
    if axis.ticks is not None:
        labels = [_literal(label) for label in axis.ticks.values()]
        drawn.set_ticks(list(axis.ticks), labels, usetex=False)
        drawn.set_minor_locator(NullLocator())


def _literal(text: str) -> str:
    """Matplotlib reads TeX between dollar signs."""
    return text.replace("$", r"\$")
