"""The CEC 2013 niching problems from ioh, negated so that solvers minimise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from benchmarks import scores, tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

DIMENSIONS = (1, 1, 1, 2, 2, 2, 2, 3, 3, 2, 2, 2, 2, 3, 3, 5, 5, 10, 10, 20)
DIMENSION_OF = {f"F{number}": dim for number, dim in enumerate(DIMENSIONS, start=1)}
# Where ioh departs from the competition's definitions.
OFFICIAL_BOUNDS = {"F5": [(-1.9, 1.9), (-1.1, 1.1)]}
OFFICIAL_RADII = {"F7": 0.2, "F9": 0.2}
SCORE_NAMES = {"peak_ratio": "Peak ratio", "static_f1": "Static F1"}


def official_budget(problem: str, _dim: int) -> int:
    if int(problem[1:]) <= 5:
        return 50_000
    return 200_000 if DIMENSION_OF[problem] == 2 else 400_000


def load_function(problem: str) -> Any:
    import ioh

    number = 1100 + int(problem[1:])
    return ioh.get_problem(number, 1, DIMENSION_OF[problem], ioh.ProblemClass.CEC2013)


def make_problem(run: Run) -> Problem:
    function = load_function(run.problem)
    bounds = list(zip(function.bounds.lb.tolist(), function.bounds.ub.tolist(), strict=True))
    radius = OFFICIAL_RADII.get(run.problem, function.rho)

    def score_optima(points: Sequence[Sequence[float]]) -> dict[str, float]:
        errors = [function.optimum.y - function(list(point)) for point in points]
        return scores.niching_scores(points, errors, function.n_optima, radius)

    box = Box(lambda x: -function(x.tolist()), OFFICIAL_BOUNDS.get(run.problem, bounds))
    return Problem.from_box(
        box,
        score_optima=score_optima,
        reported_within=max(scores.NICHING_ACCURACIES),
        goal="all_optima",
    )


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    problems = tables.problems_in(results)
    peak_ratios, f1_scores = columns = [_columns(results, score) for score in SCORE_NAMES]

    def overall(column: dict[str, float] | None) -> str:
        return tables.share(tables.mean([column[p] for p in problems])) if column else "-"

    rows = [
        [
            solver,
            len(results[solver]) if solver in results else "published",
            overall(peak_ratios[solver]),
            overall(f1_scores.get(solver)),
            tables.mean([result.solver_seconds for result in results.get(solver, [])]),
        ]
        for solver in peak_ratios
    ]
    caption = "Means over the problems and five accuracies. Published runs had official budgets."
    header = ["Solver", "Runs", *SCORE_NAMES.values(), "Own seconds a run"]
    report = [tables.markdown(caption, header, rows)]
    if per_problem:
        for name, figures in zip(SCORE_NAMES.values(), columns, strict=True):
            rows = [
                [p, *(tables.share(column[p]) for column in figures.values())] for p in problems
            ]
            report.append(tables.markdown(f"{name} per problem.", ["Problem", *figures], rows))
    return report


def _columns(results: tables.BySolver, score: str) -> dict[str, dict[str, float]]:
    measured = {
        solver: {
            problem: tables.mean([result.scores[score] for result in tables.only(runs, [problem])])
            for problem in DIMENSION_OF
        }
        for solver, runs in results.items()
    }
    return measured | tables.published(f"niching-{score.replace('_', '-')}")


SUITE = Suite(
    problems=list(DIMENSION_OF),
    make_problem=make_problem,
    budget=official_budget,
    runs=3,
    measure="optima",
    report=report,
)
