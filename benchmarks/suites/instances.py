"""Results of 0 or 1 on shuffled instances, under ``WilcoxonPruner``. The budget counts instances.

A pruned trial either raises, or returns its mean so far. A run scores the true share of failures
of its best trial.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from benchmarks.problem import COST, Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

if TYPE_CHECKING:
    from optuna import Trial

_INSTANCES = 100


def make_problem(run: Run) -> Problem:
    import optuna

    ending, dimension = run.problem.split("-")[0], int(run.problem[-2])
    rng, draws = np.random.default_rng(run.instance), np.random.default_rng([run.random_seed, 1])
    center, weights = rng.uniform(0.1, 0.9, dimension), rng.dirichlet(np.ones(dimension))
    hardness = rng.normal(-2, 2, _INSTANCES)

    def chances(x: np.ndarray) -> np.ndarray:
        return expit(hardness + 20 * weights @ (x - center) ** 2)

    def evaluate(x: np.ndarray, trial: Trial) -> float:
        failures, results = draws.random(_INSTANCES) < chances(x), []
        for step in draws.permutation(_INSTANCES).tolist():
            results.append(float(failures[step]))
            trial.report(results[-1], step)
            # The test is slow, and a few more instances change little.
            if len(results) % 5 == 0 and len(results) < _INSTANCES and trial.should_prune():
                break
        trial.set_user_attr(COST, len(results))
        if ending == "raises" and len(results) < _INSTANCES:
            raise optuna.TrialPruned
        return float(np.mean(results))

    def true_share(params: Mapping[str, Any]) -> float:
        return float(chances(np.array([params[f"x{axis}"] for axis in range(dimension)])).mean())

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        suggest, pruner = (
            Box(sum, [(0.0, 1.0)] * dimension).suggest,
            optuna.pruners.WilcoxonPruner(),
        )
    return Problem(suggest, evaluate, pruner=pruner, noise_free=true_share, tick=_INSTANCES)


SUITE = Suite(
    problems=[f"{ending}-{dimension}d" for ending in ("raises", "returns") for dimension in (4, 8)],
    make_problem=make_problem,
    budget=lambda _problem, _dim: 25,
    runs=2,
    instances=range(1, 9),
    needs_optuna=True,
    unit="tick",
)
