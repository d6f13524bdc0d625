"""A search that leaves out the axes that make no difference, for as long as they make none."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import (
    SIFTING_KEY,
    ArmKey,
    Label,
    Pending,
    Proposal,
    Request,
    is_racing,
)
from optuna_roi.core.space import Space
from optuna_roi.policies.search import Search
from optuna_roi.policies.wide.sieve import Sieve, had_effect, moved_axes, probe
from optuna_roi.surrogates.terrain import spread_out

# With fewer axes the models find those that matter sooner than tests would.
_LEAST_AXES = 13
# Changes of switches and counts often cancel out, which would pass for no effect.
_LEAST_CONTINUOUS_SHARE = 0.3
# Enough to tell what a large change of the value is.
_FIRST_TEST = 8
# Leaving out fewer is not worth the risk that they matter elsewhere.
_LEAST_IDLE_SHARE = 0.25
# The idle axes are all moved at once after this many trials, or this share of all so far.
_AUDIT_PERIOD, _AUDIT_SHARE = 20, 0.1
# A new inner search gets a spread of the trials, as a polished cloud would pin its regions down.
_MOST_CONSIDERED, _MOST_HANDED_ON, _LEAST_GAP = 1200, 200, 0.015


def is_wide(space: Space) -> bool:
    dimension = space.dimension
    return dimension >= _LEAST_AXES and len(space.continuous) >= _LEAST_CONTINUOUS_SHARE * dimension


class FocusedSearch:
    """Asks and tells like the ``Search`` within it, which sees only the axes in focus.

    The others keep the values of the best trial. After the first round of tests, the focus only
    widens: when an audit shows that the idle axes have come to matter, they are sifted again.
    """

    def __init__(
        self,
        space: Space,
        history: History,
        create: Callable[[Space, History], Search],
        n_startup: int | None,
    ) -> None:
        self.space, self.history, self._create = space, history, create
        self._first_test = max(n_startup or 0, _FIRST_TEST)
        self._idle = np.zeros(space.dimension, dtype=bool)
        self._inner = create(space, history.emptied(space.dimension))
        self._sieve: Sieve | None = None
        self._may_sift = True
        self._audit_due = 0.0

    @property
    def fates(self) -> dict[ArmKey, str]:
        return self._inner.fates

    def ask(self, request: Request) -> Proposal:
        if test := self._test(request):
            return test
        if not self._idle.any():
            return self._inner.ask(request)
        axes, pins = np.flatnonzero(~self._idle).tolist(), self.space.pins
        self._inner.space.pins = {i: pins[axis] for i, axis in enumerate(axes) if axis in pins}
        pending = [Pending(p if p is None else p[axes], label) for p, label in request.pending]
        seen, label = self._inner.ask(request._replace(pending=pending))
        points = np.tile(self.history.points[self.history.best_row], (len(seen), 1))
        points[:, axes] = seen
        return Proposal(points, label)

    def _test(self, request: Request) -> Proposal | None:
        if self._sieve is not None:
            return self._sieve.propose(request)
        if not self._idle.any() or self.history.size < self._audit_due:
            return None
        is_running = any(label and label.arm == SIFTING_KEY for _, label in request.pending)
        if is_running or is_racing(request.pending):
            return None
        return probe(np.flatnonzero(self._idle), self.history, request.rng)

    def tell(
        self,
        label: Label | None,
        points: np.ndarray,
        scores: np.ndarray,
        numbers: Sequence[int] | np.ndarray,
        measures: np.ndarray | None = None,
    ) -> None:
        rows = self.history.append(points, scores, numbers, measures)
        if label is not None and label.arm == SIFTING_KEY:
            self._learn(rows[0], label)
            label = None
        if label is not None or not (self._idle.any() and self._is_known(points)):
            self._inner.tell(label, points[:, ~self._idle], scores, numbers, measures)
        if np.isnan(points[scores < np.inf]).any():
            # What is idle in one branch of a conditional space says nothing of the others.
            self._may_sift, self._sieve = False, None
            self._refocus(np.zeros_like(self._idle))
        elif self._sieve is not None and self._sieve.is_finished:
            idle, self._sieve = self._sieve.idle, None
            self._refocus(idle & (_LEAST_IDLE_SHARE <= idle.mean() < 1))
        elif self._may_sift and self.history.size >= self._first_test:
            self._begin_sifting()

    def _is_known(self, points: np.ndarray) -> bool:
        return self._inner.history.holds(points[0, ~self._idle])

    def _begin_sifting(self) -> None:
        history = self.history
        scores = history.scores[: history.size]
        if not ((scores > history.best_score) & (scores < np.inf)).any():
            return
        has_varied = np.ptp(history.points[: history.size][scores < np.inf], axis=0) > 0
        # One other choice says nothing of the rest.
        suspects = has_varied & np.less_equal(self.space.choices, 2)
        self._may_sift, self._sieve = False, Sieve(suspects, self.space, history)

    def _learn(self, row: int, label: Label) -> None:
        history = self.history
        self._audit_due = history.size + max(_AUDIT_PERIOD, _AUDIT_SHARE * history.size)
        if self._sieve is not None:
            self._sieve.learn(row, label)
            return
        moved = moved_axes(history.points[row], label, history)
        if moved.any() and self._idle[moved].all() and had_effect(row, label, history):
            self._sieve = Sieve(self._idle, self.space, history)

    def _refocus(self, idle: np.ndarray) -> None:
        if np.array_equal(idle, self._idle):
            return
        history, before, axes = self.history, self._inner.regions, np.flatnonzero(~idle)
        space = self.space.restricted(axes) if idle.any() else self.space
        self._idle, self._inner = idle, self._create(space, history.emptied(len(axes)))
        rows = history.ranked(range(history.size))[:: 1 + history.size // _MOST_CONSIDERED]
        features = space.embed(history.points[rows][:, axes])
        rows = np.sort(rows[spread_out(features, _MOST_HANDED_ON, _LEAST_GAP)])
        points, numbers = history.points[rows][:, axes], history.numbers[rows]
        self._inner.tell(None, points, history.scores[rows], numbers, history.measures[rows])
        self._inner.regions.succeed(before, history.numbers[history.best_row])
