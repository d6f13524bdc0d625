"""Plotly pictures of a search. ``optuna_roi.visualization.matplotlib`` has the same."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from optuna.study import Study

from optuna_roi.visualization._allocation import allocation_chart
from optuna_roi.visualization._backends import load_backend
from optuna_roi.visualization._optima import optima_chart
from optuna_roi.visualization._ranges import ranges_chart
from optuna_roi.visualization._regions import regions_chart

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

__all__ = ["plot_allocation", "plot_optima", "plot_ranges", "plot_regions", "write_report"]


def plot_regions(study: Study, params: Sequence[str] | None = None) -> Figure:
    """Plot the finished trials coloured by region, with the regions' outlines and the optima.

    Args:
        study: A study of any sampler. With several objectives no optima are marked.
        params: Two parameters, or one to plot against the objective. By default, the two that
            matter most.
    """
    return load_backend("plotly").draw(regions_chart(study, params))


def plot_allocation(
    study: Study, *, by: Literal["region", "engine", "generator"] = "region"
) -> Figure:
    """Plot where the trials went.

    Args:
        study: A study of ``ROISampler``.
        by: ``"region"`` shows each region's share over time, and when it began and ended.
            ``"engine"`` shows the same with a colour for each engine.
            ``"generator"`` shows who made each trial, and which trials gained.
    """
    return load_backend("plotly").draw(allocation_chart(study, by))


def plot_optima(
    study: Study, params: Sequence[str] | None = None, *, tolerance: float | None = None
) -> Figure:
    """Plot the best 20 distinct optima side by side, with a panel for each parameter.

    Args:
        study: A study of any sampler, with one objective.
        params: The parameters to show. By default, the 12 that matter most.
        tolerance: Keep only the optima whose value is within this distance of the best.
    """
    return load_backend("plotly").draw(optima_chart(study, params, tolerance))


def plot_ranges(
    study: Study, params: Sequence[str] | None = None, *, tolerance: float | None = None
) -> Figure:
    """Plot, for each parameter, the trials, the trend with its luck, and the safe range.

    Args:
        study: A study of any sampler, with one objective.
        params: The parameters to show. By default, the 12 that matter most, in that order.
        tolerance: How much worse than the best still counts as good, as for ``summarize``.
    """
    return load_backend("plotly").draw(ranges_chart(study, params, tolerance))


def write_report(
    study: Study, path: str | os.PathLike[str], *, tolerance: float | None = None
) -> None:
    """Write one HTML file with the study's summary and plots, which opens without a network.

    Args:
        study: A study of any sampler.
        path: The file to write. An earlier report is replaced once the new one is whole, and any
            other file raises ``FileExistsError``.
        tolerance: How much worse than the best still counts as good, as for ``summarize``.
    """
    load_backend("plotly", "report")
    from optuna_roi.visualization._report.page import report_html
    from optuna_roi.visualization._report.saving import checked_target, save

    target = checked_target(path)
    save(report_html(study, tolerance), target)
