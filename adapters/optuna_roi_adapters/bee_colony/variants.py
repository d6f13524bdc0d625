"""ABC and Alam's variants of it: ABC-SAM, ABC-IX and ABC-AX2 (chapters 5 to 7)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.bee_colony.colony import Colony
from optuna_roi_adapters.scripting.operators import LARGEST_VALUE, fitness, log_normal
from optuna_roi_adapters.scripting.script import (
    Batch,
    Run,
    Script,
    ScriptedEngine,
    fitted_population,
)
from optuna_roi_adapters.toolkit import check_count, check_option, check_population


@dataclass(frozen=True, kw_only=True)
class ABC:
    """Settings of the ``"abc"``, ``"abc-sam"``, ``"abc-ix"`` and ``"abc-ax2"`` engines.

    Attributes:
        variant: ``"sam"`` adapts each source's step; ``"ix"`` adapts how many coordinates move,
            and anneals; ``"ax2"`` adapts both, and the choice of partners.
        sources: The food sources, which are half of the colony.
        limit: The failed moves after which a source may be abandoned.
    """

    variant: Literal["plain", "sam", "ix", "ax2"] = "plain"
    sources: int = 50
    limit: int = 100

    def __post_init__(self) -> None:
        check_option("variant", self.variant, *_COLONIES)
        check_population("sources", self.sources, 2)
        check_count("limit", self.limit, 1)

    def __call__(self, setup: EngineSetup) -> Engine:
        return ScriptedEngine(self._script, setup, fitted_population(setup, self.sources))

    def _script(self, run: Run) -> Script[None]:
        size = fitted_population(run.setup, self.sources)
        return _COLONIES[self.variant](run, size, self.limit).search()


class ScalingColony(Colony):
    """ABC-SAM. The best sources try shorter and longer steps, and lean towards the winner."""

    PERIOD, OCTAVES, INERTIA = 10, 10, 0.9  # K, alpha, beta
    LEAST_FACTOR, STUCK_CYCLES, FROZEN_CYCLES = 1e-8, 40, 20  # SFmin, tau1, tau2

    def begin(self) -> None:
        self.factors = np.ones(self.size)
        self.stuck = np.zeros(self.size, dtype=int)
        self.frozen_until = np.zeros(self.size, dtype=int)

    def visit(self, sources: np.ndarray) -> Script[None]:
        def draw(rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
            own = sources[jobs]
            return self.points[own] + self.one_axis_moves(rng, own, self.factors[own])

        self.stuck[sources[(yield from self.attempt(sources, draw))]] = 0

    def forget(self, source: int) -> None:
        self.factors[source] = 1.0

    def end_cycle(self) -> Script[None]:
        self.stuck = np.where(self.factors <= self.LEAST_FACTOR, self.stuck + 1, 0)
        reset = self.stuck >= self.STUCK_CYCLES
        self.factors[reset], self.frozen_until[reset] = 1.0, self.cycle + self.FROZEN_CYCLES
        elite = self.values.argsort(kind="stable")[: max(self.size // 10, 1)]
        elite = elite[self.frozen_until[elite] <= self.cycle]
        if self.cycle % self.PERIOD == 0 and len(elite):
            yield from self._adapt(elite)

    def _adapt(self, elite: np.ndarray) -> Script[None]:
        rng, sources = self.run.rng, elite.repeat(3)
        octaves = self.OCTAVES * rng.random((len(elite), 3)) * [0, -1, 1]
        factors = self.factors[sources] * 2 ** octaves.ravel()
        steps = factors[:, None] * self.one_axis_moves(rng, elite).repeat(3, axis=0)
        parents = self.points[sources]
        points, values = yield Batch(
            len(sources),
            lambda _, jobs: (parents + steps)[jobs],
            parents,
            lambda rng, jobs: (
                parents[jobs] + self.one_axis_moves(rng, sources[jobs], factors[jobs])
            ),
        )
        winners = 3 * np.arange(len(elite)) + values.reshape(-1, 3).argmin(axis=1)
        blended = self.INERTIA * self.factors[elite] + (1 - self.INERTIA) * factors[winners]
        self.factors[elite] = blended.clip(self.LEAST_FACTOR, 2**self.OCTAVES)
        for source, job in zip(elite, winners, strict=True):
            if values[job] < self.values[source]:
                self.points[source], self.values[source] = points[job], values[job]
                self.failures[source] = 0


class RateColony(Colony):
    """Each source has a rate at which its coordinates move. A child may try another."""

    RATE_CHANGE = 0.1  # t, u1

    def begin(self) -> None:
        self.rates = self._random_rates(self.size)

    def forget(self, source: int) -> None:
        self.rates[source] = self._random_rates(1)[0]

    def child_rates(self, sources: np.ndarray) -> np.ndarray:
        changed = self.run.rng.random(len(sources)) < self.RATE_CHANGE
        return np.where(changed, self._random_rates(len(sources)), self.rates[sources])

    def moving_axes(self, rng: np.random.Generator, rates: np.ndarray) -> np.ndarray:
        draws = rng.random((len(rates), self.dimension))
        return draws <= np.maximum(rates, draws.min(axis=1))[:, None]

    def _random_rates(self, count: int) -> np.ndarray:
        return self.run.rng.uniform(1 / self.dimension, 1, count)


class AnnealingColony(RateColony):
    """ABC-IX. A worse move may be taken, less and less often."""

    def begin(self) -> None:
        super().begin()
        self.temperature = 50 * float(np.ptp(fitness(self.values)))
        cycles = self.run.horizon / (2 * self.size)
        # The thesis's rate is meant for 1000 cycles or more. A shorter run would never cool.
        self.cooling = 0.99 if cycles >= 1000 else 1e-16 ** (1 / cycles)

    def visit(self, sources: np.ndarray) -> Script[None]:
        rates = self.child_rates(sources)

        def draw(rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
            own = self.points[sources[jobs]]
            partners = self.others(rng, sources[jobs], self.dimension)
            gaps = self.points[partners, np.arange(self.dimension)] - own
            return own + self.moving_axes(rng, rates[jobs]) * rng.uniform(-1, 1, own.shape) * gaps

        taken = yield from self.attempt(sources, draw)
        self.rates[sources[taken]] = rates[taken]

    def accepts(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        allowance = self.temperature * self.run.rng.exponential(size=len(old))
        return (new <= old) | ((fitness(old) - fitness(new) < allowance) & (new <= LARGEST_VALUE))

    def end_cycle(self) -> Script[None]:
        self.temperature *= self.cooling
        yield from ()


class AdaptiveColony(RateColony):
    """ABC-AX2. A source learns its step sizes, and whether near or far partners serve it."""

    STEP_CHANGE, TOURNAMENT, CANDIDATES = 0.5, 6, 4  # u2; s1 = t1 = t2; s2 = t3
    MEMORY, PERIOD = 50, 10  # tau1, tau2

    def begin(self) -> None:
        super().begin()
        self.steps = self.run.rng.random(self.points.shape)
        self.exploit_chances = np.full(self.size, 0.5)
        # Moves by cycle, source, whether they exploited, and whether they were taken.
        self.tally = np.zeros((self.MEMORY, self.size, 2, 2), dtype=int)

    def forget(self, source: int) -> None:
        super().forget(source)
        self.steps[source] = self.run.rng.random(self.dimension)
        self.exploit_chances[source], self.tally[:, source] = 0.5, 0

    def visit(self, sources: np.ndarray) -> Script[None]:
        rng, rates, steps = self.run.rng, self.child_rates(sources), self.steps[sources]
        changed = rng.random(len(sources)) < self.STEP_CHANGE
        steps[changed] = log_normal(rng, steps[changed])
        exploits = rng.random(len(sources)) < self.exploit_chances[sources]

        def draw(rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
            own = self.points[sources[jobs]]
            gaps = self.points[self._partners(rng, sources[jobs], exploits[jobs])] - own
            return own + self.moving_axes(rng, rates[jobs]) * rng.normal(0, steps[jobs]) * gaps

        taken = yield from self.attempt(sources, draw)
        self.rates[sources[taken]], self.steps[sources[taken]] = rates[taken], steps[taken]
        self.tally[self.cycle % self.MEMORY, sources, exploits.astype(int), taken.astype(int)] += 1

    def end_cycle(self) -> Script[None]:
        if self.cycle >= self.MEMORY and self.cycle % self.PERIOD == 0:
            moves = self.tally.sum(axis=0)
            exploring, exploiting = (moves[:, :, 1] / np.maximum(moves.sum(axis=2), 1)).T
            known = exploring + exploiting > 0
            shares = exploiting[known] / (exploring + exploiting)[known]
            self.exploit_chances[known] = shares.clip(0.1, 0.9)
        self.tally[self.cycle % self.MEMORY] = 0
        yield from ()

    def _partners(
        self, rng: np.random.Generator, sources: np.ndarray, exploits: np.ndarray
    ) -> np.ndarray:
        """The nearest of some fit sources, or the farthest of some that are fit and outlying."""
        entrants = self.others(rng, sources, self.CANDIDATES, self.TOURNAMENT, self.TOURNAMENT)
        fit = _lowest(entrants, self.values[entrants])
        from_centroid = ((self.points - self.points.mean(axis=0)) ** 2).sum(axis=1)
        outlying = _lowest(fit, -from_centroid[fit])
        candidates = np.where(exploits[:, None], fit[:, :, 0], outlying)
        distances = ((self.points[candidates] - self.points[sources, None]) ** 2).sum(axis=2)
        return _lowest(candidates, np.where(exploits[:, None], distances, -distances))


def _lowest(entrants: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """The entrant with the lowest key, along the last axis."""
    return np.take_along_axis(entrants, keys.argmin(axis=-1, keepdims=True), axis=-1)[..., 0]


_COLONIES = {"plain": Colony, "sam": ScalingColony, "ix": AnnealingColony, "ax2": AdaptiveColony}
NAMED = {
    "abc-sam": ABC(variant="sam"),
    "abc-ix": ABC(variant="ix"),
    "abc-ax2": ABC(variant="ax2"),
}
