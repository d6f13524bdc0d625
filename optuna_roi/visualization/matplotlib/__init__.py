"""The pictures of ``optuna_roi.visualization``, drawn with Matplotlib.

Each function makes a new pyplot figure and returns its first axes; ``axes.figure`` is the whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from optuna.study import Study

from optuna_roi.visualization._allocation import allocation_chart
from optuna_roi.visualization._backends import load_backend
from optuna_roi.visualization._optima import optima_chart
from optuna_roi.visualization._ranges import ranges_chart
from optuna_roi.visualization._regions import regions_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_allocation", "plot_optima", "plot_ranges", "plot_regions"]


def plot_regions(study: Study, params: Sequence[str] | None = None) -> Axes:
    """Like :func:`optuna_roi.visualization.plot_regions`."""
    return load_backend("matplotlib").draw(regions_chart(study, params))


def plot_allocation(
    study: Study, *, by: Literal["region", "engine", "generator"] = "region"
) -> Axes:
    """Like :func:`optuna_roi.visualization.plot_allocation`."""
    return load_backend("matplotlib").draw(allocation_chart(study, by))


def plot_optima(
    study: Study, params: Sequence[str] | None = None, *, tolerance: float | None = None
) -> Axes:
    """Like :func:`optuna_roi.visualization.plot_optima`."""
    return load_backend("matplotlib").draw(optima_chart(study, params, tolerance))


def plot_ranges(
    study: Study, params: Sequence[str] | None = None, *, tolerance: float | None = None
) -> Axes:
    """Like :func:`optuna_roi.visualization.plot_ranges`."""
    return load_backend("matplotlib").draw(ranges_chart(study, params, tolerance))
