"""RTEP: evolutionary programming in recurring stages of exploring and exploiting (chapter 3)."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.scripting.script import (
    Batch,
    Run,
    Script,
    ScriptedEngine,
    fitted_population,
)
from optuna_roi_adapters.toolkit import check_count, check_population


@dataclass(frozen=True, kw_only=True)
class RTEP:
    """Settings of the ``"rtep"`` engine.

    Attributes:
        population_size: M.
        partners: The farthest or nearest members among which a step's length is found; at most
            half of the population.
        exploring: K1, the generations of a stage with far partners.
        exploiting: K2, the generations of a stage with near ones.
    """

    population_size: int = 50
    partners: int = 10
    exploring: int = 2
    exploiting: int = 4

    def __post_init__(self) -> None:
        check_population("population_size", self.population_size, 2)
        for name in ("partners", "exploring", "exploiting"):
            check_count(name, getattr(self, name), 1)

    def __call__(self, setup: EngineSetup) -> Engine:
        return ScriptedEngine(self._script, setup, fitted_population(setup, self.population_size))

    def _script(self, run: Run) -> Script[None]:
        size = fitted_population(run.setup, self.population_size)
        count = min(self.partners, size // 2)
        points, values = yield from run.first_population(size)
        for explores in itertools.cycle([True] * self.exploring + [False] * self.exploiting):
            by_distance = cdist(points, points).argsort(axis=1, kind="stable")
            partners = by_distance[:, -count:] if explores else by_distance[:, 1 : count + 1]
            children, child_values = yield Batch(size, partial(_children, points, partners), points)
            won = child_values <= values if explores else child_values < values
            points[won], values[won] = children[won], child_values[won]


NAMED = {"rtep/4-8": RTEP(exploring=4, exploiting=8)}


def _children(
    points: np.ndarray, partners: np.ndarray, rng: np.random.Generator, jobs: np.ndarray
) -> np.ndarray:
    children, count, dimension = points[jobs], len(jobs), points.shape[1]
    chosen = partners[jobs, rng.integers(partners.shape[1], size=count)]
    moved = rng.normal(children, np.abs(points[chosen] - children))
    rows = np.arange(count).repeat(rng.integers(1, dimension + 1, size=count))
    axes = rng.integers(dimension, size=len(rows))
    children[rows, axes] = moved[rows, axes]
    return children
