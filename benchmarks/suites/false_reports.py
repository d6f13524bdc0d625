"""Ordinary studies that invite a false claim. Each scores whether ``get_optima`` is right."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.suites import Suite

if TYPE_CHECKING:
    from optuna import Study, Trial

    from optuna_roi import Optimum

RIGHT = "Right"
Rng = np.random.Generator


def _problem(
    suggest: Callable[[Trial], Any],
    evaluate: Callable[[Any, Trial], float],
    is_right: Callable[[list[Optimum]], bool],
) -> Problem:
    def score(study: Study) -> dict[str, float]:
        from optuna_roi import get_optima

        return {RIGHT: float(is_right(get_optima(study)))}

    return Problem(suggest, evaluate, score_study=score)


def _cube(dimension: int) -> Callable[[Trial], np.ndarray]:
    return Box(sum, [(0.0, 1.0)] * dimension).suggest


def _none_is_free(optima: list[Optimum]) -> bool:
    return not any(optimum.free_params for optimum in optima)


def outage(rng: Rng) -> Problem:
    center = rng.uniform(0.15, 0.85, 5)

    def evaluate(x: np.ndarray, trial: Trial) -> float:
        return math.nan if 15 <= trial.number < 45 else float(np.abs(x - center).sum())

    return _problem(_cube(5), evaluate, lambda optima: len(optima) == 1)


def thin_slab(rng: Rng) -> Problem:
    weights = rng.uniform(1, 3, 5)

    def evaluate(x: np.ndarray, trial: Trial) -> float:
        trial.set_constraint("sum", abs(x.sum() - 1) - 0.01)
        return -float(weights @ np.sqrt(x))

    return _problem(_cube(5), evaluate, lambda optima: len(optima) == 1)


def two_wedges(_rng: Rng) -> Problem:
    def suggest(trial: Trial) -> tuple[float, int]:
        return trial.suggest_float("x", -100, 100), trial.suggest_categorical("y", [-1, 0, 1])

    def evaluate(point: tuple[float, int], trial: Trial) -> float:
        x, y = point
        trial.set_constraint("c0", 3 * x * y + 10)
        trial.set_constraint("c1", x * y + 30)
        return x**2 + y

    return _problem(suggest, evaluate, lambda optima: len(optima) == 2)


def unlucky_runs(rng: Rng) -> Problem:
    center = rng.uniform(0.15, 0.85, 4)

    def evaluate(x: np.ndarray, _trial: Trial) -> float:
        value = 1 - math.exp(-3 * ((x - center) ** 2).sum()) + rng.normal(0, 0.01)
        return 1.0 if rng.random() < 0.2 else value

    return _problem(_cube(4), evaluate, _none_is_free)


def coin_flips(rng: Rng) -> Problem:
    center = rng.uniform(0.15, 0.85, 4)

    def evaluate(x: np.ndarray, _trial: Trial) -> float:
        return float(rng.random() > 0.9 * math.exp(-3 * ((x - center) ** 2).sum()))

    return _problem(_cube(4), evaluate, _none_is_free)


def tour(rng: Rng) -> Problem:
    cities = rng.random((10, 2))

    def length(keys: np.ndarray, _trial: Trial) -> float:
        route = cities[keys.argsort()]
        return float(np.linalg.norm(route - np.roll(route, 1, axis=0), axis=1).sum())

    def is_right(optima: list[Optimum]) -> bool:
        return _none_is_free(optima) and all(o.expected_value == o.value for o in optima)

    return _problem(_cube(10), length, is_right)


KINDS = {
    kind.__name__.replace("_", "-"): kind
    for kind in (outage, thin_slab, two_wedges, unlucky_runs, coin_flips, tour)
}
SUITE = Suite(
    problems=list(KINDS),
    make_problem=lambda run: KINDS[run.problem](np.random.default_rng(run.random_seed)),
    budget=lambda problem, _dim: 150 if problem == "thin-slab" else 100,
    runs=20,
    report=tables.scores_report,
    needs_optuna=True,
    solvers=("roi",),
)
