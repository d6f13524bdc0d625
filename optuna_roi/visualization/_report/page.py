"""What the report says, in the order in which a reader asks for it."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Iterator
from typing import NamedTuple

import jinja2
import numpy as np
from optuna.study import Study
from plotly.offline import get_plotlyjs

from optuna_roi import __version__
from optuna_roi.core.messages import SINGLE
from optuna_roi.results.optima import check_tolerance
from optuna_roi.results.reading import Reading
from optuna_roi.results.summarize import summary_of
from optuna_roi.results.summary import Summary
from optuna_roi.results.text.sentences import on_knee, on_trust, on_verdict, on_widening, remarks
from optuna_roi.results.text.wording import (
    counted,
    listed,
    printable,
    time_text,
    to_within,
    with_error,
)
from optuna_roi.visualization._chart import MOST_COLUMNS
from optuna_roi.visualization._optima import MOST_OPTIMA, chart_of_optima
from optuna_roi.visualization._ranges import chart_of_ranges
from optuna_roi.visualization._regions import chart_of_regions
from optuna_roi.visualization._report.figures import Figure, as_json, figure
from optuna_roi.visualization._report.front import front_chart
from optuna_roi.visualization._report.progress import progress_chart, seconds_at_ends
from optuna_roi.visualization._report.settings import (
    LONGEST_NAME,
    Table,
    code_block,
    front_table,
    optima_table,
)
from optuna_roi.visualization._values import objective_names

_MOST_OPTIMA_PANELS = 6
_MADE_UP_NAME = re.compile(r"no-name-[0-9a-f-]{36}")
# In pixels.
_SMALL, _LARGE, _AXIS, _ROW = 260, 400, 70, 24


class Section(NamedTuple):
    heading: str
    about: str = ""
    table: Table | None = None
    about_code: str = ""
    code: str = ""
    figure: Figure | None = None


def report_html(study: Study, tolerance: float | None) -> str:
    check_tolerance(tolerance)
    reading, loader = Reading(study), jinja2.PackageLoader(__package__)
    summary = summary_of(reading, tolerance)
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.policies["json.dumps_kwargs"] = {"default": as_json, "separators": (",", ":")}
    scripts = [get_plotlyjs(), pages.get_template("page.js").render()] if summary.n_complete else []
    name, names = printable(summary.study_name, LONGEST_NAME), objective_names(study)
    if not summary._findings.metric_names and len(names) == 1:
        names = ["the objective"]
    return pages.get_template("page.html").render(
        name="Unnamed study" if _MADE_UP_NAME.fullmatch(name) else name,
        goals=listed([*map(" ".join, zip(summary.directions, names, strict=True))], MOST_COLUMNS),
        facts=_facts(reading, summary),
        verdict=on_verdict(summary),
        is_settled=summary.is_settled,
        remarks=[*on_widening(summary), *remarks(summary)],
        sections=_sections(reading, summary) if summary.n_complete else (),
        policy=_policy(scripts),
        scripts=scripts,
        version=__version__,
    )


def _policy(scripts: list[str]) -> str:
    """The browser itself refuses any request, and any script but ours."""
    digests = (base64.b64encode(hashlib.sha256(own.encode()).digest()).decode() for own in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests) or "'none'"
    return f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:"


def _facts(reading: Reading, summary: Summary) -> Iterator[tuple[str, str]]:
    if summary.optima:
        yield "Best value", to_within(summary.optima[0].value, summary.tolerance)
        if (scatter := summary.luck or summary.noise) and summary.typical_value is not None:
            yield "Typical near it", with_error(summary.typical_value, scatter, "±")
        if len(summary.optima) > 1:
            yield "Optima", f"{len(summary.optima):,}"
    if summary.front:
        yield "On the Pareto front", f"{len(summary.front):,}"
    yield "Trials", f"{summary.n_trials:,}"
    if np.isfinite(seconds := seconds_at_ends(reading.spans)).any():
        yield "Time", time_text(float(np.nanmax(seconds)))


def _sections(reading: Reading, summary: Summary) -> Iterator[Section]:
    yield _best_settings(summary) if summary.optima else _compromises(reading, summary)
    yield Section("Progress", figure=figure(progress_chart(reading), _SMALL, most_columns=2))
    if summary.front:
        yield Section("Pareto front", figure=figure(front_chart(reading, summary), _LARGE))
    elif (ranges := chart_of_ranges(reading, summary, None)).panels:
        yield Section("Ranges", _on_ranges(summary), figure=figure(ranges, _SMALL, shares_y=True))
    if len(summary.optima) > 1:
        yield _optima(reading, summary)
    # One engine on the whole space is stored as a region, but has nothing to show.
    has_regions = any(key.kind != SINGLE for key in reading.numbers_of_arm)
    if has_regions and (chart := chart_of_regions(reading, None, summary.optima)).panels:
        about = (
            "The sampler gives each promising part of the space a region, "
            "with an optimizer of its own. These are the trials of each."
        )
        yield Section("Regions", about, figure=figure(chart, _LARGE))


def _best_settings(summary: Summary) -> Section:
    best = summary.optima[0]
    lead = f"Trial {best.trial.number} gave {to_within(best.value, summary.tolerance)}."
    if not best.params:
        return Section("Best settings", f"{lead} It has no parameters.")
    about, table = " ".join([lead, *on_trust(summary)]), optima_table(summary, [best])
    return Section("Best settings", about, table, code=code_block(best.params))


def _compromises(reading: Reading, summary: Summary) -> Section:
    assert summary.knee is not None
    names = objective_names(reading.study)
    return Section(
        "Best settings",
        " ".join(on_knee(summary, summary.knee, names)),
        front_table(summary, names, MOST_COLUMNS),
        f"The settings of the knee, trial {summary.knee.trial.number}:",
        code_block(summary.knee.params),
    )


def _on_ranges(summary: Summary) -> str:
    sentences = ["Each parameter has a panel"]
    sentences[0] += ", with its importance in parentheses." if summary.importances else "."
    if not summary._findings.no_ranges:
        sentences.append("A value counts as good up to the line of the tolerance.")
        sentences.append(
            "The safe ranges are cautious, as they must hold when all parameters move at once."
        )
    if summary.noise:
        sentences.append("Noise is how much the value changes when a setting is run again.")
    elif summary.luck:
        sentences.append("Luck is how much the values of nearly equal settings differ.")
    return " ".join(sentences)


def _optima(reading: Reading, summary: Summary) -> Section:
    optima, params = summary.optima, None
    about = f"The trials show {len(optima):,} distinct optima, each the best of its surroundings."
    if len(optima) > MOST_COLUMNS:
        about += f" The table has the best {MOST_COLUMNS}."
    about += " One that has not converged may lie a little off its true place."
    known = [name for name in summary.importances if any(name in own.params for own in optima)]
    if len(known) > _MOST_OPTIMA_PANELS:
        params = known[:_MOST_OPTIMA_PANELS]
        about += f" The plots have the {counted(len(params), 'most important parameter')}."
    chart = chart_of_optima(reading, optima, params)
    height = _AXIS + _ROW * max(min(len(optima), MOST_OPTIMA), MOST_COLUMNS)
    table = optima_table(summary, optima[:MOST_COLUMNS])
    return Section("Optima", about, table, figure=figure(chart, height, shares_y=True))
