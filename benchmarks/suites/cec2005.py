"""The CEC 2005 functions, as optproblems computes them."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.scores import SOLVED_ERROR, targets
from benchmarks.store import Run
from benchmarks.suites import Suite

Errors = dict[str, dict[str, float]]  # By solver, then by problem.

PROBLEMS = [f"F{number}" for number in range(1, 26)]
COMPOSITES = PROBLEMS[14:]
# These two are unbounded, and their customary starting ranges exclude the optimum.
WIDENED_BOUNDS = {"F7": (-600.0, 600.0), "F25": (-5.0, 5.0)}
NOTE = (
    "Errors are floored at 1e-8. F7 is searched in [-600, 600] and F25 in [-5, 5]. "
    "F5 is optproblems' variant."
)


def make_problem(run: Run) -> Problem:
    from optproblems import cec2005

    random.seed(run.random_seed)  # The source of noise; F24 and F25 draw on construction too.
    function = getattr(cec2005, run.problem)(run.dim)
    if run.problem in COMPOSITES:
        function.hybrid_composition_function = _vectorised(function.hybrid_composition_function)
    if run.problem in WIDENED_BOUNDS:
        bounds = [WIDENED_BOUNDS[run.problem]] * run.dim
    else:
        bounds = list(zip(function.min_bounds, function.max_bounds, strict=True))
    box = Box(lambda x: function.objective_function(x.tolist()), bounds)
    return Problem.from_box(box, optimum=function.bias)


def _vectorised(composite: Any) -> Callable[[Sequence[float]], float]:
    """Compute an optproblems composite from its own data and parts, with fewer Python loops."""
    from optproblems.continuous import WeierstrassFunction

    dim = composite.num_variables
    centres = np.array([offset[:dim] for offset in composite.offsets])
    spreads = 2.0 * dim * np.square(composite.sigmas)
    stretches = np.array(composite.lambdas)[:, None]
    rotations = np.array(composite.matrices)
    scales, biases = composite.c / np.array(composite.f_max), np.array(composite.biases)
    parts = [
        _vectorised_weierstrass(part) if isinstance(part, WeierstrassFunction) else part
        for part in composite.basic_functions
    ]

    def evaluate(x: Sequence[float]) -> float:
        shifted = np.array(x) - centres
        weights = np.exp(-(shifted * shifted).sum(axis=1) / spreads)
        heaviest = weights.max()
        weights[weights != heaviest] *= 1.0 - heaviest**10
        rotated = ((shifted / stretches)[:, None] @ rotations)[:, 0].tolist()
        heights = [part(z) for part, z in zip(parts, rotated, strict=True)]
        return float(weights @ (scales * heights + biases) / weights.sum())

    return evaluate


def _vectorised_weierstrass(original: Any) -> Callable[[Sequence[float]], float]:
    orders = np.arange(original.k_max + 1)
    amplitudes, frequencies = original.a**orders, 2 * math.pi * original.b**orders
    lowest = np.cos(0.5 * frequencies)
    return lambda z: (
        (np.cos((np.array(z)[:, None] + 0.5) * frequencies) - lowest) @ amplitudes
    ).sum()


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    problems = tables.problems_in(results)
    means, medians = (
        {
            solver: {problem: average(tables.values(runs, problem)) for problem in problems}
            for solver, runs in results.items()
        }
        for average in (tables.mean, tables.median)
    )
    sample = next(iter(results.values()))[0]
    setting = sample.run.dim, max(sample.curve)
    published_means: Errors = {}
    if setting == (2, 20_000):
        published_means = tables.published("cec2005-2d-mean")
        medians |= tables.published("cec2005-2d-median")
    elif setting == (10, 100_000):
        published_means = tables.published("cec2005-10d-mean")
    elif setting == (30, 300_000):
        published_means = tables.published("cec2005-30d-mean")

    report = [_summary(results, means | published_means, medians)]
    if published_means:
        report.append(_lower_and_higher(means, published_means))
    if per_problem:
        report.append(_per_problem("Mean error.", problems, means | published_means))
        report.append(_per_problem("Median error.", problems, medians))
    return report


def _summary(results: tables.BySolver, means: Errors, medians: Errors) -> str:
    problems = tables.problems_in(results)
    composites = [problem for problem in problems if problem in COMPOSITES]
    rows = [
        [
            solver,
            len(results[solver]) if solver in results else "published",
            sum(medians[solver][p] <= SOLVED_ERROR for p in problems) if solver in medians else "-",
            tables.mean([means[solver][problem] for problem in composites]),
            tables.share(targets([own.value for own in results[solver]]))
            if solver in results
            else "-",
            tables.mean([result.solver_seconds for result in results.get(solver, [])]),
        ]
        for solver in means
    ]
    scope = "F15-F25" if len(composites) in (0, len(COMPOSITES)) else ", ".join(composites)
    solved = f"Medians solved, of {len(problems)}"
    header = ["Solver", "Runs", solved, f"Mean error on {scope}", "Targets", "Own seconds a run"]
    return tables.markdown(NOTE, header, rows)


def _lower_and_higher(means: Errors, published: Errors) -> str:
    def as_printed(error: float) -> float:
        return float(f"{max(error, SOLVED_ERROR):.3g}")

    def counts(ours: dict[str, float], theirs: dict[str, float]) -> str:
        gaps = [as_printed(error) - as_printed(theirs[problem]) for problem, error in ours.items()]
        return f"{sum(gap < 0 for gap in gaps)} / {sum(gap > 0 for gap in gaps)}"

    return tables.markdown(
        "Functions on which the row's mean error is lower / higher, to three significant digits.",
        ["Solver", *published],
        [[s, *(counts(means[s], theirs) for theirs in published.values())] for s in means],
    )


def _per_problem(caption: str, problems: Sequence[str], errors: Errors) -> str:
    rows = [[p, *(max(column[p], SOLVED_ERROR) for column in errors.values())] for p in problems]
    return tables.markdown(caption, ["Problem", *errors], rows)


SUITE = Suite(
    problems=PROBLEMS,
    make_problem=make_problem,
    budget=lambda _problem, dim: 10_000 * dim,
    runs=5,
    measure="error",
    report=report,
    dims=(2, 10, 30, 50),
)
