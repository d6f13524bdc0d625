"""Four textbook functions on the boxes of Alam's thesis: not shifted, not rotated."""

from __future__ import annotations

import math

import numpy as np

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite


def sphere(x: np.ndarray) -> float:
    return float(x @ x)


def rastrigin(x: np.ndarray) -> float:
    return float((x * x - 10 * np.cos(2 * math.pi * x) + 10).sum())


def ackley(x: np.ndarray) -> float:
    ripple = np.cos(2 * math.pi * x).sum() / len(x)
    return 20 - 20 * math.exp(-0.2 * math.sqrt(x @ x / len(x))) + math.e - math.exp(ripple)


def griewank(x: np.ndarray) -> float:
    return float(x @ x / 4000 - np.cos(x / np.sqrt(np.arange(1, len(x) + 1))).prod() + 1)


FUNCTIONS = {
    "sphere": (sphere, 100.0),
    "rastrigin": (rastrigin, 5.12),
    "ackley": (ackley, 32.0),
    "griewank": (griewank, 600.0),
}


def make_problem(run: Run) -> Problem:
    function, reach = FUNCTIONS[run.problem]
    # No optimum is declared, as the published figures lie far below our floor on errors.
    return Problem.from_box(Box(function, [(-reach, reach)] * run.dim))


def report(results: tables.BySolver, _per_problem: bool) -> list[str]:
    problems = tables.problems_in(results)
    means = {
        solver: {problem: tables.mean(tables.values(runs, problem)) for problem in problems}
        for solver, runs in results.items()
    }
    sample = next(iter(results.values()))[0]
    if sample.run.dim == 30 and (budget := max(sample.curve)) in (100_000, 150_000):
        means |= tables.published(f"classic-30d-{budget}")
    rows = [[solver, *(row[problem] for problem in problems)] for solver, row in means.items()]
    return [tables.markdown("Mean best value; the minimum is 0.", ["Solver", *problems], rows)]


SUITE = Suite(
    problems=list(FUNCTIONS),
    make_problem=make_problem,
    budget=lambda _problem, _dim: 100_000,
    runs=3,
    report=report,
    dims=(30, 2, 10, 60),
)
