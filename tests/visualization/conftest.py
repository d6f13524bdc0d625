"""Reads figures of both libraries into one form, so that each test covers both."""

import html
from collections import defaultdict
from dataclasses import dataclass, field

import matplotlib.pyplot as plt
import numpy as np
import pytest

import optuna_roi.visualization
import optuna_roi.visualization.matplotlib


@dataclass
class Panel:
    titles: tuple
    is_log: tuple
    x_ticks: list
    y_ticks: list
    markers: dict = field(default_factory=lambda: defaultdict(list))
    paths: dict = field(default_factory=lambda: defaultdict(list))


@dataclass
class Picture:
    text: str
    legend: list
    panels: list


def read_plotly(figure):
    def shown(text):
        return html.unescape(text or "")

    figure.to_json()
    panels = {}
    for trace in figure.data:
        x, y = (figure.layout[f"{name[0]}axis{name[1:]}"] for name in (trace.xaxis, trace.yaxis))
        titles, is_log = (shown(x.title.text), shown(y.title.text)), (x.type, y.type)
        ticks = ([shown(text) for text in axis.ticktext or ()] for axis in (x, y))
        new = Panel(titles, tuple(kind == "log" for kind in is_log), *ticks)
        panel = panels.setdefault(trace.xaxis, new)
        points = np.array([trace.x, trace.y], dtype=float).T
        if "markers" in (trace.mode or ""):
            panel.markers[trace.name] += map(tuple, points.tolist())
        elif trace.name:
            parts = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
            panel.paths[trace.name] += [parts[0], *(part[1:] for part in parts[1:])]
    texts = [figure.layout.title.text, *(note.text for note in figure.layout.annotations)]
    legend = [trace.name for trace in figure.data if trace.showlegend]
    return Picture(shown(" ".join(texts)), legend, list(panels.values()))


def read_matplotlib(first_axes):
    def shown(text):
        return text.get_text().replace(r"\$", "$")

    figure = first_axes.figure
    figure.draw_without_rendering()
    panels = []
    for axes in figure.axes if first_axes.axison else []:
        pair = (axes.xaxis, axes.yaxis)
        panel = Panel(
            tuple(shown(axis.label) for axis in pair),
            tuple(axis.get_scale() == "log" for axis in pair),
            *([shown(label) for label in axis.get_ticklabels()] for axis in pair),
        )
        for line in axes.lines:
            panel.markers[line.get_label()] += map(tuple, line.get_xydata().tolist())
        for shapes in axes.collections:
            panel.paths[shapes.get_label()] += [path.vertices for path in shapes.get_paths()]
        panels.append(panel)
    legend = [shown(text) for each in figure.legends for text in each.get_texts()]
    return Picture(" ".join(map(shown, [*figure.texts, *first_axes.texts])), legend, panels)


@pytest.fixture(params=["plotly", "matplotlib"])
def plot(request):
    """``plot("regions", study)`` draws with the library under test and reads the figure back."""
    plt.switch_backend("agg")
    module, read = {
        "plotly": (optuna_roi.visualization, read_plotly),
        "matplotlib": (optuna_roi.visualization.matplotlib, read_matplotlib),
    }[request.param]
    yield lambda kind, *args, **options: read(getattr(module, f"plot_{kind}")(*args, **options))
    plt.close("all")
