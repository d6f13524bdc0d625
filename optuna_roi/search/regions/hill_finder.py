"""Finding hills without a surrogate: rounds of space-filling samples, as in HillVallEA."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space
from optuna_roi.model.hills import N_RIVALS
from optuna_roi.model.neighbour_graph import nearest_better
from optuna_roi.search.regions.valley_tests import ValleyTests

# As in HillVallEA.
_SELECTED_SHARE = 0.35
# Clustering is quadratic in its samples.
_LARGEST_ROUND = 8192
# Pulls without a find, in rounds' sizes, after which a round's other leads are dropped.
_PATIENCE, _PATIENCE_FOR_ALL = 2, 8
# The rim of a narrow funnel shows only against many neighbours, and is worth much more than
# its depth below them.
_LEAST_DENSE_SAMPLES = 50
_RIM_WEIGHT = 6
# With more axes, a sample's neighbours are too far off to tell anything about it.
_MOST_DENSE_AXES = 4
# One round without a hill is often chance.
_BLIND_ROUNDS = 2

# A sample, with the better rows that it must stand apart from and the probes for each.
_Lead = tuple[int, list[tuple[int, int]]]


class HillFinder:
    """A sample is a hill if a valley parts it from each of its nearest better points.

    The best samples are tested first and only as hills are wanted, so few probes are wasted.
    """

    def __init__(self, space: Space, history: History, tests: ValleyTests, wants_all: bool) -> None:
        self._space, self._history, self._tests, self._wants_all = space, history, tests, wants_all
        self.samples: list[int] = []
        self._n_under_test = 0
        self.barren_rounds = 0
        self._rounds_since_hill = 0
        self._round_size = 4 * space.dimension
        self._round_start = 0
        self._round_has_paid = True
        self._fruitless_pulls = 0
        self._judged: set[int] = set()
        self._leads: deque[_Lead] = deque()
        self._hills: list[int] = []

    @property
    def n_samples_due(self) -> int:
        return self._round_start + self._round_size - len(self.samples)

    @property
    def is_blind(self) -> bool:
        """Whether the rounds show no hills. Samples high on a slope miss the ridges below them."""
        return self._rounds_since_hill > _BLIND_ROUNDS

    def recent_samples(self, extra: int = 0) -> list[int]:
        return self.samples[-2 * self._round_size - extra :]

    def claim(self, row: int) -> None:
        self._judged.add(row)

    def note_outcome(self, pulls: int, has_paid: bool) -> None:
        """Hear how a hill's region ended. Hills that keep disappointing end their round."""
        self._round_has_paid |= has_paid and self._wants_all
        self._fruitless_pulls = 0 if has_paid else self._fruitless_pulls + pulls
        patience = _PATIENCE_FOR_ALL if self._wants_all else _PATIENCE
        if self._fruitless_pulls > patience * self._round_size:
            self._hills.clear()
            self._leads.clear()

    def is_ready_to_cluster(self) -> bool:
        return self.n_samples_due <= 0 and not (self._hills or self._leads or self._n_under_test)

    def cluster(self, known_tops: Sequence[int]) -> None:
        """End the round, and list its better samples as leads."""
        history, space = self._history, self._space
        new_samples = len(self.samples) - self._round_start
        extra = min(new_samples - self._round_size, _LARGEST_ROUND)
        pool = history.ranked(self.recent_samples(extra))
        count = 1 + int(_SELECTED_SHARE * len(pool))
        promise = _promise(space.embed(history.points[pool]), history.scores[pool])
        selected = pool[promise.argsort(kind="stable")[:count]].tolist()
        rows = history.ranked(list(dict.fromkeys([*known_tops, *selected, *pool[:count].tolist()])))
        place = {row: index for index, row in enumerate(selected)}
        self._judged.update(known_tops)
        fresh = np.flatnonzero([row in place and row not in self._judged for row in rows.tolist()])
        features = space.embed(history.points[rows])
        rivals, distances = nearest_better(features, fresh, min(space.dimension + 1, N_RIVALS))
        spacing = count ** (-1 / space.dimension)
        n_probes = 1 + np.minimum(distances / spacing, 2).astype(int)
        if len(space.continuous):
            # In the worse half, a better point close by is evidence enough.
            is_promising = np.less([place[row] for row in rows[fresh].tolist()], count / 2)
            kept = is_promising | (distances[:, 0] > spacing)
        else:
            # On a grid a probe would often repeat a trial, so distance alone decides.
            kept = distances[:, 0] >= np.sort(distances[:, 0])[len(fresh) // 2 :][:1]
            rivals[:] = -1
        leads = [
            (row, [(int(rows[r]), n) for r, n in zip(own, counts, strict=True) if r >= 0])
            for row, own, counts in zip(
                rows[fresh[kept]].tolist(),
                rivals[kept].tolist(),
                n_probes[kept].tolist(),
                strict=True,
            )
        ]
        self._leads = deque(sorted(leads, key=lambda lead: place[lead[0]]))
        self._rounds_since_hill += 1
        if not self._round_has_paid:
            self._round_size = min(2 * self._round_size, _LARGEST_ROUND)
            self.barren_rounds += 1
        self._round_start, self._round_has_paid, self._fruitless_pulls = len(self.samples), False, 0

    def next_hill(self, tests_at_once: int, tolerance: float) -> int | None:
        """The best hill confirmed so far. Leads go under test so that more will follow."""
        while self._leads and self._n_under_test + len(self._hills) < tests_at_once:
            row, rivals = self._leads.popleft()
            self._judged.add(row)
            self._n_under_test += 1
            self._advance(row, rivals, tolerance, False)
        if self._hills:
            self._rounds_since_hill = 0
        return self._hills.pop(0) if self._hills else None

    def _advance(
        self, row: int, rivals: list[tuple[int, int]], tolerance: float, shares_basin: bool
    ) -> None:
        if shares_basin or not rivals:
            self._n_under_test -= 1
            self._hills += [] if shares_basin else [row]
            return
        other, n_probes = rivals[0]
        on_verdict = functools.partial(self._advance, row, rivals[1:], tolerance)
        self._tests.start(row, other, n_probes, tolerance, on_verdict)


def _promise(features: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Scores, lowered for samples well below their neighbours: the rims of narrow funnels."""
    if features.shape[1] > _MOST_DENSE_AXES or len(scores) < _LEAST_DENSE_SAMPLES:
        return scores
    scores = np.minimum(scores, LARGEST_VALUE)
    neighbours = KDTree(features).query(features, 2 * features.shape[1] + 4)[1][:, 1:]
    depth = np.median(scores[neighbours], axis=1) - scores
    return scores - _RIM_WEIGHT * np.maximum(depth, 0.0)
