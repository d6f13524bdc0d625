"""A search in learnt coordinates: each axis on the scale that suits it, and idle ones left out."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import ArmKey, Label, Pending, Proposal, Request
from optuna_roi.core.space import Space, stretch, unstretch
from optuna_roi.generators.screening import SCREENING
from optuna_roi.generators.variation import unseen_neighbour
from optuna_roi.policies.search import Search
from optuna_roi.surrogates.feasibility import find_walls
from optuna_roi.surrogates.gaussian_process import MOST_POINTS, REFIT_PERIOD, refit_size
from optuna_roi.surrogates.input_scales import learn_stretches
from optuna_roi.surrogates.neighbour_graph import MOST_COMPARED, RESOLUTION, spread_out


class MappedSearch:
    """Asks and tells like the ``Search`` within it. Idle axes keep the values of the best trial."""

    def __init__(self, space: Space, history: History, create: Callable[[Space, History], Search]):
        self.space, self.history, self._create = space, history, create
        self._idle, self._stretches = np.zeros(space.dimension, bool), np.zeros(space.dimension)
        self._inner = create(space, history.emptied(space.dimension))

    @property
    def fates(self) -> dict[ArmKey, str]:
        return self._inner.regions.fates

    def ask(self, request: Request) -> Proposal:
        if self._inner.space is self.space:
            return self._inner.ask(request)
        self._inner.space.follow(self.space, ~self._idle, self._stretches)
        pending = [
            Pending(p if p is None else self._map(p[None])[0], own) for p, own in request.pending
        ]
        seen, label = self._inner.ask(request._replace(pending=pending))
        points = np.tile(self.history.points[self.history.best_row], (len(seen), 1))
        points[:, ~self._idle] = unstretch(seen, self._stretches[~self._idle])
        if request.limit == 1:
            points[0] = unseen_neighbour(points[0], self.space, self.history, request)
        return Proposal(points, label)

    def tell(
        self,
        label: Label | None,
        points: np.ndarray,
        scores: np.ndarray,
        numbers: Sequence[int] | np.ndarray,
        measures: np.ndarray | None = None,
    ) -> None:
        rows = self.history.append(points, scores, numbers, measures)
        if self._inner.space is not self.space:
            points = self._map(points)
        own = None if label is None or label.generator == SCREENING else label
        if own or not (self._idle.any() and self._inner.history.holds(points[0])):
            self._inner.tell(own, points, scores, numbers, measures)
        self._review(rows, label)

    def _review(self, rows: range, label: Label | None) -> None:
        history, regions = self.history, self._inner.regions
        size = history.size
        if not regions.uses_global_model or refit_size(size, 2 * REFIT_PERIOD) != size:
            return
        is_wall = find_walls(history.points[:size], history.scores[:size])
        if len(rows_left := history.ranked(np.flatnonzero(~is_wall))[:MOST_COMPARED]):
            points = np.where(self._idle, 0.5, history.points[rows_left])
            scores = history.scores[rows_left]
            self._remap(self._idle, learn_stretches(self.space, points, scores, self._stretches))

    def _map(self, points: np.ndarray) -> np.ndarray:
        return self._inner.space.round(stretch(points, self._stretches)[:, ~self._idle])

    def _remap(self, idle: np.ndarray, stretches: np.ndarray) -> None:
        """A new search gets a spread of the trials, as a polished cloud would pin it down."""
        if np.array_equal(idle, self._idle) and np.array_equal(stretches, self._stretches):
            return
        history, before = self.history, self._inner.regions
        space = self.space.restricted(np.flatnonzero(~idle), stretches)
        self._idle, self._stretches = idle, stretches
        self._inner = self._create(space, history.emptied(space.dimension))
        rows = history.ranked(range(history.size))[:: 1 + history.size // MOST_COMPARED]
        features = space.embed(self._map(history.points[rows]))
        rows = np.sort(rows[spread_out(features, 2 * MOST_POINTS, RESOLUTION)])
        points, numbers = self._map(history.points[rows]), history.numbers[rows]
        self._inner.tell(None, points, history.scores[rows], numbers, history.measures[rows])
        self._inner.regions.succeed(before, history.numbers[history.best_row])
