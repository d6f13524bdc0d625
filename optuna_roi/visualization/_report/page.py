"""The report as one page, with the facts at its top."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterator

import jinja2
import numpy as np
from optuna.study import Study
from plotly.offline import get_plotlyjs

from optuna_roi import __version__
from optuna_roi.results.optima import check_tolerance
from optuna_roi.results.reading import Reading
from optuna_roi.results.summarize import summary_of
from optuna_roi.results.summary import Summary
from optuna_roi.results.text.sentences import on_verdict
from optuna_roi.results.text.wording import (
    has_own_name,
    interval_text,
    listed,
    printable,
    time_text,
    to_within,
)
from optuna_roi.visualization._chart import MOST_COLUMNS
from optuna_roi.visualization._report.ensemble import Ensemble, ensemble_of
from optuna_roi.visualization._report.figures import as_json
from optuna_roi.visualization._report.progress import seconds_at_ends
from optuna_roi.visualization._report.sections import sections
from optuna_roi.visualization._report.settings import LONGEST_NAME
from optuna_roi.visualization._values import objective_names


def report_html(study: Study, tolerance: float | None) -> str:
    check_tolerance(tolerance)
    reading, loader = Reading(study), jinja2.PackageLoader(__package__)
    summary, ensemble = summary_of(reading, tolerance), ensemble_of(reading)
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.policies["json.dumps_kwargs"] = {"default": as_json, "separators": (",", ":")}
    scripts = [get_plotlyjs(), pages.get_template("page.js").render()] if summary.n_complete else []
    name, names = printable(summary.study_name, LONGEST_NAME), objective_names(study)
    if not summary._findings.metric_names and len(names) == 1:
        names = ["the objective"]
    return pages.get_template("page.html").render(
        name=name if has_own_name(name) else "Unnamed study",
        goals=listed([*map(" ".join, zip(summary.directions, names, strict=True))], MOST_COLUMNS),
        facts=_facts(reading, summary, ensemble),
        verdict=on_verdict(summary),
        is_settled=summary.is_settled,
        sections=sections(reading, summary, ensemble),
        policy=_policy(scripts),
        scripts=scripts,
        version=__version__,
    )


def _policy(scripts: list[str]) -> str:
    """The browser itself refuses any request, and any script but ours."""
    digests = (base64.b64encode(hashlib.sha256(own.encode()).digest()).decode() for own in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests) or "'none'"
    return f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:"


def _facts(
    reading: Reading, summary: Summary, ensemble: Ensemble | None
) -> Iterator[tuple[str, str]]:
    if summary.optima:
        yield "Best value", to_within(summary.optima[0].value, summary.tolerance)
        if summary.on_new_data:
            yield "On new data", interval_text(*summary.on_new_data)
        elif (scatter := summary.luck or summary.noise) and summary.typical_value is not None:
            yield "Typical near it", to_within(summary.typical_value, scatter, 4)
        if ensemble and ensemble.on_new_data:
            yield "Ensemble on new data", interval_text(*ensemble.on_new_data)
        if baseline := summary._findings.baseline:
            yield (
                "Gain over the first trial",
                f"{baseline.gain:.2g}" if baseline.gain > 0 else "none",
            )
        if len(summary.optima) > 1 and not summary._findings.switches:
            yield "Optima", f"{len(summary.optima):,}"
    if summary.front:
        yield "On the Pareto front", f"{len(summary.front):,}"
    yield "Trials", f"{summary.n_trials:,}"
    if np.isfinite(seconds := seconds_at_ends(reading.spans)).any():
        yield "Time", time_text(float(np.nanmax(seconds)))
