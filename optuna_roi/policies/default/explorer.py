"""The exploring arm: rounds of space-filling samples, and the hills among them."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from optuna_roi.core.history import History
from optuna_roi.core.messages import EXPLORER_KEY, Label, Pending, Proposal
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space, filled
from optuna_roi.generators.variation import latin_hypercube, lattice_points
from optuna_roi.regions.valley_tests import ValleyTests
from optuna_roi.surrogates.neighbour_graph import nearest_better

# As in HillVallEA.
_SELECTED_SHARE = 0.35
# A survey is quadratic in its samples.
_LARGEST_ROUND = 8192
_MOST_OLDER_SAMPLES = 2000
_LARGEST_DESIGN = 1000
_LARGEST_BATCH = 256
# The share of samples that keep the best choices, as a good choice tends to be good elsewhere.
_KEPT_CHOICES = 0.6
# Pulls without a find, in rounds' sizes, after which a round's other leads are dropped.
_PATIENCE, _PATIENCE_FOR_ALL = 2, 8
# The rim of a narrow funnel shows only against many neighbours, and is worth much more than
# its depth below them.
_LEAST_DENSE_SAMPLES = 50
_RIM_WEIGHT = 6
# With more axes, a sample's neighbours are too far off to tell anything about it.
_MOST_DENSE_AXES = 4

# A sample, with the better rows that it must stand apart from and the probes for each.
_Lead = tuple[int, list[tuple[int, int]]]


class Explorer:
    """A sample is a hill if a valley parts it from each of its nearest better points.

    The best samples are tested first and only as hills are wanted, so few probes are wasted.
    """

    def __init__(
        self, space: Space, history: History, seed: int, n_startup: int, wants_all: bool
    ) -> None:
        self._space, self._history, self._wants_all = space, history, wants_all
        rng = np.random.default_rng([seed, 1])
        self._shift = rng.random(space.dimension)
        self._design = latin_hypercube(rng, min(n_startup, _LARGEST_DESIGN), space.dimension)
        # Users tend to centre a range on a sensible value.
        self._design[1:2, space.continuous] = 0.5
        self.samples: list[int] = []
        self.tests = ValleyTests(space, history)
        self.barren_rounds = 0
        self._round_size = 4 * space.dimension
        self._round_start = 0
        self._round_has_paid = True
        self._fruitless_pulls = 0
        self._judged: set[int] = set()
        self._leads: deque[_Lead] = deque()
        self._hills: list[int] = []

    def ask(
        self, rng: np.random.Generator, number: int, pending: Sequence[Pending], limit: int
    ) -> Proposal:
        probes = self.tests.probes(pending, limit)
        if probes is not None:
            return probes
        points = self._design[number : number + limit]
        if not len(points):
            points = lattice_points(
                self._shift, number, max(1, min(limit, self._samples_due, _LARGEST_BATCH))
            )
            if len(self._space.categorical) and self._history.size:
                best = filled(self._history.points[self._history.best_row], points)
                keeps = rng.random((len(points), 1)) < _KEPT_CHOICES
                kept = keeps & np.greater(self._space.choices, 0)
                points = np.where(kept, best, points)
        return Proposal(points, Label(EXPLORER_KEY, [0] * len(points)))

    @property
    def _samples_due(self) -> int:
        return self._round_start + self._round_size - len(self.samples)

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

    def is_ready_to_survey(self) -> bool:
        return self._samples_due <= 0 and not (self._hills or self._leads or self.tests)

    def survey(self, known_tops: Sequence[int]) -> None:
        """End the round, and list its better samples as leads."""
        history, space = self._history, self._space
        new_samples = len(self.samples) - self._round_start
        extra = min(new_samples - self._round_size, _MOST_OLDER_SAMPLES)
        pool = history.ranked(self.recent_samples(extra))
        count = 1 + int(_SELECTED_SHARE * len(pool))
        promise = _promise(space.embed(history.points[pool]), history.scores[pool])
        selected = pool[promise.argsort(kind="stable")[:count]].tolist()
        rows = history.ranked(list(dict.fromkeys([*known_tops, *selected, *pool[:count].tolist()])))
        place = {row: index for index, row in enumerate(selected)}
        self._judged.update(known_tops)
        fresh = np.flatnonzero([row in place and row not in self._judged for row in rows.tolist()])
        features = space.embed(history.points[rows])
        rivals, distances = nearest_better(features, fresh, min(space.dimension + 1, 3))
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
        if not self._round_has_paid:
            self._round_size = min(2 * self._round_size, _LARGEST_ROUND)
            self.barren_rounds += 1
        self._round_start, self._round_has_paid, self._fruitless_pulls = len(self.samples), False, 0

    def next_hill(self, tests_at_once: int, tolerance: float) -> int | None:
        """The best hill confirmed so far. Leads go under test so that more will follow."""
        while self._leads and len(self.tests) + len(self._hills) < tests_at_once:
            row, rivals = self._leads.popleft()
            self._judged.add(row)
            self._advance(row, rivals, tolerance, False)
        return self._hills.pop(0) if self._hills else None

    def _advance(
        self, row: int, rivals: list[tuple[int, int]], tolerance: float, shares_basin: bool
    ) -> None:
        if shares_basin:
            return
        if not rivals:
            self._hills.append(row)
            return
        other, n_probes = rivals[0]
        on_verdict = functools.partial(self._advance, row, rivals[1:], tolerance)
        self.tests.start(row, other, n_probes, tolerance, on_verdict)


def _promise(features: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Scores, lowered for samples well below their neighbours: the rims of narrow funnels."""
    if features.shape[1] > _MOST_DENSE_AXES or len(scores) < _LEAST_DENSE_SAMPLES:
        return scores
    scores = np.minimum(scores, LARGEST_VALUE)
    neighbours = KDTree(features).query(features, 2 * features.shape[1] + 4)[1][:, 1:]
    depth = np.median(scores[neighbours], axis=1) - scores
    return scores - _RIM_WEIGHT * np.maximum(depth, 0.0)
