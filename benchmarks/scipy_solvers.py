"""SciPy's global optimizers, with their defaults, restarted until the budget is spent."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.problem import Recorder, RunFinished

NAMES = ("differential-evolution", "dual-annealing", "direct")
# Per unit of violation, for solvers that take no constraints. No design gains as much from one.
PENALTY = 1e6


def shared_arguments(recorder: Recorder) -> dict[str, Any]:
    """The problem as both ``differential_evolution`` and our ``minimize`` take it."""
    from scipy.optimize import NonlinearConstraint

    box = recorder.problem.box
    arguments = {"func": recorder.evaluate_point, "bounds": box.bounds}
    if box.n_integers:
        arguments["integrality"] = box.integrality
    if box.constraints:
        limits = NonlinearConstraint(lambda x: recorder.evaluate_design(x)[1], -np.inf, 0.0)
        arguments |= {"func": lambda x: recorder.evaluate_design(x)[0], "constraints": limits}
    return arguments


def penalised(recorder: Recorder) -> Callable[[Sequence[float]], float]:
    def function(point: Sequence[float]) -> float:
        value, excesses = recorder.evaluate_design(point)
        return value + PENALTY * float(excesses.clip(min=0.0).sum())

    return function if recorder.problem.box.constraints else recorder.evaluate_point


def run(name: str, recorder: Recorder, seed: int) -> None:
    from scipy import optimize

    function, bounds = penalised(recorder), recorder.problem.box.relaxed_bounds()
    rng, budget = np.random.default_rng(seed), recorder.budget
    with contextlib.suppress(RunFinished):
        if name == "direct":
            # A restart would repeat it, so its own reasons to stop are switched off. It overruns
            # its budget, and in older SciPy no exception can pass through it.
            limits = {"maxfun": budget, "maxiter": budget, "vol_tol": 0, "len_tol": 0}
            optimize.direct(
                lambda x: np.inf if recorder.finished else function(x), bounds, **limits
            )
            return
        while not recorder.finished:
            if name == "dual-annealing":
                optimize.dual_annealing(function, bounds, seed=rng)
            else:
                optimize.differential_evolution(**shared_arguments(recorder), seed=rng)


def restart_descents(recorder: Recorder, seed: int) -> list[np.ndarray]:
    """L-BFGS-B on the square of the values, from random starts. Returns each run's best point."""
    from scipy.optimize import minimize

    rng, bounds = np.random.default_rng(seed), recorder.problem.box.bounds
    runs: list[list[tuple[float, np.ndarray]]] = []

    def square(point: np.ndarray) -> float:
        runs[-1].append((recorder.evaluate_point(point) ** 2, point.copy()))
        return runs[-1][-1][0]

    with contextlib.suppress(RunFinished):
        while not recorder.finished:
            runs.append([])
            minimize(square, rng.uniform(*np.transpose(bounds)), method="L-BFGS-B", bounds=bounds)
    return [min(run, key=lambda result: result[0])[1] for run in runs]


def restart_fits(recorder: Recorder, seed: int) -> list[np.ndarray]:
    """``least_squares`` from random starts. Returns each run's best point."""
    from scipy.optimize import least_squares

    rng, bounds = np.random.default_rng(seed), np.transpose(recorder.problem.box.bounds)
    runs: list[list[tuple[float, np.ndarray]]] = []

    def residuals(point: np.ndarray) -> np.ndarray:
        found = recorder.evaluate_residuals(point)
        runs[-1].append((recorder.values[-1], point.copy()))
        return found

    with contextlib.suppress(RunFinished):
        while not recorder.finished:
            runs.append([])
            # It refuses a start at which the model overflows.
            with contextlib.suppress(ValueError):
                least_squares(residuals, rng.uniform(*bounds), bounds=bounds)
    return [min(run, key=lambda result: result[0])[1] for run in runs]
