"""Wells of unequal depth. A run succeeds if its best value lies below the second well's bottom."""

from __future__ import annotations

from collections.abc import Sequence

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite
from benchmarks.wells import DEPTH_STEP, Wells

# Wells, parameters that matter, and idle floats.
SHAPES = {
    "2d": (8, 2, 0),
    "3d": (6, 3, 0),
    "5d": (4, 5, 0),
    "2d-idle": (8, 2, 4),
    "3d-idle": (6, 3, 4),
}


def make_problem(run: Run) -> Problem:
    count, dim, n_idle = SHAPES[run.problem]
    wells = Wells(count, dim, run.instance)
    box = Box(lambda x: wells(x[:dim]), [(0.0, 1.0)] * (dim + n_idle))
    return Problem.from_box(box, optimum=0.0)


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    def deepest(errors: Sequence[float]) -> str:
        return tables.share(tables.mean([error < DEPTH_STEP for error in errors]))

    caption = "Share of runs that end in the deepest well, and wins of the row's solver."
    columns = {"Deepest": lambda runs: deepest([result.value for result in runs])}
    details = [tables.problem_table(results, "Deepest", deepest)] if per_problem else []
    return [tables.wins_table(results, caption, columns), *details]


SUITE = Suite(
    problems=list(SHAPES),
    make_problem=make_problem,
    budget=lambda _problem, _dim: 150,
    runs=1,
    measure="error",
    report=report,
    instances=range(1, 21),
)
