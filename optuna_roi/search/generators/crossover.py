"""Single trials bred from the optima found so far, which trace the funnel that holds them.

Ripples tend to repeat: what is best along one axis is so at other optima too, and the step from
one dip to another leads to a third.
"""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import CROSSOVER, EXPLORER_KEY, ArmKey, Label, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.space import filled, squared_distances
from optuna_roi.model.ascent import STEPS, mutate
from optuna_roi.search.generators.base import Generator, Shares
from optuna_roi.search.regions.archive import KNOWN, N_ELITE
from optuna_roi.search.regions.hills import HillRegions
from optuna_roi.search.regions.regions import CHEAP_BATCH, Regions

# If the best alone is wanted, most of its children jump along one axis, to the next ripple.
_JUMP_SHARE = 0.7
# Its share falls to a quarter after this many children per axis that founded no region.
_PATIENCE = 100


class Crossover(Generator):
    name = CROSSOVER
    regions: HillRegions

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions)
        self._n_fruitless = 0

    def offers(self, request: Request, shares: Shares) -> Shares:
        n_needed = 3 if self.state.wants_several else 1
        if len(self.regions.known_optima) < n_needed:
            return {}
        idleness = self._n_fruitless / (_PATIENCE * self.space.dimension)
        return {EXPLORER_KEY: max(sum(shares.values()), 1) / (1 + idleness) ** 2}

    def batch_size(self, key: ArmKey) -> int:
        return CHEAP_BATCH

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        space, history, tops = self.space, self.history, self.regions.known_optima
        tops = tops if self.state.wants_several else history.ranked(tops)[:N_ELITE].tolist()
        mates = filled(history.points[tops])
        best = filled(history.points[[history.best_row]])
        children = self._children(best, mates, request.rng)
        squares = squared_distances(space.embed(children), space.embed(np.vstack([best, mates])))
        is_inside = (np.abs(children - 0.5) <= 0.5).all(axis=1)
        fresh = (c for c in children[is_inside & (squares.min(axis=1) > KNOWN**2)])
        chosen = list({c.tobytes(): c for c in fresh if not history.holds(c)}.values())
        count = min(request.limit, CHEAP_BATCH)
        points = np.array(chosen[:count] or [request.rng.random(space.dimension)])
        return Proposal(points, Label(key, [0] * len(points), self.name))

    def _children(
        self, best: np.ndarray, mates: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        count, categorical = 2 * CHEAP_BATCH, self.space.categorical
        first, second, third = mates[rng.integers(len(mates), size=(3, count))]
        if not self.state.wants_several:
            first = np.repeat(best, count, axis=0)
        children = first.copy()
        np.copyto(children, second, where=rng.random(first.shape) < rng.random((count, 1)))
        shifted = first + (second - third)
        shifted[:, categorical] = first[:, categorical]
        children[1::2] = shifted[1::2]
        children = rng.permutation(children)
        if self.state.wants_several:
            return children
        jumps = rng.choice(STEPS, (count, 1))
        jumped = mutate(first, self.space, rng, jumps, changes=0.0)
        return np.where(rng.random((count, 1)) < _JUMP_SHARE, jumped, children)

    def observe(self, rows: range, label: Label) -> None:
        self._n_fruitless = 0 if self.regions.take_hits(rows) else self._n_fruitless + len(rows)
