"""Convergence plots."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks import scores, tables
from benchmarks.suites import Suite

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def save_convergence(
    suite: Suite, results: tables.BySolver, title: str, path: Path, per_problem: bool
) -> None:
    """Plot targets reached where values are errors, and otherwise a median for each problem."""
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    has_errors = suite.measure == "error"
    if has_errors and not per_problem:
        axes = figure.add_subplot(ylabel="share of targets reached")
        _draw_curves(axes, results, scores.targets)
    else:
        problems = tables.problems_in(results)
        n_columns = min(len(problems), max(3, math.ceil(math.sqrt(len(problems)))))
        n_rows = math.ceil(len(problems) / n_columns)
        figure.set_size_inches(max(6.4, 3.2 * n_columns), 2.4 * n_rows + 1.2)
        figure.supylabel(f"median {suite.measure}")
        for position, problem in enumerate(problems, start=1):
            axes = figure.add_subplot(n_rows, n_columns, position, title=problem)
            axes.set_yscale("log" if has_errors else "linear")
            selected = {solver: tables.only(runs, [problem]) for solver, runs in results.items()}
            _draw_curves(axes, selected, tables.median)
    figure.suptitle(title, wrap=True, fontsize="medium")
    figure.supxlabel(f"{suite.unit}s")
    figure.axes[0].legend(fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def _draw_curves(
    axes: Axes, results: tables.BySolver, summarise: Callable[[Sequence[float]], float]
) -> None:
    for solver, runs in results.items():
        ladder = list(runs[0].curve) if runs else []
        heights = [summarise([result.curve[n] for result in runs]) for n in ladder]
        axes.plot(ladder, heights, marker=".", label=solver)
    axes.set_xscale("log")
    axes.grid(alpha=0.3)
