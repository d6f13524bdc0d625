"""L-SRTDE, after Vladimir Stanovov and Eugene Semenkin, "Success Rate-based Adaptive Differential
Evolution L-SRTDE for CEC 2024 Competition" (2024)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.scripting.script import (
    Batch,
    Run,
    Script,
    ScriptedEngine,
    fitted_population,
)
from optuna_roi_adapters.toolkit import check_population, draw_indices

# All are the paper's.
_MEMBERS_PER_AXIS, _LAST_SIZE = 20, 4
_FIRST_SUCCESS_RATE = 0.5
_SCALE_DEVIATION, _CROSSOVER_DEVIATION = 0.02, 0.05
_RANK_PRESSURE = 3
_MEMORIES = 5


@dataclass(frozen=True, kw_only=True)
class LSRTDE:
    """Settings of the ``"l-srtde"`` engine: differential evolution, tuned by its rate of success.

    Its population shrinks to 4 over the budget, so tell the search how many trials there are.

    Attributes:
        population_size: The size at the start; by default 20 for each parameter.
    """

    population_size: int | None = None

    def __post_init__(self) -> None:
        check_population("population_size", self.population_size, _LAST_SIZE, optional=True)

    def __call__(self, setup: EngineSetup) -> Engine:
        size = fitted_population(setup, self.population_size or _MEMBERS_PER_AXIS * setup.dimension)
        return ScriptedEngine(partial(_evolve, size), setup, size)


def mean_scale(success_rate: float) -> float:
    """The mean of F: steps are long while they succeed."""
    return 0.4 + 0.25 * math.tanh(5 * success_rate)


def elite_size(size: int, success_rate: float) -> int:
    """How many of the best may lead: few while steps succeed, and most of them otherwise."""
    return max(2, int(0.7 * size * math.exp(-7 * success_rate)))


class Populations:
    """The newest successes, which are varied, and the best points so far, best first."""

    def __init__(self, points: np.ndarray, values: np.ndarray) -> None:
        order = values.argsort(kind="stable")
        self.best, self.best_values = points[order], values[order]
        self.newest, self.newest_values = points[order], values[order]
        self.success_rate = _FIRST_SUCCESS_RATE
        self.crossovers = np.ones(_MEMORIES)
        self._next_slot = self._next_memory = 0

    def draw_crossings(self, rng: np.random.Generator) -> np.ndarray:
        """For each child, the axes on which it takes the mutant's value."""
        size, dimension = self.newest.shape
        rates = rng.normal(rng.choice(self.crossovers, size), _CROSSOVER_DEVIATION)
        crossed = rng.random((size, dimension), dtype=np.float32) < rates[:, None]
        crossed[np.arange(size), rng.integers(dimension, size=size)] = True
        return crossed

    def children(
        self, parents: np.ndarray, crossed: np.ndarray, rng: np.random.Generator, jobs: np.ndarray
    ) -> np.ndarray:
        size, count, own = len(self.newest), len(jobs), self.newest[parents[jobs]]
        leaders = rng.integers(elite_size(size, self.success_rate), size=count)
        ranks = draw_indices(rng, np.exp(np.arange(size) * (-_RANK_PRESSURE / size)), count)
        ahead = self.newest_values.argsort(kind="stable")[ranks]
        behind = (leaders + rng.integers(1, size, size=count)) % size
        steps = self.best[leaders] - own + self.newest[ahead] - self.best[behind]
        steps *= rng.normal(mean_scale(self.success_rate), _SCALE_DEVIATION, (count, 1))
        steps *= crossed[jobs]
        steps += own
        outside = (steps < 0) | (steps > 1)
        steps[outside] = rng.random(np.count_nonzero(outside))
        return steps

    def select(
        self, parents: np.ndarray, crossed: np.ndarray, points: np.ndarray, values: np.ndarray
    ) -> None:
        """A child that is no worse than its parent takes the place of the oldest of the newest."""
        size, before = len(self.newest), self.newest_values[parents]
        won = np.flatnonzero((values <= before) & (values < np.inf))
        self.success_rate = len(won) / size
        self._remember(crossed[won].mean(axis=1), before[won] - values[won])
        slots = (self._next_slot + np.arange(len(won))) % size
        self.newest[slots], self.newest_values[slots] = points[won], values[won]
        self._next_slot = (self._next_slot + len(won)) % size
        pooled = np.concatenate([self.best_values, values[won]])
        kept = pooled.argsort(kind="stable")[:size]
        self.best, self.best_values = np.concatenate([self.best, points[won]])[kept], pooled[kept]

    def _remember(self, rates: np.ndarray, gains: np.ndarray) -> None:
        """One memory moves halfway to the rates' Lehmer mean, weighted by their gains."""
        if not gains.any():
            return
        largest = gains.max()
        weights = rates * (gains == largest if largest == np.inf else gains / largest)
        self.crossovers[self._next_memory] += weights @ rates / weights.sum()
        self.crossovers[self._next_memory] /= 2
        self._next_memory = (self._next_memory + 1) % _MEMORIES

    def shrink(self, size: int) -> None:
        if size < len(self.newest):
            kept = np.sort(self.newest_values.argsort(kind="stable")[:size])
            self.newest, self.newest_values = self.newest[kept], self.newest_values[kept]
            self.best, self.best_values = self.best[:size], self.best_values[:size]
            self._next_slot *= self._next_slot < size


def _evolve(first_size: int, run: Run) -> Script[None]:
    """A search that outlasts its horizon starts again, with one twice as far."""
    start, length = 0, run.horizon
    populations = Populations(*(yield from run.first_population(first_size)))
    # One region of many has a small population already, and ends when it has converged.
    last_size = first_size if run.setup.compact else _LAST_SIZE
    while True:
        size = len(populations.newest)
        parents, crossed = run.rng.integers(size, size=size), populations.draw_crossings(run.rng)
        draw = partial(populations.children, parents, crossed)
        points, values = yield Batch(size, draw, populations.newest[parents])
        populations.select(parents, crossed, points, values)
        progress = (run.spent - start) / length
        if progress < 1 or run.setup.compact:
            populations.shrink(int(first_size + (last_size - first_size) * progress))
        else:
            start, length = run.spent, max(run.spent, length)
            populations = Populations(*(yield run.random_batch(first_size)))
