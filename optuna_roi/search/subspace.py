"""Finding the axes that make no difference, and leaving them out for as long as they make none."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import SCREENING, Label, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.space import Space
from optuna_roi.model.gaussian_process import REFIT_SHARE
from optuna_roi.search.coordinates import MappedSearch
from optuna_roi.search.loop import Search
from optuna_roi.search.screening import Screening, had_effect, moved_axes, probe
from optuna_roi.search.state import Phase

# With fewer axes the models find those that matter sooner than tests of all would.
_LEAST_AXES = 13
# Of the axes, this share must be continuous, as changes of switches and counts often cancel out.
# As many must be idle, or leaving them out is not worth the risk that they matter elsewhere.
_LEAST_SHARE = 0.25
# Trials enough to tell what a large change of the value is, and which axes a model can do without.
_FIRST_TEST, _FIRST_HINT = 8, 12
# The model hints at an axis of less relevance. With 0.25, more tests were lost than hills gained.
_LEAST_RELEVANCE = 0.1
# Axes that are expected to matter: of many, and of those hinted at, which thus move all at once.
_EXPECTED_OF_MANY, _EXPECTED_OF_HINTED = 5.0, 0.5
# The idle axes are all moved at once after this many trials, and more rarely in a long study.
# Several optima cannot wait so long.
_AUDIT_PERIOD = 20


def is_wide(space: Space) -> bool:
    return space.dimension >= _LEAST_AXES and len(space.continuous) > _LEAST_SHARE * space.dimension


class SubspaceSearch(MappedSearch):
    """All axes of a wide space are tested once; in another, those that the model neglects.

    When an audit shows that the idle axes have come to matter, they are screened again.
    """

    def __init__(self, space: Space, history: History, create: Callable[[Space, History], Search]):
        super().__init__(space, history, create)
        self._is_wide = is_wide(space)
        first = _FIRST_TEST if self._is_wide else _FIRST_HINT
        self._first_test = max(self._inner.state.settings.n_startup_trials or 0, first)
        self._n_expected = _EXPECTED_OF_MANY if self._is_wide else _EXPECTED_OF_HINTED
        self._screening: Screening | None = None
        self._untested, self._audit_due = np.ones(space.dimension, bool), 0.0

    def ask(self, request: Request) -> Proposal:
        if self._screening is not None:
            return self._screening.propose(request) or super().ask(request)
        is_due = self._idle.any() and self.history.size >= self._audit_due
        if is_due and not (request.labels_of(SCREENING) or request.is_racing()):
            audit = probe(np.flatnonzero(self._idle), request, self.history, self._audited_row())
            return audit or super().ask(request)
        return super().ask(request)

    def _audited_row(self) -> int | None:
        """An axis may be idle on one hill only. The latest result is on the one being climbed."""
        if not self._inner.state.wants_several:
            return None
        return int(np.flatnonzero(self.history.scores[: self.history.size] < np.inf)[-1])

    def _review(self, rows: range, label: Label | None) -> None:
        history = self.history
        if label is not None and label.generator == SCREENING:
            self._learn(rows[0], label)
        new = slice(rows.start, rows.stop)
        if np.isnan(history.points[new].sum(axis=1)[history.scores[new] < np.inf]).any():
            # What is idle in one branch of a conditional space says nothing of the others.
            self._untested[:], self._screening = False, None
            self._remap(np.zeros_like(self._idle), self._stretches)
        elif self._screening is not None and self._screening.is_finished:
            idle = np.where(self._screening.suspects, self._screening.idle, self._idle)
            self._screening = None
            self._remap(idle & (_LEAST_SHARE * self._is_wide <= idle.mean() < 1), self._stretches)
        elif self._screening is None and self._untested.any() and history.size >= self._first_test:
            self._begin_tests()
        if self._screening is None:
            super()._review(rows, label)

    def _begin_tests(self) -> None:
        history, state = self.history, self._inner.state
        if history.is_flat or not (self._is_wide or state.phase == Phase.GLOBAL):
            return
        points = history.points[: history.size][history.scores[: history.size] < np.inf]
        suspects = self._untested & (np.ptp(points, axis=0) > 0)
        # One other choice says nothing of the rest, unless the model has seen them all.
        if self._is_wide:
            suspects &= np.less_equal(self.space.choices, 2)
        else:
            suspects &= np.greater_equal(
                [len(np.unique(own)) for own in points.T], self.space.choices
            )
            suspects[~self._idle] &= state.model.relevances() < _LEAST_RELEVANCE
        self._untested &= ~(suspects | self._is_wide)
        if suspects.any():
            self._screening = Screening(suspects, history, self._n_expected)

    def _learn(self, row: int, label: Label) -> None:
        history = self.history
        period = _AUDIT_PERIOD * (not self._inner.state.wants_several)
        self._audit_due = history.size + max(period, REFIT_SHARE * history.size)
        if self._screening is not None:
            self._screening.observe(row, label)
            return
        moved = moved_axes(history.points[row], label, history)
        if moved.any() and self._idle[moved].all() and had_effect(row, label, history):
            base = (
                history.row_of(label.tickets[0] or 0) if self._inner.state.wants_several else None
            )
            self._screening = Screening(self._idle, history, self._n_expected, base)
