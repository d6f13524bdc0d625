"""Liao's mixed-variable functions: shifted, rotated, and half of the variables categorical.

A categorical variable has 10 evenly spaced values (100 if the name says so) in a shuffled order.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from benchmarks import tables
from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import Suite, classic

if TYPE_CHECKING:
    from optuna import Trial

LOW, HIGH = -3.0, 7.0
TOLERANCE = 1e-10


def ellipsoid(z: np.ndarray) -> float:
    return classic.sphere(np.geomspace(1, 5, len(z)) * z)


def rosenbrock(z: np.ndarray) -> float:
    x = z + 1
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + z[:-1] ** 2).sum())


FUNCTIONS = {name: function for name, (function, _) in classic.FUNCTIONS.items()} | {
    "ellipsoid": ellipsoid,
    "rosenbrock": rosenbrock,
}


def layout(run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values of each categorical variable, the optimum, and the rotation."""
    rng, half = np.random.default_rng(run.random_seed), run.dim // 2
    grid = np.linspace(LOW, HIGH, int(run.problem.partition("-")[2] or 10))
    optimum = np.concatenate([rng.choice(grid[1:-1], half), rng.uniform(LOW + 1, HIGH - 1, half)])
    rotation = np.linalg.qr(rng.standard_normal((run.dim, run.dim)))[0]
    return np.array([rng.permutation(grid) for _ in range(half)]), optimum, rotation


def make_problem(run: Run) -> Problem:
    function = FUNCTIONS[run.problem.partition("-")[0]]
    levels, optimum, rotation = layout(run)
    half = len(levels)
    # The sampler would take numbers to have an order.
    labels = [f"label-{place}" for place in range(levels.shape[1])]

    def suggest(trial: Trial) -> np.ndarray:
        places = [labels.index(trial.suggest_categorical(f"c{i}", labels)) for i in range(half)]
        chosen = levels[range(half), places].tolist()
        reals = [trial.suggest_float(f"x{i}", LOW, HIGH) for i in range(half)]
        return np.array(chosen + reals)

    def evaluate(x: np.ndarray, _trial: Trial) -> float:
        return function(rotation @ (x - optimum))

    return Problem(suggest, evaluate, optimum=0.0, tolerance=TOLERANCE)


SUITE = Suite(
    problems=[*FUNCTIONS, "ackley-100", "griewank-100"],
    make_problem=make_problem,
    budget=lambda _problem, _dim: 20_000,
    runs=3,
    measure="error",
    report=lambda results, _: [tables.success_table(results, "mixed", lambda _: TOLERANCE)],
    dims=(4, 2, 6, 10, 20),
    needs_optuna=True,
)
