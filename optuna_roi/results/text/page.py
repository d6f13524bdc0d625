"""What a summary says, in the order in which people look for it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from optuna_roi.results.text.sentences import (
    MOST_LISTED,
    on_knee,
    on_trust,
    on_verdict,
    on_widening,
    remarks,
)
from optuna_roi.results.text.wording import (
    MOST_PARAMETERS,
    counted,
    has_own_name,
    listed,
    printable,
    shown,
    to_within,
    with_error,
)

if TYPE_CHECKING:
    from optuna_roi.results.optima import Optimum
    from optuna_roi.results.summary import Setting, Summary

# What fits on a screen. The objects hold the rest.
_MOST_OPTIMA, _MOST_EQUAL, _MOST_ENDS = 3, 8, 6


class Page(NamedTuple):
    """Sentences above and below a table, whose first row is its heading and first column names."""

    above: list[str]
    table: list[list[Any]]
    below: list[str]


def page_of(summary: Summary) -> Page:
    names = summary._findings.metric_names or [""] * len(summary.directions)
    goals = [
        f"{way} {printable(name)}".strip()
        for way, name in zip(summary.directions, names, strict=True)
    ]
    name = f" {printable(summary.study_name, 45)}" * has_own_name(summary.study_name)
    title = f"Study{name} ({listed(goals, _MOST_ENDS)}): "
    title += counted(summary.n_trials, "trial")
    if not summary.n_complete:
        return Page([f"{title}. {on_verdict(summary)}"], [], [*remarks(summary)])
    if summary.knee is None:
        n_optima, page = len(summary.optima), _optima_page(summary)
        title += f", {n_optima} {'optimum' if n_optima == 1 else 'optima'}"
    else:
        page = _front_page(summary, summary.knee)
        title += f", {len(summary.front):,} on the Pareto front" * bool(summary.front)
    above = [f"{title}.", on_verdict(summary), *page.above]
    return Page([*filter(None, above)], page.table, [*page.below, *remarks(summary)])


def _front_page(summary: Summary, knee: Setting) -> Page:
    numbered = [f"objective {index}" for index in range(len(summary.directions))]
    names = [printable(name) for name in summary._findings.metric_names or numbered]
    settings = [*summary.ends[:_MOST_ENDS], knee]
    table = [["", *(f"Best {name}" for name in names[:_MOST_ENDS]), "Knee"]]
    table.append(["trial", *(str(own.trial.number) for own in settings)])
    for index, name in enumerate(names[:MOST_PARAMETERS]):
        table.append([name, *(shown(own.values[index], 6) for own in settings)])
    params, below = _shown_names(summary, settings)
    rows = [[name, *(param_text(own.params, name) for own in settings)] for name in params]
    above = [" ".join(on_knee(summary, knee, names))]
    return Page(above, _with_importances(summary, table, rows), below)


def optima_head(summary: Summary, optima: Sequence[Optimum], sign: str = "+/-") -> list[list[Any]]:
    """A table's heading, and its rows above the parameters."""
    table = [["", *(f"Optimum {place}" for place in range(1, len(optima) + 1))]]
    table.append(
        [
            (*summary._findings.metric_names, "value")[0],
            *(to_within(own.value, summary.tolerance) for own in optima),
        ]
    )
    if any(own.uncertainty for own in optima):
        expected = (with_error(own.expected_value, own.uncertainty, sign) for own in optima)
        table.append(["expected", *expected])
    trials = (f"{own.trial.number}{', converged' * own.converged}" for own in optima)
    return [*table, ["trial", *trials]]


def _optima_page(summary: Summary) -> Page:
    gaps = [abs(own.value - summary.optima[0].value) for own in summary.optima[:_MOST_EQUAL]]
    optima = summary.optima[
        : max(sum(gap <= (summary.tolerance or 0) for gap in gaps), _MOST_OPTIMA)
    ]
    table = optima_head(summary, optima)
    names, below = _shown_names(summary, optima)
    rows = [[name, *(setting_text(own, name) for own in optima)] for name in names]
    if rest := summary.optima[len(optima) :]:
        values = listed([to_within(own.value, summary.tolerance) for own in rest], MOST_LISTED)
        below.append(f"Further optima have the values {values}; see .optima.")
    below += on_widening(summary)
    return Page([*on_trust(summary)], _with_importances(summary, table, rows), below)


def ordered_names(summary: Summary, settings: Sequence[Optimum | Setting]) -> list[str]:
    removed = summary._findings.removed_params
    names = dict.fromkeys(
        name for own in settings for name in own.params if str(name) not in removed
    )
    return by_importance(summary, names, settings[0])


def by_importance(summary: Summary, names: Iterable[str], lead: Optimum | Setting) -> list[str]:
    """Those that ``lead`` lacks come last."""
    places = {name: place for place, name in enumerate(summary.importances)}
    return sorted(names, key=lambda name: (name not in lead.params, places.get(name, math.inf)))


def _shown_names(
    summary: Summary, settings: Sequence[Optimum | Setting]
) -> tuple[list[str], list[str]]:
    """The parameters that get a row, the most important first, and a sentence on any others."""
    names = ordered_names(summary, settings)
    n_more = len(names) - MOST_PARAMETERS
    return names[:MOST_PARAMETERS], [f"Not shown: {counted(n_more, 'parameter')}."] * (n_more > 0)


def _with_importances(
    summary: Summary, head: list[list[Any]], rows: list[list[Any]]
) -> list[list[Any]]:
    if not summary.importances:
        return head + rows
    texts = [importance_text(summary, row[0]) for row in rows]
    column = ["Importance", *[""] * (len(head) - 1), *texts]
    return [[*row, text] for row, text in zip(head + rows, column, strict=True)]


def importance_text(summary: Summary, name: str) -> str:
    if (share := summary.importances.get(name)) is None:
        return ""
    if share:
        return "<1%" if share < 0.01 else f"{share:.0%}"
    # Trials that show no effect seldom rule one out.
    return "0%" if summary.optima and name in summary.optima[0].free_params else "unclear"


def setting_text(optimum: Optimum, name: str) -> str:
    value, safe = param_text(optimum.params, name), optimum.safe_ranges.get(name)
    if name in optimum.free_params:
        return f"{value} [no effect]"
    if safe is None or (isinstance(safe, list) and len(safe) < 2):
        return value
    if isinstance(safe, list):
        return f"{value} [{listed([*map(shown, safe)], _MOST_OPTIMA + 1)}]"
    low, high = safe
    if low == high:
        return value
    # Enough digits to tell the ends of a narrow range apart.
    digits = min(max(3, 2 + math.ceil(math.log10(max(-low, high) / (high - low)))), 8)
    return f"{shown(optimum.params[name], digits)} [{shown(low, digits)}, {shown(high, digits)}]"


def param_text(params: Mapping[str, Any], name: str) -> str:
    return shown(params[name]) if name in params else "-"
