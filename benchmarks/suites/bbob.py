"""COCO's noiseless functions. A task is one instance of one function."""

from __future__ import annotations

from collections.abc import Sequence

from benchmarks import scores, tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Result, Run
from benchmarks.suites import Suite


def make_problem(run: Run) -> Problem:
    import cocoex

    function = cocoex.BareProblem("bbob", int(run.problem[1:]), run.dim, run.instance)
    return Problem.from_box(Box(function, [(-5.0, 5.0)] * run.dim), optimum=function.best_value())


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    def targets(errors: Sequence[float]) -> str:
        return tables.share(scores.targets(errors)) if errors else "-"

    def overall(runs: Sequence[Result]) -> str:
        return targets([result.value for result in runs])

    caption = "Share of targets reached, and wins of the row's solver against the column's."
    summary = tables.wins_table(results, caption, {"Targets": overall})
    return (
        [summary, tables.problem_table(results, "Targets", targets)] if per_problem else [summary]
    )


SUITE = Suite(
    problems=[f"f{number}" for number in range(1, 25)],
    make_problem=make_problem,
    budget=lambda _problem, _dim: 200,
    runs=1,
    measure="error",
    report=report,
    dims=(5, 2, 3, 10, 20, 40),
    instances=range(1, 6),
)
