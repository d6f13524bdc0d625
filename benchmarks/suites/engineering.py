"""The designs of the ``constrained`` suite at Liao's budgets, run until the best known cost."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from benchmarks import tables
from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import Suite, constrained


class Target(NamedTuple):
    best_known: float
    tolerance: float  # Half of the last printed digit.
    budget: int


TARGETS = {
    "welded-beam": Target(1.724852, 5e-7, 20_000),
    "pressure-vessel": Target(6059.7143, 5e-5, 30_000),
    "spring": Target(2.65856, 5e-6, 8_000),
}


def make_problem(run: Run) -> Problem:
    best_known, tolerance, _ = TARGETS[run.problem]
    return replace(constrained.make_problem(run), optimum=best_known, tolerance=tolerance)


def report(results: tables.BySolver, _per_problem: bool) -> list[str]:
    return [tables.success_table(results, "engineering", lambda name: TARGETS[name].tolerance)]


SUITE = Suite(
    problems=list(TARGETS),
    make_problem=make_problem,
    budget=lambda problem, _dim: TARGETS[problem].budget,
    runs=3,
    measure="error",
    report=report,
)
