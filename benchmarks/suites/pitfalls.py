"""Bowls with the flaws of real objectives. A run scores the flawless value of its best trial."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

FLAWS = ("unlucky-runs", "busy-machine", "forgotten-log", "close-to-1")


def make_problem(run: Run) -> Problem:
    places, luck = np.random.default_rng(run.instance), np.random.default_rng([run.random_seed, 1])
    center, exponents = places.uniform(0.15, 0.85, 4), places.uniform(-3.5, -1.5, 3)

    def well(x: np.ndarray) -> float:
        return 1 - math.exp(-3 * ((x - center) ** 2).sum())

    def unlucky(x: np.ndarray) -> float:
        return 1.0 if luck.random() < 0.2 else well(x) + luck.normal(0, 0.01)

    def timing(x: np.ndarray) -> float:
        delay = luck.uniform(1.3, 3) if luck.random() < 0.25 else 1
        return (1 + well(x)) * luck.lognormal(0, 0.005) * delay

    def decades(x: np.ndarray) -> float:
        return float(((np.log10(x) - exponents) ** 2).sum())

    seen, box = {
        "unlucky-runs": (unlucky, Box(well, [(0.0, 1.0)] * 4)),
        "busy-machine": (timing, Box(well, [(0.0, 1.0)] * 4)),
        "forgotten-log": (None, Box(decades, [(1e-6, 1.0)] * 3)),
        "close-to-1": (None, Box(lambda x: decades(1 - x), [(0.0, 1 - 1e-6)] * 3)),
    }[run.problem]
    return Problem(
        box.suggest,
        lambda x, _trial: (seen or box.function)(x),
        noise_free=lambda params: box.function(np.array(list(params.values()))),
    )


SUITE = Suite(
    problems=FLAWS,
    make_problem=make_problem,
    budget=lambda _problem, _dim: 100,
    runs=3,
    instances=range(1, 13),
    needs_optuna=True,
)
