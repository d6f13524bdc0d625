"""A summary as text for a terminal, and as HTML for a notebook."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from optuna_roi.results.optima import Optimum
from optuna_roi.results.summary import Setting, Summary

# What fits on a screen. The objects hold the rest.
_WIDTH, _MOST_CELL, _MOST_PARAMETERS, _MOST_OPTIMA, _MOST_LISTED = 100, 30, 12, 3, 2


class Page(NamedTuple):
    """Sentences above and below a table, whose first row is its heading."""

    above: list[str]
    table: list[list[str]]
    below: list[str]


def as_text(summary: Summary) -> str:
    above, table, below = _page(summary)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    while sum(widths) + 2 * len(widths) > _WIDTH + 2:
        widths[widths.index(max(widths))] -= 1
    rows = [
        "  ".join(_cut(cell, width).ljust(width) for cell, width in zip(row, widths, strict=True))
        for row in table
    ]

    def wrapped(sentences: list[str]) -> list[str]:
        wrapper = textwrap.TextWrapper(_WIDTH, "", "  ", max_lines=2, placeholder=" ...")
        return [wrapper.fill(sentence) for sentence in sentences]

    parts = wrapped(above), [row.rstrip() for row in rows], wrapped(below)
    return "\n\n".join("\n".join(part) for part in parts if part)


def as_html(summary: Summary) -> str:
    above, table, below = _page(summary)

    def tagged(tag: str, texts: Sequence[str]) -> str:
        # Notebooks would set what stands between two dollar signs as a formula.
        escaped = (html.escape(text).replace("$", "<span>$</span>") for text in texts)
        style = "text-align: left" + ("" if tag == "p" else "; padding: 0.2em 0.8em")
        return "".join(f'<{tag} style="{style}">{text}</{tag}>' for text in escaped)

    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in table[1:])
    head = "".join(f"<tr>{tagged('th', row)}</tr>" for row in table[:1])
    grid = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>" if table else ""
    ignored = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{ignored}">{tagged("p", above)}{grid}{tagged("p", below)}</div>'


def _page(summary: Summary) -> Page:
    title = (
        f"Study {printable(summary.study_name, 45)} ({', '.join(summary.directions)}): "
        f"{_count(summary.n_trials, 'trial')}"
    )
    if not summary.n_complete:
        reason = "None is complete and feasible" if summary.n_trials else "It is empty"
        return Page([f"{title}. {reason}, so there is nothing to report."], [], [])
    if summary.n_complete < summary.n_trials:
        title += f", {summary.n_complete:,} of them complete and feasible"
    return _front_page(summary, title) if summary.knee else _optima_page(summary, title)


def _front_page(summary: Summary, title: str) -> Page:
    assert summary.knee is not None
    columns = {f"Best in {i}": end for i, end in enumerate(summary.ends[: 2 * _MOST_OPTIMA])}
    columns["Knee"] = summary.knee
    settings = list(columns.values())
    table = [["", *columns], ["trial", *(str(own.trial.number) for own in settings)]]
    for index in range(len(summary.directions))[:_MOST_PARAMETERS]:
        table.append([f"objective {index}", *(_show(own.values[index], 6) for own in settings)])
    names, below = _shown_names(settings)
    for name in names:
        table.append([printable(name), *(_param(own.params, name) for own in settings)])
    return Page(
        [f"{title}.", "The ends of the Pareto front, and its best compromise:"], table, below
    )


def _optima_page(summary: Summary, title: str) -> Page:
    shown, n_optima = summary.optima[:_MOST_OPTIMA], len(summary.optima)
    table = [["", *(f"Optimum {place}" for place in range(1, len(shown) + 1))]]
    table.append(["value", *(_show(own.value, 6) for own in shown)])
    if any(own.uncertainty for own in shown):
        expected = (f"{_show(own.expected_value)} +/- {own.uncertainty:.2g}" for own in shown)
        table.append(["expected", *expected])
    trials = (f"{own.trial.number}{', converged' * own.converged}" for own in shown)
    table.append(["trial", *trials])
    names, below = _shown_names(shown)
    table += [[printable(name), *(_cell(own, name) for own in shown)] for name in names]
    if rest := summary.optima[_MOST_OPTIMA:]:
        values = ", ".join(_show(own.value, 6) for own in rest[: 2 * _MOST_OPTIMA])
        more = ", ..." * (len(rest) > 2 * _MOST_OPTIMA)
        below.append(f"Further optima have the values {values}{more}; see .optima.")
    if summary.widen:
        ends = ", ".join(f"{printable(name)} ({end} end)" for name, end in summary.widen.items())
        below.append(f"Widen if you can, as the values still improve there: {ends}.")
    for other in summary.alternatives[:_MOST_LISTED]:
        changes = _changes(other, shown[0].params)
        below.append(f"As good: trial {other.trial.number}, {_show(other.value, 6)}, {changes}")
    noise = f" Reruns vary by about {summary.noise:.2g}." if summary.noise else ""
    above = [
        f"{title}, {n_optima} {'optimum' if n_optima == 1 else 'optima'}.{noise}",
        f"Within the ranges in brackets, nine settings in ten are within the tolerance of "
        f"{summary.tolerance:g}.",
    ]
    return Page(above, table, below)


def _shown_names(settings: Sequence[Optimum | Setting]) -> tuple[list[str], list[str]]:
    """The parameters that get a row, free ones last, and a sentence on the others if any."""
    names = list(dict.fromkeys(name for own in settings for name in own.params))
    names.sort(key=getattr(settings[0], "free_params", ()).__contains__)
    n_more = len(names) - _MOST_PARAMETERS
    return names[:_MOST_PARAMETERS], [f"Not shown: {_count(n_more, 'parameter')}."] * (n_more > 0)


def _cell(optimum: Optimum, name: str) -> str:
    value, safe = _param(optimum.params, name), optimum.safe_ranges.get(name)
    if name in optimum.free_params:
        return f"{value} [no effect]"
    if safe is None or (isinstance(safe, list) and len(safe) < 2):
        return value
    if isinstance(safe, list):
        return f"{value} [{', '.join(map(_show, safe))}]"
    low, high = safe
    if low == high:
        return value
    # Enough digits to tell the ends of a narrow range apart.
    digits = min(max(3, 2 + math.ceil(math.log10(max(-low, high) / (high - low)))), 8)
    return f"{_show(optimum.params[name], digits)} [{_show(low, digits)}, {_show(high, digits)}]"


def _changes(setting: Setting, base: Mapping[str, Any]) -> str:
    shown = {name: _show(value, 3) for name, value in setting.params.items()}
    new = [name for name in shown if name not in base or shown[name] != _show(base[name], 3)]
    return "with " + ", ".join(f"{printable(name)}={shown[name]}" for name in new or shown)


def _param(params: Mapping[str, Any], name: str) -> str:
    return _show(params[name]) if name in params else "-"


def _show(value: Any, digits: int = 4) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(value)


def printable(value: Any, most: int = _MOST_CELL) -> str:
    """On one line, and with no character that a terminal would act on."""
    return _cut("".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)), most)


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: max(width - 3, 0)]}..."[:width]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
