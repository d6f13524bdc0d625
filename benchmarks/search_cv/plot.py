"""The test loss against the time that a search is given."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from benchmarks.search_cv.report import Stored
from benchmarks.search_cv.searches import SHARES

_LINES = {"optuna": "OptunaSearchCV (TPE)", "roi": "ROISearchCV"}
_COLOURS = {"optuna": "#d95f02", "roi": "#1f77b4"}


def save(stored: Stored, path: Path) -> None:
    """From the runs that have every share of the time."""
    from matplotlib.figure import Figure

    names = {line: [*(f"{line}-{share}" for share in SHARES), line] for line in _LINES}
    runs = [own for own in stored.values() if all(own.keys() >= {*n} for n in names.values())]
    if not runs:
        raise SystemExit(f"--plot needs runs of {', '.join(names['roi'])} and optuna.")
    figure, times = Figure(figsize=(6.4, 3.0), layout="constrained"), [*SHARES.values(), 1.0]
    axes = figure.subplots()
    axes.axhline(0, color="#999999", linewidth=0.8)
    for line, label in _LINES.items():
        ratios = [
            [run[name]["loss"] / run["optuna"]["loss"] for name in names[line]] for run in runs
        ]
        low, median, high = 100 * (np.quantile(ratios, [0.25, 0.5, 0.75], axis=0) - 1)
        axes.plot(times, median, "o-", color=_COLOURS[line], label=label)
        axes.fill_between(times, low, high, color=_COLOURS[line], alpha=0.15, linewidth=0)
    axes.set_title(f"Median and middle half of {len(runs)} tunings on real data", size="medium")
    axes.set(xlabel="Time, as a share of TPE's 50 trials", ylabel="Test loss against TPE's last")
    axes.yaxis.set_major_formatter("{x:+.0f}%")
    axes.set_xticks(times)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)
