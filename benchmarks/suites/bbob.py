"""COCO's noiseless functions. A task is one instance of one function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks import scores, tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Result, Run
from benchmarks.suites import Suite

HIDDEN_DIM = 5
# Two or three from each of bbob's five groups, as TPE is slow on many parameters.
SAMPLE = [f"f{number}" for number in (1, 2, 3, 6, 8, 10, 14, 15, 17, 20, 21, 22)]


def make_problem(run: Run) -> Problem:
    import cocoex

    function = cocoex.BareProblem("bbob", int(run.problem[1:]), run.dim, run.instance)
    return Problem.from_box(Box(function, [(-5.0, 5.0)] * run.dim), optimum=function.best_value())


def make_hidden_problem(run: Run) -> Problem:
    """A function of five of the parameters, at places that are drawn for each task."""
    inner = make_problem(run._replace(dim=HIDDEN_DIM))
    rng = np.random.default_rng([int(run.problem[1:]), run.instance])
    places = rng.choice(run.dim, HIDDEN_DIM, replace=False)
    box = Box(lambda x: inner.box.function(x[places]), [(-5.0, 5.0)] * run.dim)
    return Problem.from_box(box, optimum=inner.optimum)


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
WIDE = replace(SUITE, problems=SAMPLE, dims=(30, 20, 40, 100))
HIDDEN = replace(SUITE, problems=SAMPLE, make_problem=make_hidden_problem, dims=(50, 20, 100))
