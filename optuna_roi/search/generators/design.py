"""Points that fill the space: at the start, and whenever new hills are sought."""

from __future__ import annotations

import itertools
import math

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import DESIGN, EXPLORER_KEY, ArmKey, Label, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.space import filled
from optuna_roi.model.ascent import BATCH
from optuna_roi.model.gaussian_process import log_expected_improvement
from optuna_roi.model.global_model import Posterior
from optuna_roi.model.neighbour_graph import CHUNK, RESOLUTION
from optuna_roi.search.beliefs import belief_bonus, trusts
from optuna_roi.search.generators.acquisition import OPTIMISM, GlobalGenerator
from optuna_roi.search.generators.base import WHOLE_SPACE, Generator, Shares
from optuna_roi.search.generators.curiosity import curiosity
from optuna_roi.search.regions.regions import Regions

# In standard deviations: where every local optimum is wanted, little but the unseen counts.
_LOCAL_OPTIMISM = 8.0
# A belief picks a start among so many points. With more, they lie too close to fit a model.
_DRAWS_PER_START = 4


class Filling(Generator):
    """A Latin hypercube, and then Richtmyer's sequence, any run of which fills the cube evenly."""

    name = DESIGN

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions)
        rng, dimension = np.random.default_rng([self.state.seed, 1]), self.space.dimension
        shape = min(self.state.n_startup, CHUNK), dimension
        self._shift = rng.random(dimension)
        self._hypercube = (rng.random(shape).argsort(axis=0) + rng.random(shape)) / max(shape[0], 1)
        # Users tend to centre a range on a sensible value. The very centre may be a pole.
        middle = 0.5 + RESOLUTION * (self._shift - 0.5)
        self._hypercube[1:2, self.space.continuous] = middle[self.space.continuous]
        primes = (n for n in itertools.count(2) if all(n % d for d in range(2, math.isqrt(n) + 1)))
        self._strides = np.sqrt(np.fromiter(primes, float, dimension)) % 1.0

    def offers(self, request: Request, shares: Shares) -> Shares:
        return {EXPLORER_KEY: self.regions.n_samples_due > 0}

    def batch_size(self, key: ArmKey) -> int:
        return max(1, min(self.regions.n_samples_due, CHUNK))

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        if (point := self._believed_start(request)) is not None:
            return self.proposal(point, key, 0)
        first, count = request.number, min(request.limit, self.batch_size(key))
        points = (self._shift + np.arange(first, first + count)[:, None] * self._strides) % 1.0
        if first < len(self._hypercube):
            points = self._hypercube[first : first + count]
        elif len(self.space.categorical) and self.history.size:
            # Half keep the best choices, as a good choice tends to be good elsewhere.
            is_kept = (request.rng.random((count, 1)) < 0.5) & np.greater(self.space.choices, 0)
            best = filled(self.history.points[self.history.best_row], points)
            points = np.where(is_kept, best, points)
        return Proposal(points, Label(key, [0] * len(points), self.name))

    def _believed_start(self, request: Request) -> np.ndarray | None:
        """The beliefs' best points, and then the best by them of a few random ones."""
        space, history, rng = self.space, self.history, request.rng
        if not request.beliefs or history.size >= self.state.n_startup:
            return None
        for belief in request.beliefs:
            for hint in belief.hints:
                tried = np.vstack([history.points[: history.size], *request.running])
                if (np.nan_to_num(np.abs(tried - hint)) > RESOLUTION).any(axis=1).all():
                    return filled(hint, rng.random(len(hint)))
        return _best_of(rng.random((_DRAWS_PER_START, space.dimension)), 0.0, request, history)


class FlatFilling(Filling):
    """While all results are alike, a model has no slope to follow."""

    def offers(self, request: Request, shares: Shares) -> Shares:
        return WHOLE_SPACE if self.history.is_flat else {}


class Exploration(GlobalGenerator):
    """The most hopeful of some random points. Under luck it was the least useful of all."""

    name = DESIGN

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions)
        self._filling = Filling(regions)

    def offers(self, request: Request, shares: Shares) -> Shares:
        return {EXPLORER_KEY: 1 - self.state.luck()}

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        return super().propose(request, key) or self._filling.propose(request, key)

    def choose(self, posterior: Posterior, request: Request) -> np.ndarray | None:
        space, process = self.space, posterior.process
        points = request.rng.random((3 * BATCH, space.dimension))
        features = request.features(points)
        means, deviations = process.predict(features)
        optimism = _LOCAL_OPTIMISM if self.state.settings.goal == "local_optima" else OPTIMISM
        deviations *= optimism * curiosity(space)(points)
        values = log_expected_improvement(process.fitted.min() - means, deviations)
        values = values + posterior.penalties(features) - request.cost_penalties(points)
        return _best_of(points, values, request, self.history)


def _best_of(
    points: np.ndarray, values: np.ndarray | float, request: Request, history: History
) -> np.ndarray:
    values += belief_bonus(request, trusts(request, history))(points)
    points = points[np.argsort(-values, kind="stable")]
    return points[request.first_allowed(points) or 0]


class RandomDesign(Generator):
    """Uniform points before the first region, as the published methods start."""

    name = DESIGN

    def offers(self, request: Request, shares: Shares) -> Shares:
        return WHOLE_SPACE

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        count = max(1, min(request.limit, self.regions.n_samples_due, CHUNK))
        points = request.rng.random((count, self.space.dimension))
        return Proposal(points, Label(key, [0] * count, self.name))
