"""``StopWhenConverged`` with ``cost``, mostly where the best settings are the costliest.

Each objective takes a trial and a random place, and returns its gap to the best and its cost.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from benchmarks import tables
from benchmarks.problem import COST, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

if TYPE_CHECKING:
    from optuna import Study, Trial

_BUDGET = 250


def rounds(trial: Trial, place: float) -> tuple[float, float]:
    rate = math.log10(trial.suggest_float("rate", 1e-5, 1, log=True))
    count = trial.suggest_int("n", 1, 10_000, log=True)
    return 0.02 * (rate + 5 * place) ** 2 + 0.2 * (1 - math.log10(count) / 4), count


def network(trial: Trial, place: float) -> tuple[float, float]:
    width, depth = (trial.suggest_int(name, 1, 64, log=True) for name in ("width", "depth"))
    return _bowl(trial, place) + (width * depth) ** -0.5 - 1 / 64, width**2 * depth


def late_gain(trial: Trial, place: float) -> tuple[float, float]:
    """The cheap settings are all alike."""
    count = trial.suggest_int("n", 10, 2000)
    return _bowl(trial, place) + 0.3 / (1 + (count / 500) ** 3) - 0.3 / 65, count


def sizes(trial: Trial, place: float) -> tuple[float, float]:
    names = ["small", "medium", "large"]
    size = names.index(trial.suggest_categorical("size", names))
    return _bowl(trial, place) + 0.1 * (2 - size), 20**size


def precision(trial: Trial, place: float) -> tuple[float, float]:
    step = trial.suggest_float("step", 1e-6, 0.1, log=True)
    return _bowl(trial, place) + 0.03 * (math.log10(step) + 6), step**-0.7


def cheap(trial: Trial, place: float) -> tuple[float, float]:
    """The control: a study whose best settings are cheap must still stop."""
    count = trial.suggest_int("n", 1, 10_000, log=True)
    return _bowl(trial, place) + 0.05 * (math.log10(count) - 1) ** 2, count


def _bowl(trial: Trial, place: float) -> float:
    return (trial.suggest_float("x", 0, 1) - place) ** 2


OBJECTIVES: dict[str, Callable[[Trial, float], tuple[float, float]]] = {
    own.__name__: own for own in (rounds, network, late_gain, sizes, precision, cheap)
}


def make_problem(run: Run) -> Problem:
    from optuna_roi import StopWhenConverged, summarize

    place = np.random.default_rng(run.random_seed).uniform(0.2, 0.8)

    def evaluate(outcome: tuple[float, float], trial: Trial) -> float:
        trial.set_user_attr(COST, outcome[1])
        return outcome[0]

    def score(study: Study) -> dict[str, float]:
        has_stopped, tolerance = len(study.trials) < run.budget, summarize(study).tolerance
        return {
            "Stopped": float(has_stopped),
            "Over two tolerances off": float(has_stopped and study.best_value > 2 * tolerance),
            "Share of the trials": len(study.trials) / run.budget,
        }

    return Problem(
        lambda trial: OBJECTIVES[run.problem](trial, place),
        evaluate,
        score_study=score,
        callbacks=[StopWhenConverged()],
    )


SUITE = Suite(
    problems=list(OBJECTIVES),
    make_problem=make_problem,
    budget=lambda _problem, _dim: _BUDGET,
    runs=24,
    report=tables.scores_report,
    needs_optuna=True,
    solvers=("roi:cost=True",),
)
