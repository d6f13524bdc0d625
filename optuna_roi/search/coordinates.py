"""A search in learnt terms: each axis on the scale that suits it, no idle ones, and no drift."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import SCREENING, TWIN, ArmKey, Label, Proposal
from optuna_roi.core.request import Belief, Pending, Request
from optuna_roi.core.space import Space, stretch, unstretch
from optuna_roi.model.drift import Drift, learn_drift
from optuna_roi.model.gaussian_process import MOST_POINTS, refit_size
from optuna_roi.model.input_scales import are_borne_out, learn_stretches
from optuna_roi.model.neighbour_graph import MOST_COMPARED, RESOLUTION, spread_out
from optuna_roi.model.plateaus import on_floor
from optuna_roi.model.walls import find_walls
from optuna_roi.search.finish import finished
from optuna_roi.search.loop import Search
from optuna_roi.search.regions import schedule
from optuna_roi.search.state import Phase

# In trials, at first. The fits are dear, but with 10 a forgotten log is often seen too late.
_REVIEW_PERIOD = 7


class MappedSearch:
    """Asks and tells like the ``Search`` within it. Idle axes keep the values of the best trial."""

    def __init__(self, space: Space, history: History, create: Callable[[Space, History], Search]):
        self.space, self.history, self._create = space, history, create
        self._idle, self._stretches = np.zeros(space.dimension, bool), np.zeros(space.dimension)
        self._drift, self._has_models = Drift(), True
        self._inner = create(space, history.emptied(space.dimension))

    @property
    def fates(self) -> dict[ArmKey, str]:
        return self._inner.regions.fates

    def ask(self, request: Request) -> Proposal:
        if self._inner.space is self.space:
            return self._inner.ask(request)
        is_like_a_trial = self._is_like_a_trial if self._idle.any() else None
        return finished(self._propose, request, self.history, is_like_a_trial)

    def _is_like_a_trial(self, point: np.ndarray) -> bool:
        return self.history.holds(point) or self._inner.history.holds(self._map(point[None])[0])

    def _propose(self, request: Request) -> Proposal:
        self._inner.space.follow(self.space, ~self._idle, self._stretches)
        seen, label = self._inner.propose(self._mapped(request))
        return Proposal(self._unmap(seen), label)

    def _mapped(self, request: Request) -> Request:
        def back(seen: np.ndarray) -> np.ndarray:
            return request.snap(self._unmap(seen))

        def moved(belief: Belief) -> Belief:
            return Belief(lambda seen: belief.guess(back(seen)), self._map(belief.hints))

        allows, prices, kept = request.allows, request.prices, np.flatnonzero(~self._idle).tolist()
        return request._replace(
            space=self._inner.space,
            pending=[
                Pending(p if p is None else self._map(p[None])[0], own)
                for p, own in request.pending
            ],
            pins={
                kept.index(axis): float(stretch(np.array(position), self._stretches[axis]))
                for axis, position in request.pins.items()
                if axis in kept
            },
            allows=allows and (lambda seen: allows(back(seen[None])[0])),
            beliefs=[*map(moved, request.beliefs)],
            prices=prices
            and prices._replace(log_shares=lambda seen: prices.log_shares(back(seen))),
        )

    def catch_up(self) -> None:
        self._inner.catch_up()

    def tell(
        self,
        label: Label | None,
        points: np.ndarray,
        scores: np.ndarray,
        numbers: Sequence[int] | np.ndarray,
        measures: np.ndarray | None = None,
    ) -> None:
        rows, results = self.history.append(points, scores, numbers, measures), (scores, measures)
        if self._inner.space is not self.space:
            points = self._map(points)
        own = None if label is None or label.generator == SCREENING else label
        if own or not (self._idle.any() and self._inner.history.holds(points[0])):
            scores, measures = self._results(np.array(rows)) if self._drift.slope else results
            self._inner.tell(own, points, scores, numbers, measures)
        self._review(rows, label)

    def _review(self, rows: range, label: Label | None) -> None:
        size, was_twin = self.history.size, label is not None and label.generator == TWIN
        phase = self._inner.state.phase
        if phase == Phase.GLOBAL and (was_twin or refit_size(size, _REVIEW_PERIOD) == size):
            values = self._values()
            walls = [find_walls(self.history.points[:size], own) for own in values.T]
            kept = np.flatnonzero(~np.any(walls, axis=0))
            drift = self._learnt_drift(kept)
            stretches = self._learnt_stretches(kept[kept >= drift.first_row], values)
            self._remap(self._idle, stretches, drift)
        elif self._has_models and phase == Phase.ENGINES:
            self._has_models = False
            if self._stretches_mislead():
                self._remap(self._idle, np.zeros_like(self._stretches))

    def _stretches_mislead(self) -> bool:
        """One that only helped a model bends valleys that an engine could follow straight."""
        state, best = self._inner.state, self.history.points[self.history.best_row]
        if self.history.n_objectives > 1 or state.wants_several:
            return False
        is_long = schedule.planned_run(state.settings, state.space, 0) is not None
        return is_long or not are_borne_out(self._stretches, best)

    def _values(self) -> np.ndarray:
        """A column for each objective."""
        history, scores = self.history, self.history.scores[: self.history.size, None]
        if history.n_objectives == 1:
            return scores
        return np.where(scores < np.inf, history.objectives(np.arange(history.size)), np.inf)

    def _learnt_drift(self, rows: np.ndarray) -> Drift:
        history, inner = self.history, self._inner
        if history.n_objectives > 1:
            return self._drift
        points = self._map(history.points[: history.size])
        return learn_drift(inner.space, points, history.scores, rows, self._drift)

    def _learnt_stretches(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        if self.history.n_objectives > 1:
            # Results on a floor crowd a bound, and would pass for a forgotten log.
            rows = rows[~np.any([on_floor(self.space, own) for own in values[rows].T], axis=0)]
        if not len(rows := self.history.ranked(rows)[:MOST_COMPARED]):
            return self._stretches
        points = np.where(self._idle, 0.5, self.history.points[rows])
        return learn_stretches(self.space, points, values[rows], self._stretches)

    def _results(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Scores and measures, as they would have been at the first row."""
        measures = self.history.measures[rows]
        measures[:, 0] -= self._drift.slope * rows
        return self.history.scores[rows] - self._drift.slope * rows, measures

    def _map(self, points: np.ndarray) -> np.ndarray:
        seen = stretch(points, self._stretches) if self._stretches.any() else points
        return self._inner.space.round(seen[:, ~self._idle])

    def _unmap(self, seen: np.ndarray) -> np.ndarray:
        if not (self._stretches.any() or self._idle.any()):
            return seen
        points = np.tile(self.history.points[self.history.best_row], (len(seen), 1))
        points[:, ~self._idle] = unstretch(seen, self._stretches[~self._idle])
        return points

    def _remap(self, idle: np.ndarray, stretches: np.ndarray, drift: Drift | None = None) -> None:
        """A new search gets a spread of the trials, as a converged cloud would pin it down."""
        is_same = np.array_equal(idle, self._idle) and np.array_equal(stretches, self._stretches)
        if is_same and drift in (None, self._drift):
            return
        history, before = self.history, self._inner.regions
        space, has_models = self.space, before.state.phase < Phase.ENGINES
        if has_models or idle.any() or stretches.any():
            space = self.space.restricted(np.flatnonzero(~idle), stretches)
        self._idle, self._stretches, self._drift = idle, stretches, drift or self._drift
        self._inner = self._create(space, history.emptied(space.dimension))
        # Its history is shorter, but the models do not come back for that.
        self._inner.state.model_trials *= has_models
        rows = np.arange(self._drift.first_row, history.size)
        rows = rows[self._results(rows)[0].argsort(kind="stable")]
        best_row, rows = rows[0], rows[:: 1 + len(rows) // MOST_COMPARED]
        features = space.embed(self._map(history.points[rows]))
        rows = np.sort(rows[spread_out(features, 2 * MOST_POINTS, RESOLUTION)])
        points, numbers = self._map(history.points[rows]), history.numbers[rows]
        scores, measures = self._results(rows)
        self._inner.tell(None, points, scores, numbers, measures)
        self._inner.regions.succeed(before, history.numbers[best_row])
