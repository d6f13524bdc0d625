"""Markdown tables, and the groupings of results that fill them."""

from __future__ import annotations

import csv
import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks import scores
from benchmarks.store import Result

BySolver = Mapping[str, Sequence[Result]]
Cell = str | int | float


def markdown(caption: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    lines = map(markdown_row, [header, ["---"] * len(header), *rows])
    return "\n".join([caption, "", *lines])


def markdown_row(cells: Sequence[Cell]) -> str:
    return f"| {' | '.join(map(_text, cells))} |"


def share(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.3f}"


def precise(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.6g}"


def mean(numbers: Sequence[float]) -> float:
    return float(np.mean(numbers)) if len(numbers) else math.nan


def median(numbers: Sequence[float]) -> float:
    return float(np.median(numbers)) if len(numbers) else math.nan


def problems_in(results: BySolver) -> list[str]:
    return list(dict.fromkeys(result.run.problem for runs in results.values() for result in runs))


def only(runs: Sequence[Result], problems: Collection[str]) -> list[Result]:
    return [result for result in runs if result.run.problem in problems]


def values(runs: Sequence[Result], problem: str) -> list[float]:
    return [result.value for result in only(runs, [problem])]


def valued_by(results: BySolver, score: str) -> BySolver:
    """The runs with one of their scores as the value."""
    return {
        solver: [dataclasses.replace(r, curve={r.run.budget: r.scores[score]}) for r in runs]
        for solver, runs in results.items()
    }


def wins(ours: Sequence[Result], theirs: Sequence[Result]) -> float:
    return scores.wins(_by_task(ours), _by_task(theirs))


def published(name: str) -> dict[str, dict[str, float]]:
    """Read ``published/<name>.csv`` as a figure for each algorithm and problem."""
    header, *rows = _published_rows(name)
    return {
        algorithm: {row[0]: float(row[column]) for row in rows}
        for column, algorithm in enumerate(header[1:], start=1)
    }


def wins_table(
    results: BySolver,
    caption: str = "Wins of the row's solver against the column's.",
    columns: Mapping[str, Callable[[Sequence[Result]], Cell]] | None = None,
) -> str:
    columns = columns or {}
    rivals = list(results) if len(results) > 1 else []
    rows = [
        [
            solver,
            len(runs),
            *(column(runs) for column in columns.values()),
            *("-" if rival == solver else share(wins(runs, results[rival])) for rival in rivals),
            mean([result.solver_seconds for result in runs]),
        ]
        for solver, runs in results.items()
    ]
    header = ["Solver", "Runs", *columns, *(f"Wins vs {rival}" for rival in rivals)]
    return markdown(caption, [*header, "Own seconds a run"], rows)


def problem_table(
    results: BySolver, measure: str, summarise: Callable[[Sequence[float]], Cell]
) -> str:
    """One row per problem: a figure for each solver, then the first solver's wins."""
    first, *rivals = results
    rows = [
        [
            problem,
            *(summarise(values(runs, problem)) for runs in results.values()),
            *(share(wins(only(results[first], [problem]), results[rival])) for rival in rivals),
        ]
        for problem in problems_in(results)
    ]
    caption = f"{measure} per problem" + (f", and wins of {first}." if rivals else ".")
    return markdown(caption, ["Problem", *results, *(f"Wins vs {name}" for name in rivals)], rows)


def wins_report(results: BySolver, per_problem: bool) -> list[str]:
    """The report of a suite whose optima are unknown."""
    report = [wins_table(results)]
    if per_problem:
        report.append(problem_table(results, "Median best value", lambda v: precise(median(v))))
    return report


def grouped_wins_report(
    results: BySolver, per_problem: bool, groups: Mapping[str, Sequence[str]]
) -> list[str]:
    """Adds the first solver's wins within each group of problems."""
    first, *rivals = results
    rows = [
        [group, len(own), *(share(wins(own, results[rival])) for rival in rivals)]
        for group, problems in groups.items()
        if (own := only(results[first], problems))
    ]
    header = ["Group", "Runs", *(f"Wins vs {rival}" for rival in rivals)]
    summary, *details = wins_report(results, per_problem)
    by_group = [markdown(f"Wins of {first} by group.", header, rows)] if rivals else []
    return [summary, *by_group, *details]


def hypervolume_wins_report(results: BySolver, per_problem: bool) -> list[str]:
    """Wins go to the lower value, so hypervolumes are negated."""
    negated = {
        solver: [dataclasses.replace(r, curve={r.run.budget: -r.value}) for r in runs]
        for solver, runs in results.items()
    }
    return wins_report(negated, per_problem)


def grouped(
    results: BySolver, groups: Mapping[str, Sequence[str]], per_problem: bool
) -> list[tuple[str, str, list[Result]]]:
    """Each solver's runs on all problems, on each group, and perhaps on each problem."""
    groups = {"all": problems_in(results), **groups}
    if per_problem:
        groups |= {problem: [problem] for problem in problems_in(results)}
    return [
        (solver, group, own)
        for group, problems in groups.items()
        for solver, runs in results.items()
        if (own := only(runs, problems))
    ]


def scores_report(
    results: BySolver, per_problem: bool, groups: Mapping[str, Sequence[str]] = {}
) -> list[str]:
    """The mean of each score, over the runs that have it."""
    scored = (result.scores for runs in results.values() for result in runs)
    names = list(dict.fromkeys(name for own in scored for name in own))
    rows = [
        [solver, group, len(own)]
        + [share(mean([r.scores[name] for r in own if name in r.scores])) for name in names]
        for solver, group, own in grouped(results, groups, per_problem)
    ]
    return [markdown("Means over the runs.", ["Solver", "Problem", "Runs", *names], rows)]


def success_table(results: BySolver, source: str, tolerance: Callable[[str], float]) -> str:
    """How often and how soon each problem is solved, above the rows of a published file."""
    dim = next(iter(results.values()))[0].run.dim
    rows: list[list[Cell]] = []
    for problem in problems_in(results):
        for solver, runs in results.items():
            own = only(runs, [problem])
            costs = [result.evaluations for result in own if result.value <= tolerance(problem)]
            figures = [
                mean(costs),
                float(max(costs, default=math.nan)),
                median(values(own, problem)),
            ]
            rows.append([problem, solver, f"{len(costs)} of {len(own)}", *figures])
        for name, its_dim, algorithm, rate, *printed in _published_rows(source)[1:]:
            if (name, int(its_dim)) == (problem, dim):
                figures = [float(figure or "nan") for figure in printed]
                rows.append([problem, algorithm, f"{float(rate):.0%}", *figures, "-"])
    caption = "Evaluations are those of the solved runs. Errors are floored at the tolerance."
    header = ["Problem", "Solver", "Solved", "Mean evaluations", "Most evaluations", "Median error"]
    return markdown(caption, header, rows)


def _published_rows(name: str) -> list[list[str]]:
    with (Path(__file__).parent / "published" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.reader(file))


def _by_task(runs: Sequence[Result]) -> dict[tuple[str, int], list[float]]:
    grouped = defaultdict(list)
    for result in runs:
        grouped[result.run.task].append(result.value)
    return grouped


def _text(cell: Cell) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if math.isnan(cell):
        return "-"
    return f"{cell:,.0f}" if 999 < abs(cell) < 1e6 else f"{cell:.3g}"
