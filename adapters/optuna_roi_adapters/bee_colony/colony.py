"""The artificial bee colony (Karaboga 2005), with hooks for the variants."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from optuna_roi_adapters.scripting.operators import fitness
from optuna_roi_adapters.scripting.script import Batch, Run, Script
from optuna_roi_adapters.toolkit import draw_indices

Draw = Callable[[np.random.Generator, np.ndarray], np.ndarray]


class Colony:
    """Food sources, each with its count of failed moves."""

    def __init__(self, run: Run, size: int, limit: int) -> None:
        self.run, self.size, self.limit = run, size, limit
        self.dimension = run.setup.dimension
        self.points, self.values = np.empty((size, self.dimension)), np.empty(size)
        self.failures = np.zeros(size, dtype=int)
        self.cycle = 0

    def search(self) -> Script[None]:
        self.points, self.values = yield from self.run.first_population(self.size)
        self.begin()
        while True:
            yield from self.visit(np.arange(self.size))
            onlookers = draw_indices(self.run.rng, fitness(self.values), self.size)
            visits = np.bincount(onlookers)
            # In rounds, so that each onlooker starts from what the last one at its source found.
            for done in range(visits.max()):
                yield from self.visit(np.flatnonzero(visits > done))
            if self.failures.max() > self.limit:
                source = int(self.failures.argmax())
                (self.points[source],), (self.values[source],) = yield self.run.random_batch(1)
                self.failures[source] = 0
                self.forget(source)
            self.cycle += 1
            yield from self.end_cycle()

    def attempt(self, sources: np.ndarray, draw: Draw) -> Script[np.ndarray]:
        """Evaluate a move of each source. Returns which of the moves were taken."""
        points, values = yield Batch(len(sources), draw, self.points[sources])
        improved, taken = values < self.values[sources], self.accepts(self.values[sources], values)
        self.failures[sources] = np.where(improved, 0, self.failures[sources] + 1)
        self.points[sources[taken]], self.values[sources[taken]] = points[taken], values[taken]
        return taken

    def one_axis_moves(
        self, rng: np.random.Generator, sources: np.ndarray, factors: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """Steps on one axis, towards or away from another source."""
        count = len(sources)
        axes = rng.integers(self.dimension, size=count)
        gaps = self.points[self.others(rng, sources), axes] - self.points[sources, axes]
        steps = np.zeros((count, self.dimension))
        steps[np.arange(count), axes] = factors * rng.uniform(-1, 1, count) * gaps
        return steps

    def others(self, rng: np.random.Generator, sources: np.ndarray, *shape: int) -> np.ndarray:
        """For each source, an array of that shape of random other sources."""
        shifts = rng.integers(1, self.size, size=(*shape[::-1], len(sources)))
        return ((sources + shifts) % self.size).T

    # What follows is what the variants change.

    def begin(self) -> None:
        """Take note of the first sources."""

    def visit(self, sources: np.ndarray) -> Script[None]:
        """Send one bee to each of the sources, which are all different."""
        yield from self.attempt(
            sources,
            lambda rng, jobs: self.points[sources[jobs]] + self.one_axis_moves(rng, sources[jobs]),
        )

    def accepts(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return new < old

    def forget(self, source: int) -> None:
        """Reset the parameters of a source that a scout has replaced."""

    def end_cycle(self) -> Script[None]:
        yield from ()
