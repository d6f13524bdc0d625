"""CEC 2017, the suite of the contests since 2024. Its organisers withdrew F2."""

from __future__ import annotations

from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import Suite, contests

PROBLEMS = [f"F{number}" for number in range(1, 31) if number != 2]


def make_problem(run: Run) -> Problem:
    from minionpy import CEC2017Functions

    return contests.problem_of(CEC2017Functions(int(run.problem[1:]), run.dim))


SUITE = Suite(
    problems=PROBLEMS,
    make_problem=make_problem,
    budget=lambda _problem, dim: 10_000 * dim,
    runs=5,
    measure="error",
    report=contests.report,
    dims=(30, 10, 50, 100),
    groups=contests.halves(PROBLEMS[::2], PROBLEMS),
    solvers=contests.SOLVERS,
)
