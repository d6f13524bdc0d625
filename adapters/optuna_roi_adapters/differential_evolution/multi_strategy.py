"""FBK-DE, and the strategies that turn it into Final-1 and Final-2.

After Prathamesh Naik and Arjun Srivastava, "Multi-Strategy Differential Evolution for Multimodal
Optimization Problems" (2019).

Where we depart from the text, or it is silent:

- Lengths are shares of the box: the step of 0.1 and the temperature of 0.5 become 0.01 and 0.05,
  which is exact for a side of 10, as on F11-F20. Distances are measured in the unit cube.
- The population follows the report's formula, without its cap of 1,334, and is at least 20.
- phi for the species is not stated; we use 1. Subtree sizes are summed from the worst point up.
- The best members of an oversized species survive. A target may be one of its own donors. The base
  of the keypoint mutations is the keypoint, as in the prose; the formulas repeat the random ones.
- A stable mutation is clipped after 100 tries. Ages reset on strict gains only and are checked once
  a generation. The study itself is the archive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.differential_evolution.species import (
    balanced,
    nearest_better,
    promising_seed,
    species_seeds,
)
from optuna_roi_adapters.scripting.script import (
    Batch,
    Results,
    Run,
    Script,
    ScriptedEngine,
    fitted_population,
    planned_evaluations,
)
from optuna_roi_adapters.toolkit import (
    check_between,
    check_count,
    check_option,
    check_population,
    check_positive,
)

_DONORS = 5
_KEYPOINT_CUT = 2.0
_MOST_REDRAWS = 100


@dataclass(frozen=True, kw_only=True)
class MultiStrategyDE:
    """Settings of the ``"multi-strategy-de"`` engine. The defaults are Final-2.

    Lengths are shares of the box's side: the report's own, divided by its usual side of 10.

    Attributes:
        population_size: NP; by default the budget over 200 generations (300 from 5-D on).
        species_cut: Edges longer than this many mean edges may part two species.
        temperature: Randomises the order in which they are cut; 0 is longest first.
        crossover: CR, the chance that a coordinate comes from the mutant.
        stable_mutation: Draw a mutant again if it leaves the box, instead of clipping it.
        lifetime: T, the generations without gain after which a member and its worse
            neighbours are drawn anew; None for never.
        generation: Where a small species grows: at its ``"seed"``, or in the part that a bandit
            picks once (``"mi"``) or recursively (``"mir"``).
        generation_cut: As ``species_cut``, for those parts.
        generation_step: The standard deviation of the new members.
    """

    population_size: int | None = None
    species_cut: float = 1.0
    temperature: float = 0.05
    crossover: float = 0.9
    stable_mutation: bool = True
    lifetime: int | None = 60
    generation: Literal["seed", "mi", "mir"] = "mir"
    generation_cut: float = 2.0
    generation_step: float = 0.01

    def __post_init__(self) -> None:
        check_population("population_size", self.population_size, _DONORS, optional=True)
        check_count("lifetime", self.lifetime, 1, optional=True)
        for name in ("species_cut", "generation_cut", "generation_step"):
            check_positive(name, getattr(self, name))
        for name in ("temperature", "crossover"):
            check_between(name, getattr(self, name))
        check_option("stable_mutation", self.stable_mutation, True, False)
        check_option("generation", self.generation, "seed", "mi", "mir")

    def __call__(self, setup: EngineSetup) -> Engine:
        generations = 200 if setup.dimension < 5 else 300
        usual = max(math.ceil(planned_evaluations(setup) / generations), 20)
        size = fitted_population(setup, self.population_size or usual)
        return ScriptedEngine(partial(_evolve, self, size), setup, size)


NAMED = {
    "multi-strategy-de/fbk-de": MultiStrategyDE(
        temperature=0, stable_mutation=False, lifetime=None, generation="seed"
    ),
    "multi-strategy-de/final-1": MultiStrategyDE(lifetime=30, generation="mi", generation_cut=1),
    "multi-strategy-de/final-2": MultiStrategyDE(),
}


class Generation:
    """A population, given best first, laid out species after species."""

    def __init__(
        self, settings: MultiStrategyDE, run: Run, points: np.ndarray, least_size: int
    ) -> None:
        self._settings = settings
        self._keypoint_share = math.sqrt(min(run.spent / run.horizon, 1.0))
        links, lengths = nearest_better(points)
        edges = np.flatnonzero(lengths > settings.species_cut * lengths[1:].mean())
        noise = settings.temperature * run.width * run.rng.gumbel(size=len(edges))
        seeds = species_seeds(links, edges[np.argsort(-lengths[edges] - noise)], least_size)
        self.order = seeds.argsort(kind="stable")
        self.points, lengths = points[self.order], lengths[self.order]
        _, self.starts, self.species, self.sizes = np.unique(
            seeds[self.order], return_index=True, return_inverse=True, return_counts=True
        )
        self.quotas = balanced(self.sizes)
        ranks = np.arange(len(points)) - self.starts[self.species]
        self.targets = np.flatnonzero(ranks < self.quotas[self.species])
        # A species is a subtree, so clustering inside it finds the same edges.
        lengths[self.starts] = 0.0
        mean_lengths = np.bincount(self.species, lengths) / (self.sizes - 1)
        is_keypoint = (ranks == 0) | (lengths > _KEYPOINT_CUT * mean_lengths[self.species])
        self.keypoints = np.flatnonzero(is_keypoint)
        self._keypoint_bounds = self.keypoints.searchsorted([*self.starts, len(points)])

    def trials(self, rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
        targets = self.targets[jobs]
        mutants = self._mutants(rng, self.species[targets])
        for _ in range(_MOST_REDRAWS if self._settings.stable_mutation else 0):
            outside = ((mutants < 0) | (mutants > 1)).any(axis=1)
            if not outside.any():
                break
            mutants[outside] = self._mutants(rng, self.species[targets[outside]])
        crossed = rng.random(mutants.shape) < self._settings.crossover
        crossed[np.arange(len(jobs)), rng.integers(mutants.shape[1], size=len(jobs))] = True
        return np.where(crossed, mutants, self.points[targets])

    def _mutants(self, rng: np.random.Generator, species: np.ndarray) -> np.ndarray:
        count = len(species)
        donors = self.starts[species] + _distinct_below(rng, self.sizes[species])
        keypoints = self.keypoints[rng.integers(*self._keypoint_bounds[[species, species + 1]])]
        donors[0] = np.where(rng.random(count) < self._keypoint_share, keypoints, donors[0])
        base, first, second, third, fourth = self.points[donors]
        one_difference = rng.uniform(0.2, 0.8, (count, 1)) * (first - second)
        two_differences = 0.5 * (first - second + third - fourth)
        return base + np.where(rng.random((count, 1)) < 0.5, one_difference, two_differences)


def _distinct_below(rng: np.random.Generator, limits: np.ndarray) -> np.ndarray:
    """For each limit, a column of different indices below it (decoding a Lehmer code)."""
    indices = rng.integers(limits - np.arange(_DONORS)[:, None])
    for row in range(_DONORS - 2, -1, -1):
        indices[row + 1 :] += indices[row + 1 :] >= indices[row]
    return indices


def _evolve(settings: MultiStrategyDE, size: int, run: Run) -> Script[None]:
    points, values = yield from run.first_population(size)
    ages, number = np.zeros(size, dtype=int), 0
    while True:
        least_size = min(_DONORS + number // 2, max(10, 3 * run.setup.dimension))
        ranked = values.argsort(kind="stable")
        generation = Generation(settings, run, points[ranked], least_size)
        kept = ranked[generation.order[generation.targets]]
        points, values, ages = points[kept], values[kept], ages[kept]

        children, child_values = yield Batch(len(kept), generation.trials, points)
        ages = np.where(child_values < values, 0, ages + 1)
        won = child_values <= values
        points[won], values[won] = children[won], child_values[won]

        species = generation.species[generation.targets]
        points, values = yield from _grow(settings, run, points, values, species, generation.quotas)
        ages = np.append(ages, np.zeros(size - len(ages), dtype=int))

        old = ages >= (settings.lifetime or math.inf)
        if old.any():
            expired = with_worse_neighbours(points, values, old, least_size)
            points[expired], values[expired] = yield run.random_batch(len(expired))
            ages[expired] = 0
        number += 1


def _grow(
    settings: MultiStrategyDE,
    run: Run,
    points: np.ndarray,
    values: np.ndarray,
    species: np.ndarray,
    quotas: np.ndarray,
) -> Script[Results]:
    """Bring the species up to their quotas, each by one member at a time."""
    step = settings.generation_step * run.width
    while len(short := np.flatnonzero(np.bincount(species) < quotas)):
        centers = np.empty((len(short), points.shape[1]))
        low, high = np.zeros_like(centers), np.ones_like(centers)
        for job, number in enumerate(short):
            members = np.flatnonzero(species == number)
            members = members[values[members].argsort(kind="stable")]
            own, seed = points[members], 0
            if settings.generation == "seed":
                low[job], high[job] = own.min(axis=0), own.max(axis=0)
            else:
                recursive = settings.generation == "mir"
                seed = promising_seed(own, values[members], settings.generation_cut, recursive)
            centers[job] = own[seed]
        new_points, new_values = yield Batch(
            len(short), partial(_scatter, centers, step, low, high), centers
        )
        points, values = np.concatenate([points, new_points]), np.append(values, new_values)
        species = np.append(species, short)
    return points, values


def _scatter(
    centers: np.ndarray,
    step: float,
    low: np.ndarray,
    high: np.ndarray,
    rng: np.random.Generator,
    jobs: np.ndarray,
) -> np.ndarray:
    return rng.normal(centers[jobs], step).clip(low[jobs], high[jobs])


def with_worse_neighbours(
    points: np.ndarray, values: np.ndarray, chosen: np.ndarray, neighbours: int
) -> np.ndarray:
    """The indices of the chosen points, and of those of their nearest neighbours that are worse."""
    taken = np.zeros(len(points), dtype=bool)
    ranked = values.argsort(kind="stable")
    for member in ranked[chosen[ranked]]:
        if not taken[member]:
            near = ((points - points[member]) ** 2).sum(axis=1).argsort()[: neighbours + 1]
            taken[near[values[near] > values[member]]] = taken[member] = True
    return np.flatnonzero(taken)
