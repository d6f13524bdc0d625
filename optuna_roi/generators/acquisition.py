"""Points that the global surrogate chooses: for the best value, and for each other hill."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import EXPLORER_KEY, ArmKey, Proposal, Request, is_racing
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import filled
from optuna_roi.generators.base import Generator, Shares
from optuna_roi.generators.variation import (
    BATCH,
    STARTS,
    STEPS,
    ascend,
    best_starts,
    curiosity,
    mutate,
)
from optuna_roi.surrogates.gaussian_process import log_expected_improvement
from optuna_roi.surrogates.global_model import Posterior
from optuna_roi.surrogates.trust import belief_bonus, need_to_explore, trusts

# The global surrogate is expected to gain in half of its trials up to here, and then ever less.
# It has less to learn where luck dominates.
_EARLY_TRIALS, _EARLY_TRIALS_UNDER_LUCK = 24, 14
# In standard deviations. It underrates what it has not seen, and regions do the polishing.
OPTIMISM = 3.5
# A hill's promise is the log of the gain expected on its own top, less a handicap times its
# height above the best. Both are in deviations of the targets.
_HANDICAP, _LEAST_PROMISE = 0.6, -5.0
# Where several optima are wanted, the hills also take the acquisition's part, and more.
_SHARE_FOR_ALL = 3.0


class GlobalGenerator(Generator):
    """A generator that picks by the global surrogate. The point's hill decides on its region."""

    @property
    def _luck(self) -> float:
        """The search for several optima goes on looking, whatever the luck."""
        return 0.0 if self.regions.wants_several else self.regions.model.luck()

    def expected_rate(self) -> float:
        early = _EARLY_TRIALS + (_EARLY_TRIALS_UNDER_LUCK - _EARLY_TRIALS) * self._luck
        return early / max(self.history.size, early) / 2

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        if is_racing(request.pending, self.name):
            return None
        posterior = self.regions.model.posterior(request.running)
        point = None if posterior is None else self.choose(posterior, request.rng)
        if posterior is None or point is None:
            return None
        return Proposal(point[None], self.regions.home_of(point, posterior, self.name))

    def choose(self, posterior: Posterior, rng: np.random.Generator) -> np.ndarray | None:
        raise NotImplementedError


class Acquisition(GlobalGenerator):
    """The lowest confidence bound of all."""

    name = "acquisition"

    def offers(self, shares: Shares) -> Shares:
        applies = self.regions.uses_global_model and not self.regions.wants_several
        return {EXPLORER_KEY: 1.0} if applies else {}

    def choose(self, posterior: Posterior, rng: np.random.Generator) -> np.ndarray | None:
        space, trusted = self.space, trusts(self.space, self.history)
        bonus, optimism = belief_bonus(space, trusted), OPTIMISM * need_to_explore(trusted)
        curious = curiosity(space, self.history)

        def acquire(points: np.ndarray) -> np.ndarray:
            features = space.features(points)
            means, deviations = posterior.process.predict(features)
            leanings = posterior.penalties(features) + bonus(points) - space.tolls(points)
            return optimism * curious(points) * deviations - means + leanings

        parents = self.history.points[rng.choice(posterior.rows[:STARTS], BATCH)]
        mutants = mutate(parents, space, rng, rng.random((BATCH, 1)) / 2)
        points = np.vstack([rng.random(parents.shape), mutants])
        # Finding the very top of a rough guess gave no better trials.
        starts = best_starts(acquire, points, space)
        points, values = ascend(acquire, starts, space, rng, STEPS[::2])
        return points[values.argmax()] if values.max() > RULED_OUT / 2 else None


class HillAscent(GlobalGenerator):
    """The largest gain on a hill's own top: a half-climbed hill looks shallower than it is."""

    name = "hill_ascent"

    def offers(self, shares: Shares) -> Shares:
        if not self.regions.uses_global_model:
            return {}
        # Where luck dominates, the other hills are lucky trials.
        return {EXPLORER_KEY: _SHARE_FOR_ALL if self.regions.wants_several else 1 - self._luck}

    def choose(self, posterior: Posterior, rng: np.random.Generator) -> np.ndarray | None:
        space, process = self.space, posterior.process
        tops = posterior.tops[0 if self.regions.wants_several else 1 :]
        settled = space.embed(self.history.points[self.regions.settled_tops()])
        tops = tops[~np.isin(tops, posterior.hills_of(settled))]
        if not len(tops):
            return None
        levels, curious = process.fitted[tops], curiosity(space)

        def acquire(points: np.ndarray) -> np.ndarray:
            features, own = space.features(points), np.resize(levels, len(points))
            means, deviations = process.predict(features)
            # Beyond its valley, a better hill offers easy gains that say nothing of this one.
            has_strayed = process.fitted[posterior.hills_of(features)] < own
            gains = log_expected_improvement(own - means, curious(points) * deviations)
            leanings = posterior.penalties(features) - space.tolls(points)
            return gains + leanings + RULED_OUT * has_strayed

        starts = self.history.points[posterior.rows[tops]]
        starts = filled(starts, rng.random(starts.shape))
        points, promises = ascend(acquire, starts, space, rng, STEPS[1:])
        # A toll shapes the way up, but does not make a hill hopeless.
        promises += space.tolls(points)
        if self.regions.settings.goal != "local_optima":
            promises -= _HANDICAP * (levels - process.fitted.min())
        return points[promises.argmax()] if promises.max() > _LEAST_PROMISE else None
