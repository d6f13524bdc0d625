"""Models with several solutions. A solver that takes no residuals gets their norm.

A solution is found if a listed point lies within 2% of the ranges of it. The true ones come from
many starts of SciPy's ``least_squares``.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy import cos, e, exp, pi, sin
from scipy.spatial.distance import cdist

from benchmarks import tables
from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

NEAR = 0.02
_TIMES = np.geomspace(0.05, 20, 15)
_POSITIONS = np.linspace(0, 10, 100)
# Of a peak's height, place and width.
_PEAK_BOUNDS = [(0, 5), (0, 10), (0.1, 2)]
_PEAK_NOISE = 0.05


def himmelblau_gradient(x: float, y: float) -> Sequence[float]:
    first, second = x * x + y - 11, x + y * y - 7
    return 4 * x * first + 2 * second, 2 * first + 4 * y * second


def three_decays(*log_rates: float) -> Sequence[float]:
    def curve(rates: np.ndarray) -> np.ndarray:
        return exp(-np.outer(_TIMES, rates)).sum(axis=1)

    return curve(10.0 ** np.array(log_rates)) - curve(np.array([0.2, 1, 4]))


def floudas(x: float, y: float) -> Sequence[float]:
    first = sin(x * y) / 2 - y / (4 * pi) - x / 2
    return first, (1 - 1 / (4 * pi)) * (exp(2 * x) - e) + e * y / pi - 2 * e * x


def planar_arm(*joints: float) -> Sequence[float]:
    angles, links = np.cumsum(joints), np.array([1, 0.8, 0.5])
    return links @ cos(angles) - 1.2, links @ sin(angles) - 1, sin(angles[-1] - 0.4)


def merlet(x: float, y: float) -> Sequence[float]:
    return -sin(x) * cos(y) - 2 * cos(x) * sin(y), -cos(x) * sin(y) - 2 * sin(x) * cos(y)


def circle_and_wave(x: float, y: float) -> Sequence[float]:
    return x * x + y * y - 1, x - cos(2 * pi * y)


def three_quadrics(x: float, y: float, z: float) -> Sequence[float]:
    return x * x + y + z - 3, x + y * y + z - 3, x + y + z * z - 3


MODELS: dict[str, tuple[Callable[..., Sequence[float]], list[tuple[float, float]]]] = {
    "himmelblau-gradient": (himmelblau_gradient, [(-5, 5)] * 2),
    "three-decays": (three_decays, [(-2, 1.5)] * 3),
    "floudas": (floudas, [(-1, 2), (-20, 5)]),
    "planar-arm": (planar_arm, [(-pi, pi)] * 3),
    "merlet": (merlet, [(-1, 5.5)] * 2),
    "circle-and-wave": (circle_and_wave, [(-1.5, 1.2), (-1.2, 1.5)]),
    "three-quadrics": (three_quadrics, [(-4, 4)] * 3),
}


@functools.cache
def true_solutions(name: str) -> np.ndarray:
    """In the unit cube."""
    from scipy.optimize import least_squares

    residuals, bounds = MODELS[name]
    low, high = np.transpose(bounds)
    found = np.empty((0, len(low)))
    for start in np.random.default_rng(0).uniform(low, high, (300, len(low))):
        fit = least_squares(lambda x: residuals(*x), start, bounds=(low, high), gtol=1e-14)
        place = (fit.x - low) / (high - low)
        if fit.cost < 1e-16 and (np.abs(found - place).max(axis=1) > 1e-3).all():
            found = np.vstack([found, place])
    return found


def _problem(
    residuals: Callable[[np.ndarray], np.ndarray],
    bounds: Sequence[tuple[float, float]],
    solutions: np.ndarray,
) -> Problem:
    low, high = np.transpose(bounds)

    def score(points: Sequence[Sequence[float]]) -> dict[str, float]:
        places = (np.reshape(points, (-1, len(low))) - low) / (high - low)
        is_found = (cdist(solutions, places) <= NEAR).any(axis=1)
        scores = {"Found": float(is_found.mean()), "All found": float(is_found.all())}
        if len(places):
            scores["True and distinct"] = min(float(is_found.sum()) / len(places), 1.0)
        return scores

    return Problem.from_residuals(residuals, bounds, 1, score_optima=score, goal="all_optima")


def make_problem(run: Run) -> Problem:
    residuals, bounds = MODELS[run.problem]
    return _problem(lambda x: np.array(residuals(*x)), bounds, true_solutions(run.problem))


def three_peaks(run: Run) -> Problem:
    """Each run draws its own peaks, and noise."""
    from scipy.optimize import least_squares

    def curve(x: np.ndarray) -> np.ndarray:
        heights, places, widths = x.reshape(3, 3).T
        return exp(-0.5 * ((_POSITIONS[:, None] - places) / widths) ** 2) @ heights

    rng, bounds = np.random.default_rng([run.random_seed, 1]), _PEAK_BOUNDS * 3
    drawn = rng.uniform(1, 4, 3), rng.uniform([1.5, 4.5, 7.5], [2.5, 5.5, 8.5])
    peaks = np.transpose([*drawn, rng.uniform(0.3, 0.9, 3)]).ravel()
    observed = curve(peaks) + rng.normal(0, _PEAK_NOISE, len(_POSITIONS))
    fitted = least_squares(lambda x: curve(x) - observed, peaks).x.reshape(3, 3)
    low, high = np.transpose(bounds)
    solutions = (np.reshape([*itertools.permutations(fitted)], (6, 9)) - low) / (high - low)
    return _problem(lambda x: curve(x) - observed, bounds, solutions)


GROUPS = {"tuning": list(MODELS)[::2], "held-out": list(MODELS)[1::2]}
SUITE = Suite(
    problems=list(MODELS),
    make_problem=make_problem,
    budget=lambda _problem, _dim: 200,
    runs=10,
    measure="optima",
    report=functools.partial(tables.scores_report, groups=GROUPS),
    groups=GROUPS,
    solvers=("least-squares", "fit-restarts"),
)
PEAKS = dataclasses.replace(
    SUITE,
    problems=["three-peaks"],
    make_problem=three_peaks,
    budget=lambda _problem, _dim: 1000,
    groups={},
)
