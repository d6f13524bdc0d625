"""CMA-ES, adapted by the ``cma`` package."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optuna_roi_adapters._choices import ChoiceTrail
from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.evolution_strategy.adaptive_gaussian import AdaptiveGaussian
from optuna_roi_adapters.toolkit import (
    check_population,
    check_positive,
    standard_population,
)


@dataclass(frozen=True, kw_only=True)
class CMA:
    """Settings of the ``"cma"`` engine.

    Attributes:
        population_size: Points per generation; by default ``4 + 3 ln D``.
        step_size: The first standard deviation when it starts on the whole cube.
    """

    population_size: int | None = None
    step_size: float = 1 / 6

    def __post_init__(self) -> None:
        check_population("population_size", self.population_size, 4, optional=True)
        check_positive("step_size", self.step_size)

    def __call__(self, setup: EngineSetup) -> Engine:
        return CMAEngine(self, setup)


class CMAEngine:
    """A generation is whichever results come next, so none is waited for or discarded."""

    def __init__(self, settings: CMA, setup: EngineSetup) -> None:
        own_size = settings.population_size or standard_population(setup.dimension)
        self.population_size = max(own_size, setup.min_population)
        self._ordered = axes = setup.ordered
        if setup.center is None or setup.covariance is None:
            mean, factor = np.full(len(axes), 0.5), settings.step_size * np.eye(len(axes))
        else:
            mean = setup.center[axes]
            factor = np.linalg.cholesky(setup.covariance[np.ix_(axes, axes)])
        self._gaussian = AdaptiveGaussian(mean, factor, self.population_size)
        self._trail = ChoiceTrail(setup)
        self._points = np.empty((self.population_size, setup.dimension))
        self._values = np.empty(self.population_size)
        self._filled = 0

    @property
    def batch_size(self) -> int:
        return self.population_size - self._filled

    def ask(
        self, rng: np.random.Generator, count: int, pending: Sequence[int]
    ) -> tuple[np.ndarray, Sequence[int]]:
        points = self._gaussian.sample(rng, count).clip(0.0, 1.0)
        if len(self._ordered) < self._points.shape[1]:
            ordered, points = points, np.empty((count, self._points.shape[1]))
            points[:, self._ordered] = ordered
            self._trail.fill(rng, points)
        return points, [0] * count

    def tell(self, points: np.ndarray, values: np.ndarray, tickets: Sequence[int | None]) -> None:
        while len(values):
            taken = min(self.batch_size, len(values))
            slots = slice(self._filled, self._filled + taken)
            self._points[slots], self._values[slots] = points[:taken], values[:taken]
            points, values = points[taken:], values[taken:]
            self._filled = slots.stop % self.population_size
            if not self._filled:
                self._trail.update(self._points, self._values)
                if len(self._ordered):
                    self._gaussian.update(self._points[:, self._ordered], self._values)

    def move(self, transform: Callable[[np.ndarray], np.ndarray]) -> None:
        axes = self._ordered
        nudge = 1e-6
        stencil = np.full((len(axes) + 1, self._points.shape[1]), 0.5)
        stencil[:, axes] = self._gaussian.mean
        stencil[np.arange(1, len(stencil)), axes] += nudge
        moved = transform(stencil)[:, axes]
        self._gaussian.transform(moved[0].clip(0.0, 1.0), (moved[1:] - moved[0]).T / nudge)
        self._points[: self._filled] = transform(self._points[: self._filled])
