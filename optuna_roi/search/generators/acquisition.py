"""Points that the global surrogate chooses: for the best value, and for each other hill."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import EXPLORER_KEY, ArmKey, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import filled
from optuna_roi.model.ascent import BATCH, STARTS, STEPS, ascend, best_starts, mutate
from optuna_roi.model.gaussian_process import log_expected_improvement
from optuna_roi.model.global_model import Posterior
from optuna_roi.search.beliefs import belief_bonus, need_to_explore, trusts
from optuna_roi.search.generators.base import WHOLE_SPACE, Generator, Shares
from optuna_roi.search.generators.curiosity import curiosity
from optuna_roi.search.regions.hills import HillRegions

# The global surrogate is expected to gain in half of its trials up to here, and then ever less.
# It has less to learn where luck dominates.
_EARLY_TRIALS, _EARLY_TRIALS_UNDER_LUCK = 24, 14
# In standard deviations. It underrates what it has not seen, and regions do the refining.
OPTIMISM = 3.5
# A hill's promise is the log of the gain expected on its own top, less a handicap times its
# height above the best. Both are in deviations of the targets.
_HANDICAP, _LEAST_PROMISE = 0.6, -5.0


class GlobalGenerator(Generator):
    """A generator that picks by the global surrogate. The point's hill decides on its region."""

    def offers(self, request: Request, shares: Shares) -> Shares:
        return WHOLE_SPACE

    def expected_rate(self) -> float:
        early = _EARLY_TRIALS + (_EARLY_TRIALS_UNDER_LUCK - _EARLY_TRIALS) * self.state.luck()
        return early / max(self.history.size, early) / 2

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        if request.is_racing(self.name):
            return None
        posterior = self.state.model.posterior(request.running)
        point = None if posterior is None else self.choose(posterior, request)
        if posterior is None or point is None:
            return None
        label = self.regions.home_of(request.features(point[None]), posterior, self.name)
        return Proposal(point[None], label)

    def choose(self, posterior: Posterior, request: Request) -> np.ndarray | None:
        raise NotImplementedError


class Acquisition(GlobalGenerator):
    """The lowest confidence bound of all."""

    name = "acquisition"

    def choose(self, posterior: Posterior, request: Request) -> np.ndarray | None:
        space, rng, trusted = self.space, request.rng, trusts(request, self.history)
        bonus, optimism = belief_bonus(request, trusted), OPTIMISM * need_to_explore(trusted)
        curious = curiosity(space, self.history)

        def acquire(points: np.ndarray) -> np.ndarray:
            features = request.features(points)
            means, deviations = posterior.process.predict(features)
            leanings = (
                posterior.penalties(features) + bonus(points) - request.cost_penalties(points)
            )
            return optimism * curious(points) * deviations - means + leanings

        parents = self.history.points[rng.choice(posterior.rows[:STARTS], BATCH)]
        mutants = mutate(parents, space, rng, rng.random((BATCH, 1)) / 2)
        points = np.vstack([rng.random(parents.shape), mutants])
        # Finding the very top of a rough guess gave no better trials.
        starts = best_starts(acquire, points, request)
        points, values = ascend(acquire, starts, request, STEPS[::2])
        return points[values.argmax()] if values.max() > RULED_OUT / 2 else None


class HillAscent(GlobalGenerator):
    """The largest gain on a hill's own top: a half-climbed hill looks shallower than it is."""

    name = "hill_ascent"
    regions: HillRegions

    def offers(self, request: Request, shares: Shares) -> Shares:
        # Where luck dominates, the other hills are lucky trials.
        return {EXPLORER_KEY: 1 - self.state.luck()}

    def choose(self, posterior: Posterior, request: Request) -> np.ndarray | None:
        space, process = self.space, posterior.process
        tops = posterior.tops[0 if self.state.wants_several else 1 :]
        settled = space.embed(self.history.points[self.regions.settled_tops()])
        tops = tops[~np.isin(tops, posterior.hills_of(settled))]
        if not len(tops):
            return None
        levels, curious = process.fitted[tops], curiosity(space)

        def acquire(points: np.ndarray) -> np.ndarray:
            features, own = request.features(points), np.resize(levels, len(points))
            means, deviations = process.predict(features)
            # Beyond its valley, a better hill offers easy gains that say nothing of this one.
            has_strayed = process.fitted[posterior.hills_of(features)] < own
            gains = log_expected_improvement(own - means, curious(points) * deviations)
            leanings = posterior.penalties(features) - request.cost_penalties(points)
            return gains + leanings + RULED_OUT * has_strayed

        starts = self.history.points[posterior.rows[tops]]
        starts = filled(starts, request.rng.random(starts.shape))
        points, promises = ascend(acquire, starts, request, STEPS[1:])
        # A cost penalty shapes the way up, but does not make a hill hopeless.
        promises += request.cost_penalties(points)
        if self.state.settings.goal != "local_optima":
            promises -= _HANDICAP * (levels - process.fitted.min())
        return points[promises.argmax()] if promises.max() > _LEAST_PROMISE else None
