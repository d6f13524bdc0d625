"""Single trials bred from the optima found so far, which trace the funnel that holds them.

Ripples tend to repeat: what is best along one axis is so at other optima too, and the step from
one dip to another leads to a third.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import OFFSPRING_KEY, Label, Proposal, Request
from optuna_roi.core.space import Space, filled, squared_distances
from optuna_roi.generators.variation import mutate

# Children at once, if they come in batches, and as many again in case some are known.
_BATCH = 16
# If the best alone is wanted, it mates with the best few.
_MATES = 8
# Most of its children then jump along an axis or two, by any share of the range in between.
_JUMP_SHARE, _FURTHER_AXES = 0.7, 0.15
_SHORTEST_JUMP, _LONGEST_JUMP = 0.02, 0.5
_CROSS_SHARE = 0.5
# In the unit cube: a child this near a known optimum is that optimum.
_KNOWN = 1e-3
# If all optima are wanted, a child this near the best value, as a share of the values' scale,
# has hit one. Its region need only confirm it, while a new best is somewhere in its dip.
_HIT = 1e-4
_HIT_SPREAD, _DIP_SPREAD = 1e-4, 3e-3
# The children's weight beside all other arms' falls to a quarter after this many per axis that
# gained nothing, and at last to the least.
_FIRST_WEIGHT, _PATIENCE, _LEAST_WEIGHT = 1.0, 100, 0.02


class Breeder:
    def __init__(self, space: Space, history: History, wants_all: bool) -> None:
        self._space, self._history, self._wants_all = space, history, wants_all
        self._gifted: set[int] = set()
        self._hits: deque[int] = deque()
        self._n_fruitless = 0

    @property
    def weight(self) -> float:
        idleness = self._n_fruitless / (_PATIENCE * self._space.dimension)
        return max(_FIRST_WEIGHT / (1 + idleness) ** 2, _LEAST_WEIGHT)

    def ask(self, request: Request, tops: Sequence[int]) -> Proposal:
        space, history, rng = self._space, self._history, request.rng
        mates = filled(history.points[tops if self._wants_all else history.ranked(tops)[:_MATES]])
        best = filled(history.points[[history.best_row]])
        children = self._children(best, mates, rng)
        squares = squared_distances(space.embed(children), space.embed(np.vstack([best, mates])))
        is_inside = (np.abs(children - 0.5) <= 0.5).all(axis=1)
        fresh = (c for c in children[is_inside & (squares.min(axis=1) > _KNOWN**2)])
        chosen = list({c.tobytes(): c for c in fresh if not history.holds(c)}.values())
        points = np.array(chosen[: min(request.limit, _BATCH)] or [rng.random(space.dimension)])
        return Proposal(points, Label(OFFSPRING_KEY, [0] * len(points)))

    def _children(
        self, best: np.ndarray, mates: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        count, categorical = 2 * _BATCH, self._space.categorical
        first, second, third = mates[rng.integers(len(mates), size=(3, count))]
        if not self._wants_all:
            first = np.repeat(best, count, axis=0)
        crossed = np.where(rng.random(first.shape) < rng.random((count, 1)), second, first)
        shifted = first + (second - third)
        shifted[:, categorical] = first[:, categorical]
        children = np.where(rng.random((count, 1)) < _CROSS_SHARE, crossed, shifted)
        if self._wants_all:
            return children
        jumps = _SHORTEST_JUMP * (_LONGEST_JUMP / _SHORTEST_JUMP) ** rng.random((count, 1))
        jumped = mutate(first, self._space, rng, jumps, _FURTHER_AXES)
        return np.where(rng.random((count, 1)) < _JUMP_SHARE, jumped, children)

    def learn(self, rows: range, scale: float) -> None:
        history = self._history
        if self._wants_all:
            level = history.best_score + _HIT * scale
            gifted = [row for row in rows if history.scores[row] <= level]
            self._hits.extend(gifted)
        else:
            gifted = [history.best_row] if history.best_row in rows else []
        self._gifted.update(gifted)
        self._n_fruitless += len(rows)

    def note_gain(self, root: int | None) -> None:
        """Hear that the region of the row ``root`` has found something new."""
        if root in self._gifted:
            self._n_fruitless = 0

    def next_hit(self, tops: Sequence[int]) -> int | None:
        """A child that has hit an optimum other than ``tops``."""
        while self._hits:
            features = self._space.embed(self._history.points[[self._hits[0], *tops]])
            row = self._hits.popleft()
            if (squared_distances(features[:1], features[1:]) > _KNOWN**2).all():
                return row
        return None

    def spread_at(self, row: int) -> float | None:
        """How wide a region should start, if ``row`` is a child."""
        return (_HIT_SPREAD if self._wants_all else _DIP_SPREAD) if row in self._gifted else None
