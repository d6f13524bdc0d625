"""Standard PSO 2011, on the swarm and operators of ``pyswarms``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optuna_roi_adapters._choices import ChoiceTrail
from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.particle_swarm.topology import RandomInformants, Swarm, operators
from optuna_roi_adapters.toolkit import check_count, check_population, standard_population


@dataclass(frozen=True, kw_only=True)
class PSO:
    """Settings of the ``"pso"`` engine.

    Attributes:
        swarm_size: The particles; by default 40, or fewer in a compact region.
        informants: K, the number of others that each particle informs.
    """

    swarm_size: int | None = None
    informants: int = 3

    def __post_init__(self) -> None:
        check_population("swarm_size", self.swarm_size, 2, optional=True)
        check_count("informants", self.informants, 1)

    def __call__(self, setup: EngineSetup) -> Engine:
        return PSOEngine(self, setup)


class PSOEngine:
    """The ticket is the particle. It moves when told, so a lost result leaves it in place."""

    def __init__(self, settings: PSO, setup: EngineSetup) -> None:
        usual = 2 * standard_population(setup.dimension) if setup.compact else 40
        self.population_size = size = max(settings.swarm_size or usual, setup.min_population)
        self._setup = setup
        self._topology = RandomInformants(size, settings.informants, setup.seed)
        self._trail = ChoiceTrail(setup)
        self._best_points = np.full((size, setup.dimension), 0.5)
        shape = (size, len(setup.ordered))
        self._swarm = Swarm(
            position=np.zeros(shape),
            velocity=np.zeros(shape),
            pbest_pos=np.zeros(shape),
            pbest_cost=np.full(size, np.inf),
            current_cost=np.full(size, np.inf),
        )
        # Where each particle heads on its first flight.
        self._first_targets = setup.sample(np.random.default_rng([setup.seed, 1]), size)
        self._placed = np.zeros(size, dtype=bool)
        self._last_moved = np.zeros(size, dtype=int)
        self._told = 0
        self._best_at_last_iteration = np.inf
        seeds = min(size, len(setup.values))
        self.tell(setup.points[:seeds], setup.values[:seeds], range(seeds))

    @property
    def batch_size(self) -> int:
        return self.population_size - self._told % self.population_size

    def ask(
        self, rng: np.random.Generator, count: int, pending: Sequence[int]
    ) -> tuple[np.ndarray, Sequence[int]]:
        size, swarm = self.population_size, self._swarm
        flying = np.bincount([t for t in pending if 0 <= t < size], minlength=size)
        particles = np.resize(np.lexsort((self._last_moved, flying)), count)
        placed = self._placed[particles]
        shape = (count, self._setup.dimension)
        points = np.empty(shape) if placed.all() else self._setup.sample(rng, count)
        movers = particles[placed]
        if len(movers):
            velocity = self._topology.compute_velocity(swarm, movers, rng)
            flight = Swarm(position=swarm.position[movers], velocity=velocity)
            points[np.ix_(placed, self._setup.ordered)] = self._topology.compute_position(flight)
        self._trail.fill(rng, points)
        return points, particles.tolist()

    def tell(self, points: np.ndarray, values: np.ndarray, tickets: Sequence[int | None]) -> None:
        size = self.population_size
        own = [t for t in tickets if t is not None and 0 <= t < size]
        if len(set(own)) == len(values) <= self.batch_size:
            self._land(np.array(own, dtype=int), points, values)
            return
        for point, value, ticket in zip(points, values, tickets, strict=True):
            if ticket is None or not 0 <= ticket < size:
                ticket = int(np.lexsort((-self._swarm.pbest_cost, self._placed))[0])
                if self._placed[ticket] and value >= self._swarm.pbest_cost[ticket]:
                    continue
                self._placed[ticket] = False
            self._land(np.array([ticket]), point[None], np.array([value]))

    def move(self, transform: Callable[[np.ndarray], np.ndarray]) -> None:
        swarm, axes = self._swarm, self._setup.ordered

        def moved(ordered: np.ndarray) -> np.ndarray:
            points = self._best_points.copy()
            points[:, axes] = ordered
            return transform(points)[:, axes]

        ahead = moved(swarm.position + swarm.velocity)
        swarm.position, swarm.pbest_pos = moved(swarm.position), moved(swarm.pbest_pos)
        swarm.velocity = ahead - swarm.position

    def _land(self, particles: np.ndarray, points: np.ndarray, values: np.ndarray) -> None:
        if not len(particles):
            return
        swarm, axes = self._swarm, self._setup.ordered
        position, placed = points[:, axes], self._placed[particles]
        velocity = position - swarm.position[particles]
        velocity[(position <= 0.0) | (position >= 1.0)] *= -0.5
        first_velocity = self._first_targets[particles][:, axes] - position
        swarm.velocity[particles] = np.where(placed[:, None], velocity, first_velocity)
        swarm.position[particles], swarm.current_cost[particles] = position, values
        swarm.pbest_pos[particles[~placed]] = position[~placed]
        improved = ~placed | (values < swarm.pbest_cost[particles])
        self._best_points[particles[improved]] = points[improved]
        swarm.pbest_pos, swarm.pbest_cost = operators.compute_pbest(swarm)
        self._placed[particles] = True
        self._last_moved[particles] = self._told + 1 + np.arange(len(particles))
        self._told += len(particles)
        if self._told % self.population_size == 0:
            self._end_iteration()

    def _end_iteration(self) -> None:
        best = self._swarm.pbest_cost.min()
        if not best < self._best_at_last_iteration:
            self._topology.rewire()
        self._best_at_last_iteration = best
        self._trail.update(self._best_points, self._swarm.pbest_cost)
