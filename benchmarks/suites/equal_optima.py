"""Landscapes whose optima are known, scored by what ``get_optima`` reports after a short study.

The scale is the median random value less the best. An optimum is found if a reported point is
near it, with a noise-free value within 1% of the scale of the optimum's, or 3% under noise.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite, deepest_well
from benchmarks.wells import Wells

if TYPE_CHECKING:
    from optuna import Study, Trial

# In the unit cube; less than half the distance between any two optima.
NEAR = 0.12
REPORTED_WITHIN = 0.05
TIMES = np.linspace(0, 1, 21)


class Landscape(NamedTuple):
    """Over the unit cube."""

    function: Callable[[np.ndarray], float]
    optima: np.ndarray


def himmelblau(_instance: int) -> Landscape:
    def function(u: np.ndarray) -> float:
        x, y = 10 * u - 5
        return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2

    minima = [(3, 2), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)]
    return Landscape(function, (np.array(minima) + 5) / 10)


def branin(_instance: int) -> Landscape:
    def function(u: np.ndarray) -> float:
        x, y = 15 * u - (5, 0)
        valley = y - 5.1 * x**2 / (4 * math.pi**2) + 5 * x / math.pi - 6
        return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x) + 10

    minima = np.array([(-math.pi, 12.275), (math.pi, 2.275), (3 * math.pi, 2.475)])
    return Landscape(function, (minima + np.array([5, 0])) / 15)


def wells(count: int, dim: int, instance: int) -> Landscape:
    function = Wells(count, dim, instance, step=0.0)
    return Landscape(function, function.centers)


def curve_fit(count: int, instance: int) -> Landscape:
    """Place equal peaks to match a curve: any order of the peaks fits as well."""
    shifts = np.random.default_rng(instance).uniform(-0.04, 0.04, count)
    places = np.linspace(0.2, 0.8, count) + shifts

    def curve(centers: np.ndarray) -> np.ndarray:
        return np.exp(-(((TIMES[:, None] - centers) / 0.2) ** 2)).sum(axis=1)

    measured = curve(places)
    return Landscape(
        lambda u: float(((curve(u) - measured) ** 2).mean()),
        np.array(list(itertools.permutations(places))),
    )


def mirrored(instance: int) -> Landscape:
    """Four parameters, two of which act only through their squares."""
    best = np.random.default_rng(instance).uniform(0.4, 0.8, 4)

    def function(u: np.ndarray) -> float:
        x = 2 * u - 1
        return float(
            ((x[:2] ** 2 - best[:2] ** 2) ** 2).sum() + ((x[2:] - best[2:]) ** 2).sum() / 4
        )

    signs = np.array([(a, b, 1, 1) for a in (-1, 1) for b in (-1, 1)])
    return Landscape(function, (signs * best + 1) / 2)


LANDSCAPES = {
    "himmelblau": himmelblau,
    "branin": branin,
    "wells-2d": functools.partial(wells, 8, 2),
    "wells-3d": functools.partial(wells, 4, 3),
    "wells-5d": functools.partial(wells, 2, 5),
    "two-peaks": functools.partial(curve_fit, 2),
    "three-peaks": functools.partial(curve_fit, 3),
    "mirrored-4d": mirrored,
}


def _problem(
    run: Run, landscape: Landscape, goal: str, *, is_idle: bool = False, noise: float = 0.0
) -> Problem:
    function, optima = landscape
    dim, heights = optima.shape[1], np.array([function(optimum) for optimum in optima])
    samples = np.random.default_rng(0).random((1000, dim))
    scale = float(np.median([function(sample) for sample in samples]) - heights.min())
    box, rng = Box(function, [(0.0, 1.0)] * dim), np.random.default_rng([run.random_seed, 1])

    def suggest(trial: Trial) -> np.ndarray:
        point = box.suggest(trial)
        if is_idle:
            trial.suggest_float("idle_share", 0, 1)
            trial.suggest_float("idle_rate", 1e-4, 1, log=True)
            trial.suggest_int("idle_count", 1, 10)
            trial.suggest_categorical("idle_choice", ["a", "b", "c"])
        return point

    def score(study: Study) -> dict[str, float]:
        from optuna_roi import get_optima

        tolerance = REPORTED_WITHIN * scale if goal == "all_optima" else None
        reported = get_optima(study, tolerance=tolerance)
        points = np.array([[each.params[f"x{axis}"] for axis in range(dim)] for each in reported])
        excess = np.array([function(point) for point in points])[:, None] - heights
        is_hit = (cdist(points, optima) < NEAR) & (excess <= (0.03 if noise else 0.01) * scale)
        n_found = int(is_hit.any(axis=0).sum())
        return {"Recall": n_found / len(optima), "Precision": n_found / len(reported)}

    def evaluate(point: np.ndarray, _trial: Trial) -> float:
        return function(point) + noise * scale * rng.standard_normal()

    return Problem(suggest, evaluate, score_study=score, goal=goal)


def equal(run: Run, *, is_idle: bool = False, noise: float = 0.0) -> Problem:
    landscape = LANDSCAPES[run.problem](run.instance)
    return _problem(run, landscape, "all_optima", is_idle=is_idle, noise=noise)


def unequal(run: Run) -> Problem:
    count, dim, n_idle = deepest_well.SHAPES[run.problem]
    function = Wells(count, dim, run.instance)
    problem = _problem(run, Landscape(function, function.centers), "local_optima")
    box = Box(function, [(0.0, 1.0)] * (dim + n_idle))
    return dataclasses.replace(problem, suggest=lambda trial: box.suggest(trial)[:dim])


SUITE = Suite(
    problems=list(LANDSCAPES),
    make_problem=equal,
    budget=lambda _problem, _dim: 100,
    runs=1,
    measure="optima",
    report=tables.scores_report,
    instances=range(1, 9),
    needs_optuna=True,
)
IDLE = dataclasses.replace(SUITE, make_problem=functools.partial(equal, is_idle=True))
NOISY = dataclasses.replace(SUITE, make_problem=functools.partial(equal, noise=0.01))
LOCAL = dataclasses.replace(
    SUITE,
    problems=list(deepest_well.SHAPES),
    make_problem=unequal,
    budget=lambda _problem, _dim: 300,
)
