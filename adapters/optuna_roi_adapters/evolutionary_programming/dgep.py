"""DGEP: evolutionary programming guided by diversity (chapter 4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.scripting.operators import fitness, log_normal
from optuna_roi_adapters.scripting.script import (
    Batch,
    Results,
    Run,
    Script,
    ScriptedEngine,
    Solution,
    fitted_population,
)
from optuna_roi_adapters.toolkit import (
    check_between,
    check_count,
    check_population,
    draw_indices,
)

# The thesis's step of 3, as a share of the side of its sphere's box.
_FIRST_STEP = 0.015


@dataclass(frozen=True, kw_only=True)
class DGEP:
    """Settings of the ``"dgep"`` engine.

    Attributes:
        population_size: M.
        neighbours: The nearest members, whose distance sets the shorter of a mutation's steps.
        patience: u, the failed mutations before a member goes on a walk, and the walk's length.
        crowding: l; of two members nearer than this share of the mean distance, one is deleted.
    """

    population_size: int = 50
    neighbours: int = 5
    patience: int = 50
    crowding: float = 0.01

    def __post_init__(self) -> None:
        check_population("population_size", self.population_size, 3)
        check_count("neighbours", self.neighbours, 1)
        check_count("patience", self.patience, 1)
        check_between("crowding", self.crowding)

    def __call__(self, setup: EngineSetup) -> Engine:
        return ScriptedEngine(self._script, setup, fitted_population(setup, self.population_size))

    def _script(self, run: Run) -> Script[None]:
        size = fitted_population(run.setup, self.population_size)
        points, values = yield from run.first_population(size)
        failures = np.zeros(size, dtype=int)
        while True:
            parents = draw_indices(run.rng, fitness(values), size)
            children, child_values = yield from self._mutate(run, points[parents], points)
            for parent, improved in zip(parents, child_values < values[parents], strict=True):
                failures[parent] = 0 if improved else failures[parent] + 1
            values = np.concatenate([values, child_values])
            kept = values.argsort(kind="stable")[:size]
            points, values = np.concatenate([points, children])[kept], values[kept]
            failures = np.concatenate([failures, np.zeros(size, dtype=int)])[kept]

            for member in np.flatnonzero(failures >= self.patience).tolist():
                point, value = yield from self._walk(run, points, member, values[member])
                if value < values[member]:
                    points[member], values[member], failures[member] = point, value, 0
            ranked = values.argsort(kind="stable")
            ranked = ranked[uncrowded(points[ranked], self.crowding)]
            kept = ranked[failures[ranked] < self.patience]
            points, values = yield from run.filled_up(points[kept], values[kept], size)
            failures = np.concatenate([failures[kept], np.zeros(size - len(kept), dtype=int)])

    def _mutate(self, run: Run, parents: np.ndarray, population: np.ndarray) -> Script[Results]:
        """The better of two children on one axis: a neighbour's distance away, and another's."""
        rng, (count, dimension), size = run.rng, parents.shape, len(population)
        distances = np.sort(cdist(parents, population), axis=1)
        first_far = 1 + min(self.neighbours, size - 2)
        ranks = rng.integers([1, first_far], [first_far, size], size=(count, 2))
        reaches = (np.take_along_axis(distances, ranks, 1) * rng.uniform(0, 3, (count, 1))).ravel()
        axes, twins = rng.integers(dimension, size=count).repeat(2), parents.repeat(2, axis=0)

        def draw(rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
            children = twins[jobs]
            children[np.arange(len(jobs)), axes[jobs]] += rng.uniform(-reaches[jobs], reaches[jobs])
            return children

        children, values = yield Batch(2 * count, draw, twins)
        better = 2 * np.arange(count) + values.reshape(count, 2).argmin(axis=1)
        return children[better], values[better]

    def _walk(
        self, run: Run, population: np.ndarray, member: int, value: float
    ) -> Script[Solution]:
        """The best point of a walk that mixes mutations, all taken, with greedy Gaussian steps."""
        point = population[member].copy()
        best, steps = (point, value), np.full((1, len(point)), _FIRST_STEP * run.width)
        for _ in range(self.patience):
            if run.rng.random() < 0.5:
                (point,), (value,) = yield from self._mutate(run, point[None], population)
            else:
                new_steps = log_normal(run.rng, steps)
                (child,), (child_value,) = yield _gaussian_step(point, new_steps)
                if child_value < value:
                    point, value, steps = child, child_value, new_steps
            if value < best[1]:
                best = point, value
        return best


def _gaussian_step(point: np.ndarray, steps: np.ndarray) -> Batch:
    return Batch(1, lambda rng, jobs: rng.normal(point, steps[jobs]))


def uncrowded(points: np.ndarray, crowding: float) -> np.ndarray:
    """Which of the points, given best first, have no better survivor too near."""
    distances = cdist(points, points)
    limit = crowding * distances.sum() / (len(points) * (len(points) - 1))
    near_better, kept = np.tril(distances < limit, -1), np.ones(len(points), dtype=bool)
    for member in np.flatnonzero(near_better.any(axis=1)):
        kept[member] = not (near_better[member] & kept).any()
    return kept
