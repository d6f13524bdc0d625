"""The tops of finished regions, and the tests that keep any optimum from being climbed twice."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import AROUND, CONVERGED, FRESH, HILL, STALLED, WIDE, ArmKey
from optuna_roi.core.scores import LEAST_VALLEY, ROUNDING
from optuna_roi.core.space import Space
from optuna_roi.model.neighbour_graph import nearest_better
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.retirement import CONVERGED_RADIUS
from optuna_roi.search.regions.valley_tests import ValleyTests

# How far a region must have shrunk before it can be called a repeat. The growing kinds pass over
# known optima on purpose, on their way down a funnel.
_NARROWING = {HILL: np.inf, AROUND: 0.2, WIDE: 1e-3, FRESH: 1e-3}
# In the unit cube: this near to a known optimum, a point is no find.
KNOWN = 1e-3
# The best few tops, which are bred from and surrounded.
N_ELITE = 8


class _Top(NamedTuple):
    key: ArmKey
    row: int
    score: float
    noise: float
    converged: bool


class Archive:
    """``merge`` is called with any arm, live or finished, that shares a basin with a better one.

    ``scale`` arguments are the unit of the values' tolerances.
    """

    def __init__(
        self, space: Space, history: History, tests: ValleyTests, merge: Callable[[ArmKey], None]
    ) -> None:
        self._space, self._history, self._tests, self._merge = space, history, tests, merge
        self.rows: list[int] = []
        # Only regions that were climbed to the end; an abandoned one may hide something better.
        self._tops: list[_Top] = []
        self._features = np.empty((0, len(space.feature_axes)))
        self._tested_distances: dict[ArmKey, float] = {}

    def add(self, arm: Arm, fate: str, scale: float) -> bool:
        """Keep a finished arm's best point. Returns False if it is plainly a known one."""
        self.rows.append(arm.best_row)
        self._tested_distances.pop(arm.key, None)
        if fate not in (CONVERGED, STALLED):
            return True
        # What a stalled arm's results still differ by is noise, or roughness just as bad.
        noise = arm.medians[-1] - arm.bests[-1] if arm.bests and fate == STALLED else 0.0
        top = _Top(
            arm.key, arm.best_row, arm.best_score, noise if noise > 0 else 0.0, fate == CONVERGED
        )
        nearest = self._nearest(top.row)
        self._tops.append(top)
        self._features = np.vstack([self._features, self._embed(top.row)])
        if nearest is None:
            return True
        other, distance = nearest
        loser = other if top.score < other.score else top
        self._compare(top.row, other, distance, loser.key, LEAST_VALLEY * scale)
        return distance > KNOWN

    def by_isolation(self) -> np.ndarray:
        """The rows, led by those that lie furthest from a better one."""
        rows = self._history.ranked(self.rows)
        features = self._space.embed(self._history.points[rows])
        gaps = nearest_better(features, np.arange(len(rows)), 1)[1][:, 0]
        return rows[np.argsort(-gaps, kind="stable")]

    def remove(self, key: ArmKey) -> None:
        kept = [index for index, top in enumerate(self._tops) if top.key != key]
        self._tops, self._features = [self._tops[index] for index in kept], self._features[kept]

    def check_for_repeat(self, arm: Arm, scale: float) -> None:
        """Test an arm that closes in on a known optimum, again each time it is twice as near."""
        nearest = None if len(arm.bests) % 2 else self._nearest(arm.best_row)
        if nearest is None:
            return
        top, distance = nearest
        tested = self._tested_distances.get(arm.key, np.inf)
        if not top.converged or top.score > arm.best_score or distance >= tested / 2:
            return
        radius = arm.radius()
        has_chosen = radius < _NARROWING[arm.key.kind] * arm.first_radius
        if has_chosen and distance < (1 + 4 / self._space.dimension) * radius:
            self._tested_distances[arm.key] = distance
            self._compare(arm.best_row, top, distance, arm.key, ROUNDING * scale)

    def _compare(self, row: int, top: _Top, distance: float, loser: ArmKey, slack: float) -> None:
        if distance < CONVERGED_RADIUS:
            self._merge(loser)
        elif len(self._space.continuous):
            on_verdict = functools.partial(self._merge_if, loser)
            self._tests.start(row, top.row, 3, slack + 2 * top.noise, on_verdict)

    def _merge_if(self, key: ArmKey, shares_basin: bool) -> None:
        if shares_basin:
            self._merge(key)

    def _nearest(self, row: int) -> tuple[_Top, float] | None:
        if not self._tops:
            return None
        offsets = self._features - self._embed(row)
        squares = np.einsum("ij,ij->i", offsets, offsets)
        index = squares.argmin()
        return self._tops[index], float(squares[index]) ** 0.5

    def _embed(self, row: int) -> np.ndarray:
        return self._space.embed(self._history.points[row : row + 1])
