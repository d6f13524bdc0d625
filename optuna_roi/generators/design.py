"""Points that fill the space: at the start, and whenever new hills are sought."""

from __future__ import annotations

import itertools
import math

import numpy as np

from optuna_roi.core.messages import EXPLORER_KEY, ArmKey, Label, Proposal, Request
from optuna_roi.core.space import filled
from optuna_roi.generators.acquisition import OPTIMISM, GlobalGenerator
from optuna_roi.generators.base import Generator, Shares
from optuna_roi.generators.variation import BATCH, curiosity
from optuna_roi.regions.regions import Regions
from optuna_roi.surrogates.gaussian_process import log_expected_improvement
from optuna_roi.surrogates.global_model import Posterior
from optuna_roi.surrogates.neighbour_graph import CHUNK, RESOLUTION
from optuna_roi.surrogates.trust import belief_bonus, trusts

# Looking elsewhere seldom sets a record itself, but it finds the deeper wells and further optima.
# Under luck it was the least useful of all generators.
_SHARE, _SHARE_FOR_ALL = 0.35, 2.0
# Without the global surrogate, no other generator finds hills. They are worth more while local
# models climb them quickly.
_SHARE_OF_ROUNDS, _SHARE_OF_ROUNDS_WITH_MODELS = 0.5, 2.0
# In standard deviations: where every local optimum is wanted, little but the unseen counts.
_LOCAL_OPTIMISM = 8.0
# A belief picks a start among so many points. With more, they lie too close to fit a model.
_DRAWS_PER_START = 4


class Design(GlobalGenerator):
    """A Latin hypercube, and then Richtmyer's sequence, any run of which fills the cube evenly.

    While the global surrogate is on, it takes the most hopeful of some random points instead.
    """

    name = "design"

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions)
        rng, dimension = np.random.default_rng([regions.seed, 1]), self.space.dimension
        shape = min(regions.n_startup, CHUNK), dimension
        self._shift = rng.random(dimension)
        self._hypercube = (rng.random(shape).argsort(axis=0) + rng.random(shape)) / max(shape[0], 1)
        # Users tend to centre a range on a sensible value. The very centre may be a pole.
        middle = 0.5 + RESOLUTION * (self._shift - 0.5)
        self._hypercube[1:2, self.space.continuous] = middle[self.space.continuous]
        primes = (n for n in itertools.count(2) if all(n % d for d in range(2, math.isqrt(n) + 1)))
        self._strides = np.sqrt(np.fromiter(primes, float, dimension)) % 1.0

    def expected_rate(self) -> float:
        has_model = self.regions.uses_global_model
        return super().expected_rate() if has_model else Generator.expected_rate(self)

    def offers(self, shares: Shares) -> Shares:
        regions, has_model = self.regions, self.regions.uses_global_model
        needs_slope = has_model or (regions.uses_models and self.history.n_objectives > 1)
        if self.history.size < regions.n_startup or (needs_slope and self.history.is_flat):
            return {EXPLORER_KEY: math.inf}
        if has_model:
            share = _SHARE_FOR_ALL if regions.wants_several else _SHARE * (1 - self._luck)
            return {EXPLORER_KEY: share}
        share = _SHARE_OF_ROUNDS_WITH_MODELS if regions.uses_models else _SHARE_OF_ROUNDS
        return {EXPLORER_KEY: share * (regions.n_samples_due > 0)}

    def batch_size(self, key: ArmKey) -> int:
        return max(1, min(self.regions.n_samples_due, CHUNK))

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        if self.regions.uses_global_model and (screened := super().propose(request, key)):
            return screened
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
        if not space.knowledge.beliefs or history.size >= self.regions.n_startup:
            return None
        for belief in space.knowledge.beliefs:
            for hint in belief.hints:
                tried = np.vstack([history.points[: history.size], *request.running])
                if (np.nan_to_num(np.abs(tried - hint)) > RESOLUTION).any(axis=1).all():
                    return filled(hint, rng.random(len(hint)))
        return self._best_of(rng.random((_DRAWS_PER_START, space.dimension)), 0.0)

    def choose(self, posterior: Posterior, rng: np.random.Generator) -> np.ndarray | None:
        space, process = self.space, posterior.process
        points = rng.random((3 * BATCH, space.dimension))
        features = space.features(points)
        means, deviations = process.predict(features)
        optimism = _LOCAL_OPTIMISM if self.regions.settings.goal == "local_optima" else OPTIMISM
        deviations *= optimism * curiosity(space)(points)
        values = log_expected_improvement(process.fitted.min() - means, deviations)
        return self._best_of(points, values + posterior.penalties(features) - space.tolls(points))

    def _best_of(self, points: np.ndarray, values: np.ndarray | float) -> np.ndarray:
        values += belief_bonus(self.space, trusts(self.space, self.history))(points)
        points = points[np.argsort(-values, kind="stable")]
        return points[self.space.first_allowed(points) or 0]


class RandomDesign(Generator):
    """Uniform points before the first region, as the published methods start."""

    name = Design.name

    def offers(self, shares: Shares) -> Shares:
        return {EXPLORER_KEY: 0.0}

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        count = max(1, min(request.limit, self.regions.n_samples_due, CHUNK))
        points = request.rng.random((count, self.space.dimension))
        return Proposal(points, Label(key, [0] * count, self.name))
