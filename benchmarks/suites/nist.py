"""The 27 nonlinear regressions of NIST's Statistical Reference Datasets, from bounds alone.

A range runs from 0 to between 2 and 6 times the certified value. A run has solved its problem once
a sum of squares is within a thousandth of the certified one.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy import arctan, cos, exp, pi, sin
from numpy.polynomial.polynomial import polyval

from benchmarks import tables
from benchmarks.problem import Problem
from benchmarks.store import Result, Run
from benchmarks.suites import DATA_VARIABLE, Suite

_HEADER_LINES = 60
# The second is for Lanczos1, whose certified sum is rounding error.
_SOLVED_SHARE, _SOLVED_SUM = 1e-3, 1e-20
_CHECKPOINTS = (100, 300, 1000)
_PARAMETER_DIGITS, _ERROR_DIGITS = 4, 2
_AS_MANY_AS_IT_TAKES = 1_000_000


def _rise(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return b[0] * (1 - exp(-b[1] * x))


def _chwirut(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return exp(-b[0] * x) / (b[1] + b[2] * x)


def _waves(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    terms = np.reshape([12, *b[1:]], (3, 3))
    return b[0] + sum(
        c * cos(2 * pi * x / period) + s * sin(2 * pi * x / period) for period, c, s in terms
    )


def _peaks(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return b[0] * exp(-b[1] * x) + b[[2, 5]] @ exp(-(((x[:, None] - b[[3, 6]]) / b[[4, 7]]).T ** 2))


def _rational(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    n_above = len(b) // 2 + 1
    return polyval(x, b[:n_above]) / polyval(x, [1, *b[n_above:]])


def _decays(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return b[::2] @ exp(-np.outer(b[1::2], x))


MODELS: dict[str, Callable[..., np.ndarray]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": _rise,
    "Chwirut1": _chwirut,
    "Chwirut2": _chwirut,
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": _waves,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1": _peaks,
    "Gauss2": _peaks,
    "Gauss3": _peaks,
    "Hahn1": _rational,
    "Kirby2": _rational,
    "Lanczos1": _decays,
    "Lanczos2": _decays,
    "Lanczos3": _decays,
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": _rise,
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x1, x2: b[0] - b[1] * x1 * exp(-b[2] * x2),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
    "Thurber": _rational,
}
GROUPS = {"tuning": list(MODELS)[::2], "held-out": list(MODELS)[1::2]}


class Regression(NamedTuple):
    """The last three are certified."""

    residuals: Callable[[np.ndarray], np.ndarray]
    parameters: np.ndarray
    errors: np.ndarray
    sum_of_squares: float


@functools.cache
def read(path: Path) -> Regression:
    lines = path.read_text().splitlines()
    header = [line.split() for line in lines[:_HEADER_LINES]]
    certified = [words[-2:] for words in header if words[1:2] == ["="] and words[0][0] == "b"]
    (total,) = (words[-1] for words in header if words[:2] == ["Residual", "Sum"])
    observed, *predictors = np.loadtxt(lines[_HEADER_LINES:]).T
    if path.stem == "Nelson":
        observed = np.log(observed)

    def residuals(b: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return MODELS[path.stem](b, *predictors) - observed

    return Regression(residuals, *np.array(certified, dtype=float).T, float(total))


def _regression(run: Run) -> Regression:
    return read(Path(os.environ[DATA_VARIABLE]) / f"{run.problem}.dat")


def _tolerance(regression: Regression) -> float:
    return _SOLVED_SHARE * regression.sum_of_squares + _SOLVED_SUM


def make_problem(run: Run) -> Problem:
    regression = _regression(run)
    certified, rng = regression.parameters, np.random.default_rng([run.random_seed, 1])
    ends = certified * rng.uniform(2, 6, len(certified))
    return Problem.from_residuals(
        regression.residuals,
        [(min(end, 0.0), max(end, 0.0)) for end in ends],
        optimum=regression.sum_of_squares,
        tolerance=_tolerance(regression),
    )


def problem_left_to_end(run: Run) -> Problem:
    regression = _regression(run)

    def digits(found: np.ndarray, certified: np.ndarray) -> float:
        return float(-np.log10(np.abs(found / certified - 1).max() + 1e-16))

    def score(fit: Any) -> dict[str, float]:
        if not 2 * fit.cost - regression.sum_of_squares <= _tolerance(regression):
            return {"Solved": 0.0}
        # Terms may have changed places.
        ours, theirs = np.argsort(fit.x), np.argsort(regression.parameters)
        return {
            "Solved": 1.0,
            "Parameters": digits(fit.x[ours], regression.parameters[theirs]),
            "Errors": digits(fit.stderr[ours], regression.errors[theirs]),
        }

    return dataclasses.replace(make_problem(run), optimum=None, score_fit=score, has_budget=False)


def _solved_report(results: tables.BySolver, per_problem: bool) -> list[str]:
    def is_solved(result: Result, calls: int) -> bool:
        return result.at(calls).value <= _tolerance(_regression(result.run))

    budget = next(iter(results.values()))[0].run.budget
    calls = [*(count for count in _CHECKPOINTS if count < budget), budget]
    rows = [
        [solver, group, len(own)]
        + [tables.share(tables.mean([is_solved(result, n) for result in own])) for n in calls]
        for solver, group, own in tables.grouped(results, GROUPS, per_problem)
    ]
    header = ["Solver", "Problems", "Runs", *(f"{count:,} calls" for count in calls)]
    return [tables.markdown("The share of runs solved.", header, rows)]


def _digits_report(results: tables.BySolver, per_problem: bool) -> list[str]:
    rows: list[list[tables.Cell]] = []
    for solver, group, own in tables.grouped(results, GROUPS, per_problem):
        solved = [result.scores for result in own if result.scores["Solved"]]
        rows.append([solver, group, len(own), len(solved)])
        rows[-1].append(tables.median([result.evaluations for result in own]))
        for name, wanted in ("Parameters", _PARAMETER_DIGITS), ("Errors", _ERROR_DIGITS):
            rows[-1].append(sum(scores[name] >= wanted for scores in solved))
            rows[-1].append(min((scores[name] for scores in solved), default=math.nan))
    header = ["Solver", "Problems", "Runs", "Solved", "Median calls"]
    header += [f"Parameters to {_PARAMETER_DIGITS} digits", "Fewest digits"]
    header += [f"Errors to {_ERROR_DIGITS} digits", "Fewest digits"]
    return [tables.markdown("Runs left to end by themselves.", header, rows)]


SUITE = Suite(
    problems=list(MODELS),
    make_problem=make_problem,
    budget=lambda _problem, _dim: _CHECKPOINTS[-1],
    runs=10,
    measure="error",
    report=_solved_report,
    data=("NIST's nonlinear regressions", "Bennett5.dat"),
    groups=GROUPS,
    solvers=("least-squares", "fit-restarts"),
)
DIGITS = dataclasses.replace(
    SUITE,
    make_problem=problem_left_to_end,
    budget=lambda _problem, _dim: _AS_MANY_AS_IT_TAKES,
    runs=3,
    measure="optima",
    report=_digits_report,
    solvers=("least-squares",),
)
