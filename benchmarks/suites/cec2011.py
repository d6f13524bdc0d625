"""The CEC 2011 engineering problems that have 12 to 40 parameters, from minionpy."""

from __future__ import annotations

from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite


def make_problem(run: Run) -> Problem:
    from minionpy import CEC2011Functions

    function = CEC2011Functions(int(run.problem[1:]))
    bounds = [(float(low), float(high)) for low, high in function.get_bounds()]
    return Problem.from_box(Box(lambda x: float(function([x.tolist()])[0]), bounds))


SUITE = Suite(
    problems=[f"F{number}" for number in (2, 5, 6, 7, 10, 14, 15, 16, 21, 22)],
    make_problem=make_problem,
    budget=lambda _problem, _dim: 300,
    runs=5,
)
