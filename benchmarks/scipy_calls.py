"""Calls written for ``differential_evolution``, given unchanged to it and to ``minimize``."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, OptimizeResult, differential_evolution, rosen

from benchmarks import lampinen, pool, tables
from benchmarks.suites.classic import ackley, rastrigin

TIMES = np.linspace(0.1, 5, 40)
NOISE = np.random.default_rng(0).normal(0, 0.02, len(TIMES))
# A value is as good as SciPy's if it is no worse by more than this share of it, or of 1.
_SLACK = 1e-6


def camel(x: np.ndarray) -> float:
    return (
        (4 - 2.1 * x[0] ** 2 + x[0] ** 4 / 3) * x[0] ** 2
        + x.prod()
        + 4 * x[1] ** 2 * (x[1] ** 2 - 1)
    )


def styblinski(x: np.ndarray) -> float:
    return (x**4 - 16 * x**2 + 5 * x).sum() / 2


def fit(model: Callable[..., np.ndarray], *truth: float) -> Callable[[np.ndarray], float]:
    data = model(*truth) + NOISE
    return lambda x: ((model(*x) - data) ** 2).sum()


def likelihood(x: np.ndarray) -> float:
    return len(NOISE) * np.log(x[1]) + (((2 + 50 * NOISE - x[0]) / x[1]) ** 2).sum() / 2


DECAY = fit(lambda a, tau, c: a * np.exp(-TIMES / tau) + c, 2.5, 1.3, 0.5)
WAVE = fit(lambda a, k, w, p: a * np.exp(-k * TIMES) * np.sin(w * TIMES + p), 2, 0.4, 5, 1)
PEAK = fit(lambda a, m, s, c: a * np.exp(-(((TIMES - m) / s) ** 2)) + c, 1.5, 3.2, 0.4, 0.1)
GROWTH = fit(lambda a, k, m: a / (1 + np.exp(-k * (TIMES - m))), 3, 2, 2.2)
TWO_DECAYS = fit(lambda a, k, b, m: a * np.exp(-k * TIMES) + b * np.exp(-m * TIMES), 2, 3, 1, 0.3)
STARTS = np.random.default_rng(1).uniform(0.1, 5, (12, 3))

CALLS: dict[str, tuple[Callable[..., float], Sequence[tuple[float, float]], dict[str, Any]]] = {
    "rosenbrock": (rosen, [(0, 2)] * 5, {"maxiter": 1000, "updating": "deferred"}),
    "ackley": (ackley, [(-5, 5)] * 2, {"strategy": "best1bin", "tol": 0.01}),
    "constrained": (
        rosen,
        [(0, 2)] * 2,
        {"constraints": LinearConstraint([1, 1], ub=1.9), "popsize": 15},
    ),
    "rastrigin": (rastrigin, [(-5.12, 4)] * 3, {"popsize": 20, "mutation": (0.5, 1.0)}),
    "camel": (camel, [(-3, 3), (-2, 2)], {"maxiter": 100, "polish": False, "tol": 1e-6}),
    "decay": (DECAY, [(0, 5)] * 3, {"init": STARTS, "maxiter": 200}),
    "wave": (WAVE, [(0, 5), (0, 2), (0, 20), (-3, 3)], {"popsize": 10, "tol": 1e-4}),
    "peak": (PEAK, [(0, 5), (0, 5), (0.05, 2), (-1, 1)], {"init": "sobol", "atol": 1e-6}),
    "likelihood": (likelihood, [(-10, 10), (0, 10)], {"maxiter": 50, "recombination": 0.9}),
    "short": (rosen, [(-2, 2)] * 3, {"maxiter": 10, "popsize": 5}),
}
# The rule for stopping was set on these.
TUNING_CALLS = {
    "rosenbrock-2": (rosen, [(-5, 5)] * 2, {"popsize": 15}),
    "rastrigin-2": (rastrigin, [(-4, 5.12)] * 2, {"maxiter": 500}),
    "ackley-4": (ackley, [(-20, 30)] * 4, {"popsize": 10}),
    "styblinski-2": (styblinski, [(-5, 5)] * 2, {"tol": 0.01}),
    "styblinski-5": (styblinski, [(-5, 5)] * 5, {"tol": 0.001}),
    "bowl": (lambda x: (x - 1) @ (x - 1) + 10, [(-5, 5)] * 4, {"maxiter": 100}),
    "growth": (GROWTH, [(0, 10), (0, 10), (0, 5)], {"maxiter": 300, "polish": False}),
    "two-decays": (TWO_DECAYS, [(0, 5)] * 4, {"popsize": 8, "tol": 1e-3}),
}
GROUPS = {"calls": CALLS, "lampinen": lampinen.CASES, "tuning": TUNING_CALLS}


def run_both(task: tuple[str, int]) -> list[tuple[OptimizeResult, int]]:
    """Our result and SciPy's, each with its true count of the function's calls."""
    from optuna_roi import minimize

    name, seed = task
    function, bounds, options = (CALLS | TUNING_CALLS | lampinen.CASES)[name][:3]

    def run(solver: Callable[..., OptimizeResult]) -> tuple[OptimizeResult, int]:
        calls = []
        result = solver(lambda x: calls.append(0) or function(x), bounds, seed=seed, **options)
        return result, len(calls)

    ours = run(minimize)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [ours, run(differential_evolution)]


def print_table(groups: Sequence[str], seeds: range, jobs: int) -> None:
    for group in groups:
        tasks, rows = [(name, seed) for name in GROUPS[group] for seed in seeds], []
        done = {task: future.result() for task, future in pool.run_each(run_both, tasks, jobs)}
        for name in GROUPS[group]:
            runs = [done[name, seed] for seed in seeds]
            counts = np.array([[count for _, count in pair] for pair in runs])
            if group == "lampinen":
                marks = np.array([[GROUPS[group][name].is_solved(r) for r, _ in p] for p in runs]).T
            else:
                ours, theirs = np.array([[result.fun for result, _ in pair] for pair in runs]).T
                is_as_good = ours <= theirs + _SLACK * np.maximum(np.abs(theirs), 1)
                marks = [is_as_good, is_as_good & (counts[:, 0] <= counts[:, 1])]
            rows.append([name, *(int(own.sum()) for own in marks), *np.median(counts, axis=0)])
        kinds = (
            ["We solve", "SciPy solves"] if group == "lampinen" else ["As good", "And no dearer"]
        )
        header = ["Call", *kinds, "Our evaluations", "SciPy's"]
        print(tables.markdown(f"Of {len(seeds)} runs, and medians.", header, rows), end="\n\n")
