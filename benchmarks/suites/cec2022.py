"""CEC 2022, whose contest had few dimensions and long runs."""

from __future__ import annotations

from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import Suite, contests

PROBLEMS = [f"F{number}" for number in range(1, 13)]
_BUDGETS = {10: 200_000, 20: 1_000_000}


def make_problem(run: Run) -> Problem:
    from minionpy import CEC2022Functions

    return contests.problem_of(CEC2022Functions(int(run.problem[1:]), run.dim))


SUITE = Suite(
    problems=PROBLEMS,
    make_problem=make_problem,
    budget=lambda _problem, dim: _BUDGETS[dim],
    runs=10,
    measure="error",
    report=contests.report,
    dims=tuple(_BUDGETS),
    groups=contests.halves(PROBLEMS[1::2], PROBLEMS),
    solvers=contests.SOLVERS,
)
