"""A sphere whose centre lies in a zone that returns a penalty, so the best point is on its wall."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

PENALTIES = {"huge": 1e10, "infinite": math.inf}


def make_problem(run: Run) -> Problem:
    def function(x: np.ndarray) -> float:
        return PENALTIES[run.problem] if x[0] + x[1] > 0.8 else float(((x - 0.6) ** 2).sum())

    return Problem.from_box(Box(function, [(0.0, 1.0)] * run.dim))


SUITE = Suite(
    problems=list(PENALTIES),
    make_problem=make_problem,
    budget=lambda _problem, _dim: 100,
    runs=20,
    dims=(5, 3, 10),
)
