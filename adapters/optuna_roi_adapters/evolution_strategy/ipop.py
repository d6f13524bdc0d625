"""IPOP-CMA-ES with Liao's tuned parameters, and CES_MV, which is one more set of them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.evolution_strategy.scripted_run import CMARun
from optuna_roi_adapters.scripting.script import Run, Script, ScriptedEngine, fitted_population
from optuna_roi_adapters.toolkit import check_between, check_positive

_LARGEST_POPULATION = 2000
# The thesis gives TolX in the units of its functions, whose boxes usually have these sides.
_CEC_SIDE, _MIXED_SIDE = 200, 10


@dataclass(frozen=True, kw_only=True)
class IPOPCMA:
    """Settings of ``"ipop-cma"``, whose values are the defaults, and of ``"ces-mv"``.

    Attributes:
        offspring_factor: a; the first run has ``4 + a ln D`` offspring.
        parent_ratio: b, the offspring per parent.
        step_size: c, the first standard deviation as a share of the box's side.
        growth: d, the factor by which a restart multiplies the population.
        tol_fun: Restart when the recent best values and the last generation span less.
        tol_fun_history: Restart when the recent best values alone span less.
        tol_x: Restart when the steps are shorter than this share of the box's side.
    """

    offspring_factor: float = 3.0
    parent_ratio: float = 2.0
    step_size: float = 0.5
    growth: float = 2.0
    tol_fun: float = 1e-12
    tol_fun_history: float = 1e-20
    tol_x: float = 1e-12 / _CEC_SIDE

    def __post_init__(self) -> None:
        for name in ("offspring_factor", "step_size", "tol_fun", "tol_fun_history", "tol_x"):
            check_positive(name, getattr(self, name))
        for name in ("parent_ratio", "growth"):
            check_between(name, getattr(self, name), 1, 100)

    def __call__(self, setup: EngineSetup) -> Engine:
        return ScriptedEngine(self._script, setup, first_size(self, setup))

    def _script(self, run: Run) -> Script[None]:
        return restarted_cma(self, run, run.start)


def _tuned(
    a: float, b: float, c: float, d: float, e: float, f: float, g: float, side: float
) -> IPOPCMA:
    return IPOPCMA(
        offspring_factor=a,
        parent_ratio=b,
        step_size=c,
        growth=d,
        tol_fun=10**e,
        tol_fun_history=10**f,
        tol_x=max(10**g / side, 1e-15),
    )


NAMED = {
    "ipop-cma/tsc": _tuned(9.6, 1.452, 0.6034, 3.292, -8.854, -9.683, -12.55, _CEC_SIDE),
    "ipop-cma/tcec": _tuned(7.315, 3.776, 0.8297, 2.03, -8.104, -6.688, -13.85, _CEC_SIDE),
    "ces-mv": _tuned(3.158, 1.804, 0.1597, 1.913, -10.21, -12.51, -11.9, _MIXED_SIDE),
}


def first_size(settings: IPOPCMA, setup: EngineSetup) -> int:
    return fitted_population(setup, 4 + int(settings.offspring_factor * math.log(setup.dimension)))


def restarted_cma(
    settings: IPOPCMA, run: Run, start: np.ndarray, until: float = math.inf
) -> Script[None]:
    """Run CMA-ES from ``start``, then from random points, until ``run.spent`` reaches ``until``."""
    size: float = first_size(settings, run.setup)
    step, ratio = settings.step_size * run.width, settings.parent_ratio
    tolerances = settings.tol_fun, settings.tol_fun_history, settings.tol_x
    while run.spent < until:
        search = CMARun(run, start, step=step, size=int(size), parent_ratio=ratio)
        while run.spent < until and not search.has_stopped(*tolerances):
            yield from search.generation()
        size = min(size * settings.growth, max(size, _LARGEST_POPULATION))
        start = run.sample_point()
