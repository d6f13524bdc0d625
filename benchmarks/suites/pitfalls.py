"""Bowls with the flaws of real objectives. A run scores the flawless value of its best trial."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.scores import hypervolume
from benchmarks.store import Run
from benchmarks.suites import Suite

if TYPE_CHECKING:
    from optuna import Study, Trial

FLAWS = ("unlucky-runs", "busy-machine", "forgotten-log", "close-to-1")
FRONT_FLAWS = ("none", "crashes", "penalty", "decades", "unlucky-runs", "forgotten-log")
MISSED, LATE_ERROR = "Hypervolume missed", "Late error"
_SLOPES = {"falling": -0.002, "rising": 0.005, "break": 0.0}
# Below (1, 1), of the front (t², (1 - t)²).
_BEST_VOLUME = 5 / 6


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


def drifting(run: Run) -> Problem:
    """A run scores the best true value of its last third, as earlier results no longer compare."""
    centers = np.random.default_rng(run.instance).uniform(0.15, 0.85, (2, 4))
    luck, box = np.random.default_rng([run.random_seed, 1]), Box(sum, [(0.0, 1.0)] * 4)

    def seen(x: np.ndarray, trial: Trial) -> float:
        is_early = run.problem == "break" and trial.number < run.budget // 3
        value = ((x - centers[int(is_early)]) ** 2).sum() + luck.normal(0, 0.002)
        return float(value - 0.3 * is_early + _SLOPES[run.problem] * trial.number)

    def score(study: Study) -> dict[str, float]:
        late = np.array([[*own.params.values()] for own in study.trials[-run.budget // 3 :]])
        return {LATE_ERROR: float(((late - centers[0]) ** 2).sum(axis=1).min())}

    return Problem(box.suggest, seen, score_study=score)


def late_report(results: tables.BySolver, per_problem: bool) -> list[str]:
    return tables.wins_report(tables.valued_by(results, LATE_ERROR), per_problem)


DRIFT = dataclasses.replace(
    SUITE, problems=list(_SLOPES), make_problem=drifting, report=late_report
)


def two_bowls(run: Run) -> Problem:
    """Each is 1 at the other's centre. A run scores the flawless values of its sound trials."""
    centers = np.random.default_rng(run.instance).uniform(0.15, 0.85, (2, 5))
    luck, is_log = np.random.default_rng([run.random_seed, 1]), run.problem == "forgotten-log"
    sound: list[np.ndarray] = []

    def seen(x: np.ndarray) -> list[float]:
        x = 1 + np.log10(x) / 4 if is_log else x
        values = ((x - centers) ** 2).sum(axis=1) / ((centers[0] - centers[1]) ** 2).sum()
        if run.problem == "crashes" and luck.random() < 0.2:
            return [math.nan] * 2
        if run.problem == "unlucky-runs" and luck.random() < 0.2:
            return [values[0] + luck.uniform(1, 3), values[1]]
        if run.problem == "penalty" and x[0] > centers[:, 0].max() + 0.05:
            return [1e6] * 2
        sound.append(values)
        return [values[0], 10 ** (3 * values[1] ** 0.5) if run.problem == "decades" else values[1]]

    def score(_study: Study) -> dict[str, float]:
        return {MISSED: 1 - hypervolume(sound, (1, 1)) / _BEST_VOLUME}

    box = Box(seen, [(1e-4 * is_log, 1.0)] * 5)
    return Problem.from_box(box, n_objectives=2, reference_point=(1, 1), score_study=score)


def missed_report(results: tables.BySolver, _per_problem: bool) -> list[str]:
    scored = tables.valued_by(results, MISSED)
    caption = "Median share of the best hypervolume that is missed"
    return [tables.wins_table(scored), tables.problem_table(scored, caption, tables.median)]


FRONTS = Suite(
    problems=FRONT_FLAWS,
    make_problem=two_bowls,
    budget=lambda _problem, _dim: 120,
    runs=1,
    measure="hypervolume",
    report=missed_report,
    instances=range(1, 9),
    needs_optuna=True,
)
