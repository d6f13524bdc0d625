"""Points that are expected to add the most to the Pareto front."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import CROSSOVER, ArmKey, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import filled, squared_distances
from optuna_roi.model.ascent import BATCH, STEPS, ascend, best_starts, mutate
from optuna_roi.model.front.posterior import FrontPosterior
from optuna_roi.model.gaussian_process import MOST_POINTS
from optuna_roi.search.beliefs import belief_bonus, trusts
from optuna_roi.search.generators.base import Generator
from optuna_roi.search.regions.archive import N_ELITE
from optuna_roi.search.regions.regions import CHEAP_BATCH
from optuna_roi.search.regions.single import FrontRegion

# Below 1, trade-offs lean towards the ends of the front, which widen it.
_TRADE_OFF_EVENNESS = 0.7


class FrontCrossover(Generator):
    """Members of a stretch of the front, crossed with any other and mutated. It needs no model."""

    name = CROSSOVER
    regions: FrontRegion

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        return self.proposal(self._children(self._stretch(request.rng), request.rng, 1)[0], key)

    @property
    def _members(self) -> np.ndarray:
        """While no trial is feasible, the nearest to that stands for the front."""
        rows = self.regions.front.rows
        return rows if len(rows) else np.array([self.history.best_row])

    def _stretch(self, rng: np.random.Generator) -> np.ndarray:
        """The members that best fit a random trade-off between the objectives, best first."""
        front = self.regions.front
        if not len(front.rows):
            return self._members
        scaled = front.normalised(front.objectives)
        weights = rng.dirichlet(np.full(scaled.shape[1], _TRADE_OFF_EVENNESS)) + 1e-3
        return front.rows[(scaled / weights).max(axis=1).argsort(kind="stable")[: N_ELITE // 2]]

    def _children(self, rows: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
        parents = self.history.points[rng.choice(rows, count)]
        mates = filled(self.history.points[rng.choice(self._members, count)], parents)
        parents = np.where(rng.random(parents.shape) < rng.random((count, 1)) / 2, mates, parents)
        return mutate(parents, self.space, rng, rng.choice(STEPS, (count, 1)), changes=2)


class FrontAcquisition(FrontCrossover):
    """The largest expected improvement of the hypervolume.

    Once the trials are more than a process holds, each proposal models one stretch of the front.
    """

    name = "acquisition"

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        if request.is_racing(self.name):
            return None
        rng, space, history, regions = request.rng, self.space, self.history, self.regions
        parents, rows = self._members, np.arange(history.size)
        starts = [regions.arms[key].ask(request, CHEAP_BATCH)[0]]
        if history.size > MOST_POINTS:
            parents, features = self._stretch(rng), space.embed(history.points[rows])
            rows = squared_distances(features[parents[:1]], features)[0].argsort(kind="stable")
        else:
            starts.append(rng.random((2 * BATCH, space.dimension)))
        model = FrontPosterior(space, history, regions.models, regions.front, rows, request.running)
        if model.is_blank:
            return None

        bonus = belief_bonus(request, trusts(request, history))

        def acquire(points: np.ndarray) -> np.ndarray:
            return model.acquire(
                request.features(points), bonus(points) - request.cost_penalties(points)
            )

        points = np.vstack([*starts, self._children(parents, rng, 2 * BATCH)])
        points, values = ascend(acquire, best_starts(acquire, points, request), request)
        is_new = values.max() > RULED_OUT / 2
        return self.proposal(points[values.argmax()], key) if is_new else None
