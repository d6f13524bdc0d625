"""The report's tables of settings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from optuna_roi.results.optima import Optimum
from optuna_roi.results.summary import Summary
from optuna_roi.results.text.page import (
    importance_text,
    optima_head,
    ordered_names,
    param_text,
    setting_text,
)
from optuna_roi.results.text.wording import printable, shown

LONGEST_NAME = 200


class Cell(NamedTuple):
    """With a safe ``range`` beside its text, or a bar of this ``share`` behind it."""

    text: str
    range: str = ""
    share: float | None = None


Table = list[list[Any]]


def optima_table(summary: Summary, optima: Sequence[Optimum]) -> Table:
    heading, *rows = optima_head(summary, optima, "±")
    if len(optima) == 1:
        rows = []
    names = ordered_names(summary, optima)
    rows += [[name, *(_cell(own, name) for own in optima)] for name in names]
    rows = [[printable(name, LONGEST_NAME), *cells] for name, *cells in rows]
    if len(optima) > 1:
        return [heading, *rows]
    heading = ["Parameter", "Best" if summary._findings.no_ranges else "Best [safe range]"]
    return _with_importances(summary, heading, rows, names)


def _cell(optimum: Optimum, name: str) -> Cell:
    value, bracket, safe = setting_text(optimum, name).partition(" [")
    return Cell(value, f"[{safe}" * bool(bracket))


def front_table(summary: Summary, names: Sequence[str], most_ends: int) -> Table:
    assert summary.knee is not None
    settings = [summary.knee, *summary.ends[:most_ends]]
    rows: Table = [["trial", *(str(own.trial.number) for own in settings)]]
    for index, name in enumerate(names):
        rows.append([name, *(shown(own.values[index], 6) for own in settings)])
    params = ordered_names(summary, settings)
    for name in params:
        cells = (param_text(own.params, name) for own in settings)
        rows.append([printable(name, LONGEST_NAME), *cells])
    heading = ["", "Knee", *(f"Best {name}" for name in names[:most_ends])]
    return _with_importances(summary, heading, rows, params)


def _with_importances(
    summary: Summary, heading: list[str], rows: Table, names: Sequence[str]
) -> Table:
    """The last rows are those of the parameters."""
    if not summary.importances:
        return [heading, *rows]
    column: list[Any] = [""] * (len(rows) - len(names))
    column += [
        Cell(importance_text(summary, n), share=summary.importances.get(n, 0.0)) for n in names
    ]
    return [[*heading, "Importance"], *([*a, b] for a, b in zip(rows, column, strict=True))]
