"""Ten parameters under a rule that a random setting meets once in millions of draws.

``roi:knows=allowed`` is given the rule. Any other solver sees it as constraints, except that
``roi:knows=nothing`` runs the same objective with no rule at all, to compare the sampler's time.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

if TYPE_CHECKING:
    from optuna import Trial

_SIZE, _HIGHEST_INTEGER = 10, 100
# Each is met where none of its values is above 0.
_EXCESSES: dict[str, Callable[[list[float]], list[float]]] = {
    "simplex": lambda x: [sum(x) - 1],
    "slab": lambda x: [abs(sum(x) - 1) - 0.005],
    "ordered": lambda x: [x[i] - x[i + 1] for i in range(_SIZE - 1)],
    "ordered-integers": lambda x: [x[i] + 1 - x[i + 1] for i in range(_SIZE - 1)],
}


def make_problem(run: Run) -> Problem:
    """A bowl whose bottom lies inside the allowed set or a little outside."""
    rng, excesses = np.random.default_rng(run.instance), _EXCESSES[run.problem]
    weights, high = 10 ** rng.uniform(-0.5, 0.5, _SIZE), 1
    center = rng.dirichlet(np.ones(_SIZE)) * rng.uniform(0.7, 1.5)
    if run.problem.startswith("ordered"):
        center = np.sort(rng.random(_SIZE)) + rng.normal(0, 0.05, _SIZE)
    if run.problem.endswith("integers"):
        high = _HIGHEST_INTEGER
    box = Box(
        lambda x: float(weights @ (x / high - center) ** 2), [(0, high)] * _SIZE, _SIZE * (high > 1)
    )
    warnings.filterwarnings("ignore", "Trial 0 broke the rule")
    is_told = "knows=" in run.solver

    def evaluate(x: np.ndarray, trial: Trial) -> float:
        own = excesses(x.tolist())
        if not is_told:
            for index, excess in enumerate(own):
                trial.set_constraint(str(index), excess)
        # The first trial cannot know the rule, and earns nothing by breaking it.
        return np.inf if "=allowed" in run.solver and max(own) > 0 else box.function(x)

    def allowed(params: dict[str, Any]) -> bool:
        return max(excesses([params[f"x{axis}"] for axis in range(_SIZE)])) <= 0

    return Problem(
        box.suggest,
        evaluate,
        knowledge=lambda kind: {"allowed": allowed} if kind == "allowed" else {},
    )


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    def row(solver: str, problem: str) -> list[tables.Cell]:
        runs = tables.only(results[solver], [problem])
        seconds = tables.median([result.solver_seconds for result in runs])
        return [problem, solver, tables.median([result.value for result in runs]), seconds]

    rows = [row(solver, problem) for problem in tables.problems_in(results) for solver in results]
    medians = tables.markdown("Medians.", ["Problem", "Solver", "Best value", "Own seconds"], rows)
    ruled = {solver: runs for solver, runs in results.items() if "=nothing" not in solver}
    return [*tables.wins_report(ruled, per_problem), medians]


SUITE = Suite(
    problems=list(_EXCESSES),
    make_problem=make_problem,
    budget=lambda _problem, _dim: 100,
    runs=1,
    report=report,
    instances=range(1, 6),
    needs_optuna=True,
    solvers=("roi:knows=allowed", "tpe", "roi", "roi:knows=nothing"),
)
