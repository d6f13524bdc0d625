"""The report's tables of settings, and the best of them as code."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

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
from optuna_roi.visualization._report.elements import Content, table, tag

LONGEST_NAME = 200


def optima_table(summary: Summary, optima: Sequence[Optimum]) -> Element:
    heading, *rows = optima_head(summary, optima, "±")
    if len(optima) == 1:
        rows = []
    names = ordered_names(summary, optima)
    rows += [[name, *(_cell(own, name) for own in optima)] for name in names]
    rows = [[printable(name, LONGEST_NAME), *cells] for name, *cells in rows]
    if len(optima) > 1:
        return table(heading, rows)
    heading = ["Parameter", "Best" if summary._no_ranges else "Best [safe range]"]
    return _with_importances(summary, heading, rows, names)


def _cell(optimum: Optimum, name: str) -> Content:
    """In a narrow column the range moves to the next line as a whole."""
    value, bracket, safe = setting_text(optimum, name).partition(" [")
    return tag("span", f"{value} ", tag("span", f"[{safe}", kind="range")) if bracket else value


def front_table(summary: Summary, names: Sequence[str], most_ends: int) -> Element:
    assert summary.knee is not None
    settings = [summary.knee, *summary.ends[:most_ends]]
    rows: list[list[Content]] = [["trial", *(str(own.trial.number) for own in settings)]]
    for index, name in enumerate(names):
        rows.append([name, *(shown(own.values[index], 6) for own in settings)])
    params = ordered_names(summary, settings)
    for name in params:
        cells = (param_text(own.params, name) for own in settings)
        rows.append([printable(name, LONGEST_NAME), *cells])
    heading = ["", "Knee", *(f"Best {name}" for name in names[:most_ends])]
    return _with_importances(summary, heading, rows, params)


def _with_importances(
    summary: Summary, heading: list[str], rows: list[list[Content]], names: Sequence[str]
) -> Element:
    """The last rows are those of the parameters."""
    if not summary.importances:
        return table(heading, rows)
    column: list[Content] = [""] * (len(rows) - len(names))
    for name in names:
        share = f"--share: {summary.importances.get(name, 0.0):.0%}"
        column.append(tag("span", importance_text(summary, name), kind="share", style=share))
    return table([*heading, "Importance"], [[*a, b] for a, b in zip(rows, column, strict=True)])


def code_block(params: Mapping[str, Any]) -> Element:
    """With every digit, so that it repeats the trial."""
    lines = [f"    {_literal(name)}: {_literal(value)},\n" for name, value in params.items()]
    code = tag("pre", tag("code", f"params = {{\n{''.join(lines)}}}"))
    return tag("div", tag("button", "Copy", type="button"), code, kind="code")


def _literal(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    text = repr(value)
    return printable(text, 10 * len(text))
