"""Iterated local search, alone and in competition with IPOP-CMA-ES (chapter 4)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.evolution_strategy import ipop
from optuna_roi_adapters.evolution_strategy.ipop import IPOPCMA, first_size, restarted_cma
from optuna_roi_adapters.scripting.mtsls import evaluated, mtsls1
from optuna_roi_adapters.scripting.script import Run, Script, ScriptedEngine
from optuna_roi_adapters.toolkit import check_between, check_positive, standard_population

# The method was tuned in 10-D. With fewer sweeps than there, the step never gets small.
_LEAST_DIMENSION = 10


@dataclass(frozen=True, kw_only=True)
class ILS:
    """Settings of the ``"ils"`` engine.

    Attributes:
        step_size: The first step of Mtsls1, as a share of the box's side.
        sweeps_per_axis: A local search makes this many sweeps times D (times 10 if D is less).
        bias: A restart lies at least this share of the way from a random point to the best.
    """

    step_size: float = 0.5
    sweeps_per_axis: float = 1.5
    bias: float = 0.0

    def __post_init__(self) -> None:
        check_positive("step_size", self.step_size)
        check_positive("sweeps_per_axis", self.sweeps_per_axis)
        check_between("bias", self.bias)

    def __call__(self, setup: EngineSetup) -> Engine:
        # Several sweeps, as one often gains nothing while the step is still too long.
        size = max(4 * setup.dimension, standard_population(setup.dimension), setup.min_population)
        return ScriptedEngine(self._script, setup, size)

    def _script(self, run: Run) -> Script[None]:
        return iterated_search(self, run, run.start)


@dataclass(frozen=True, kw_only=True)
class ICMAESILS:
    """Settings of the ``"icmaes-ils"`` engine.

    Attributes:
        cma: The settings of IPOP-CMA-ES, which goes first.
        ils: The settings of ILS, which gets the rest of the budget if it improves on that.
        trial_share: The share of the budget that each has to prove itself.
    """

    cma: IPOPCMA = field(default_factory=IPOPCMA)
    ils: ILS = field(default_factory=ILS)
    trial_share: float = 0.1

    def __post_init__(self) -> None:
        for name, kind in (("cma", IPOPCMA), ("ils", ILS)):
            if not isinstance(value := getattr(self, name), kind):
                raise ValueError(f"{name} must be an {kind.__name__}, not {value!r}.")
        check_positive("trial_share", self.trial_share)
        check_between("trial_share", self.trial_share, 0, 0.5)

    def __call__(self, setup: EngineSetup) -> Engine:
        return ScriptedEngine(self._script, setup, first_size(self.cma, setup))

    def _script(self, run: Run) -> Script[None]:
        length = self.trial_share * run.horizon
        yield from restarted_cma(self.cma, run, run.start, until=length)
        to_beat = run.best_value
        yield from iterated_search(self.ils, run, run.start, until=run.spent + length)
        if run.best_value < to_beat:
            yield from iterated_search(self.ils, run, run.best_point)
        else:
            yield from restarted_cma(self.cma, run, run.best_point)


NAMED = {"icmaes-ils/tsc": ICMAESILS(cma=ipop.NAMED["ipop-cma/tsc"])}


def iterated_search(
    settings: ILS, run: Run, start: np.ndarray, until: float = math.inf
) -> Script[None]:
    sweeps = math.ceil(settings.sweeps_per_axis * max(len(start), _LEAST_DIMENSION))
    while run.spent < until:
        step, to_beat = settings.step_size * run.width, run.best_value
        point, value = yield from evaluated(start, step)
        point, value, step = yield from mtsls1(run, point, value, step, sweeps, until)
        while value < to_beat:
            to_beat = value
            point, value, step = yield from mtsls1(run, point, value, step, sweeps, until)
        random = run.sample_point()
        start = random + run.rng.uniform(settings.bias, 1) * (run.best_point - random)
