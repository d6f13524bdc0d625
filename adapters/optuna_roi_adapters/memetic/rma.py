"""RMA-LSCh-CMA and RMAwA: a genetic algorithm on a grid, taking turns with CMA-ES."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.evolution_strategy.scripted_run import CMARun
from optuna_roi_adapters.memetic.genetic import breed, mutated
from optuna_roi_adapters.memetic.grid import Grid
from optuna_roi_adapters.scripting.script import (
    Batch,
    Run,
    Script,
    ScriptedEngine,
    fitted_population,
)
from optuna_roi_adapters.toolkit import (
    check_between,
    check_count,
    check_option,
    check_population,
    check_positive,
)


@dataclass(frozen=True, kw_only=True)
class RMA:
    """Settings of ``"rma-lsch-cma"``, whose tuned values are the defaults, and of ``"rmawa"``.

    Attributes:
        archive: Archive each optimum and bar its cell (RMAwA), instead of keeping it as a
            member whose local search can be resumed (RMA-LSCh-CMA).
        population_size: NP. A compact region cuts it, and both phases in proportion.
        genetic_evaluations: The length of a phase of the genetic algorithm.
        local_evaluations: The length of a slice of CMA-ES.
        least_gain: A slice that gains no more than this, in the objective's units, is the last.
        blend: The alpha of BLX crossover.
        divisions: ND, the cells along each axis at the start.
        refinements: u, how often the grid is refined over the budget.
        grid_growth: m_u, the factor by which a refinement multiplies ``divisions``.
        offspring_factor: CMA-ES has ``4 + offspring_factor * ln D`` offspring.
        parent_ratio: Its offspring per parent.
    """

    archive: bool = False
    population_size: int = 40
    genetic_evaluations: int = 633
    local_evaluations: int = 950
    least_gain: float = 1e-8
    blend: float = 0.6
    divisions: int = 6
    refinements: int = 2
    grid_growth: float = 4.0
    offspring_factor: float = 8.0
    parent_ratio: float = 4.0

    def __post_init__(self) -> None:
        check_option("archive", self.archive, True, False)
        check_population("population_size", self.population_size, 2)
        for name in ("genetic_evaluations", "local_evaluations", "divisions"):
            check_count(name, getattr(self, name), 1)
        check_count("refinements", self.refinements, 0)
        for name in ("least_gain", "blend", "offspring_factor"):
            check_positive(name, getattr(self, name))
        for name in ("grid_growth", "parent_ratio"):
            check_between(name, getattr(self, name), 1, 100)

    def __call__(self, setup: EngineSetup) -> Engine:
        return ScriptedEngine(self._script, setup, fitted_population(setup, self.population_size))

    def _script(self, run: Run) -> Script[None]:
        return (WithArchive if self.archive else WithChains)(self, run).search()


NAMED = {
    "rma-lsch-cma/untuned": RMA(
        population_size=80,
        genetic_evaluations=500,
        local_evaluations=500,
        blend=0.5,
        divisions=10,
        refinements=3,
        grid_growth=2,
        offspring_factor=3,
        parent_ratio=2,
    ),
    "rmawa": RMA(
        archive=True,
        population_size=70,
        genetic_evaluations=550,
        local_evaluations=150,
        least_gain=1e-6,
        blend=0.9,
        divisions=2,
        refinements=4,
        grid_growth=1.72,
        offspring_factor=3,
        parent_ratio=2,
    ),
}


class Memetic:
    """What both methods share. Children are not evaluated in the ``barred`` cells."""

    def __init__(self, settings: RMA, run: Run) -> None:
        self.settings, self.run = settings, run
        self.size = fitted_population(run.setup, settings.population_size)
        self.grid = Grid(run, settings.divisions, settings.refinements, settings.grid_growth)
        self.points, self.values = np.empty((0, run.setup.dimension)), np.empty(0)
        self.cells: list[int] = []
        self.barred: set[int] = set()
        shrinkage = min(self.size / settings.population_size, 1.0)
        self.genetic_evaluations = math.ceil(shrinkage * settings.genetic_evaluations)
        self.local_evaluations = math.ceil(shrinkage * settings.local_evaluations)

    def search(self) -> Script[None]:
        self.points, self.values = yield from self.run.first_population(self.size)
        while True:
            yield from self.evolve()
            yield from self.refine_best()
            self.update_grid()

    def evolve(self) -> Script[None]:
        self.cells = self.grid.cells(self.points)
        brood = max(self.size // 4, 1)
        for left in range(self.genetic_evaluations, 0, -brood):
            points, values = yield Batch(min(brood, left), self.children)
            for point, value, cell in zip(points, values, self.grid.cells(points), strict=True):
                self.admit(point, value, cell)

    def admit(self, point: np.ndarray, value: float, cell: int) -> None:
        """A child duels the worst member in its cell, or the worst of all if there is none."""
        if cell in self.cells:
            rivals = [member for member, own in enumerate(self.cells) if own == cell]
            rival = max(rivals, key=self.values.__getitem__)
        else:
            rival = int(self.values.argmax())
        if value < self.values[rival]:
            self.replace(rival, point, value)
            self.cells[rival] = cell

    def replace(self, member: int, point: np.ndarray, value: float) -> None:
        self.points[member], self.values[member] = point, value

    def redraw(self, members: list[int], avoided: set[int]) -> Script[None]:
        points, values = yield Batch(
            len(members), lambda rng, jobs: self.grid.sample_outside(rng, len(jobs), avoided)
        )
        for member, point, value in zip(members, points, values, strict=True):
            self.replace(member, point, value)

    def local_search(self, member: int) -> CMARun:
        settings, start = self.settings, self.points[member]
        return CMARun(
            self.run,
            start,
            float(self.values[member]),
            step=self.grid.cell_width / 2,
            size=4 + int(settings.offspring_factor * math.log(len(start))),
            parent_ratio=settings.parent_ratio,
        )

    def children(self, rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def refine_best(self) -> Script[None]:
        raise NotImplementedError

    def update_grid(self) -> None:
        raise NotImplementedError


class WithChains(Memetic):
    """RMA-LSCh-CMA. A member keeps its CMA-ES until a slice fails, and then bars its cell."""

    def __init__(self, settings: RMA, run: Run) -> None:
        super().__init__(settings, run)
        self.chains: dict[int, CMARun] = {}
        self.optimised = np.zeros(self.size, dtype=bool)

    def children(self, rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
        children = breed(rng, self.points, len(jobs), self.settings.blend, self.run.width)
        inside = np.arange(len(jobs))
        for _ in range(100):
            inside = inside[~self.grid.are_outside(children[inside], self.barred)]
            if not len(inside):
                return children
            children[inside] = mutated(rng, children[inside], self.run.width)
        children[inside] = self.grid.sample_outside(rng, len(inside), self.barred)
        return children

    def replace(self, member: int, point: np.ndarray, value: float) -> None:
        super().replace(member, point, value)
        self.chains.pop(member, None)
        if self.optimised[member]:
            self.optimised[member] = False
            self._bar_optimised()

    def refine_best(self) -> Script[None]:
        if self.optimised.all():
            best, *others = self.values.argsort(kind="stable").tolist()
            yield from self.redraw(others, {self.cells[best]})
        open_members = np.flatnonzero(~self.optimised)
        member = int(open_members[self.values[open_members].argmin()])
        chain = self.chains.get(member) or self.local_search(member)
        gain = yield from chain.improve(self.local_evaluations)
        self.replace(member, chain.point, chain.value)
        self.chains[member], self.optimised[member] = chain, gain <= self.settings.least_gain
        cells = self.grid.cells(self.points)
        sharing = [other for other, cell in enumerate(cells) if cell == cells[member]]
        if len(sharing) > 1:
            yield from self.redraw(sorted(sharing, key=self.values.__getitem__)[1:], set(cells))

    def update_grid(self) -> None:
        self.grid.refine_if_due()
        self._bar_optimised()

    def _bar_optimised(self) -> None:
        self.barred = set(self.grid.cells(self.points[self.optimised]))


class WithArchive(Memetic):
    """RMAwA. The start and the end of each local search leave the population and bar a cell."""

    def __init__(self, settings: RMA, run: Run) -> None:
        super().__init__(settings, run)
        self.archive: list[np.ndarray] = []

    def children(self, rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
        count, children = len(jobs), self.points[:0]
        for surplus in (2, 8, 32):
            bred = breed(rng, self.points, surplus * count, self.settings.blend, self.run.width)
            children = np.concatenate([children, bred[self.grid.are_outside(bred, self.barred)]])
            if len(children) >= count:
                return children[:count]
        random = self.grid.sample_outside(rng, count - len(children), self.barred)
        return np.concatenate([children, random])

    def refine_best(self) -> Script[None]:
        member = int(self.values.argmin())
        search = self.local_search(member)
        self._store(search.point)
        yield from self.redraw([member], self.barred)
        while (yield from search.improve(self.local_evaluations)) > self.settings.least_gain:
            pass
        self._store(search.point)

    def update_grid(self) -> None:
        if not self.grid.refine_if_due():
            sample = self.run.setup.sample(self.run.rng, 500)
            if self.grid.are_outside(sample, self.barred).any():
                return
            self.grid.refine()
        self.barred = set(self.grid.cells(np.array(self.archive)))

    def _store(self, point: np.ndarray) -> None:
        self.archive.append(point)
        self.barred.update(self.grid.cells(point[None]))
