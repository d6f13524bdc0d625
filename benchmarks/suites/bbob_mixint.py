"""COCO's mixed-integer functions. Solvers outside Optuna have their integers rounded."""

from __future__ import annotations

import dataclasses
import os
import tempfile
from typing import Any

import numpy as np

from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import bbob


def make_problem(run: Run) -> Problem:
    import cocoex

    selection = f"dimensions: {run.dim} function_indices: {run.problem[1:]}"
    suite = cocoex.Suite("bbob-mixint", f"instances: {run.instance}", selection)
    function = suite.get_problem(0)
    bounds = list(zip(function.lower_bounds.tolist(), function.upper_bounds.tolist(), strict=True))
    # The problem points into its suite's memory, so the closure keeps both alive.
    box = Box(lambda x, _suite=suite: function(x), bounds, function.number_of_integer_variables)
    return Problem.from_box(box, optimum=float(function(_best_point(function))))


def _best_point(function: Any) -> np.ndarray:
    # cocoex reveals it only through a private call that writes to the working directory.
    before = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            function._best_parameter("print")
            return np.loadtxt("._bbob_problem_best_parameter.txt")
        finally:
            os.chdir(before)


SUITE = dataclasses.replace(bbob.SUITE, make_problem=make_problem, dims=(5, 10, 20, 40, 80, 160))
