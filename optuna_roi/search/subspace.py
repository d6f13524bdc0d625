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

# With fewer axes the models find those that matter sooner than tests would.
_LEAST_AXES = 13
# Of the axes, this share must be continuous, as changes of switches and counts often cancel out.
# As many must be idle, or leaving them out is not worth the risk that they matter elsewhere.
_LEAST_SHARE = 0.25
# Enough to tell what a large change of the value is.
_FIRST_TEST = 8
# The idle axes are all moved at once after this many trials, and more rarely in a long study.
_AUDIT_PERIOD = 20


def is_wide(space: Space) -> bool:
    return space.dimension >= _LEAST_AXES and len(space.continuous) > _LEAST_SHARE * space.dimension


class SubspaceSearch(MappedSearch):
    """After the first round of tests the active subspace only widens: when an audit shows that
    the idle axes have come to matter, they are screened again."""

    def __init__(self, space: Space, history: History, create: Callable[[Space, History], Search]):
        super().__init__(space, history, create)
        self._first_test = max(self._inner.state.settings.n_startup_trials or 0, _FIRST_TEST)
        self._screening: Screening | None = None
        self._may_screen, self._audit_due = True, 0.0

    def ask(self, request: Request) -> Proposal:
        if self._screening is not None:
            return self._screening.propose(request) or super().ask(request)
        is_due = self._idle.any() and self.history.size >= self._audit_due
        if is_due and not (request.labels_of(SCREENING) or request.is_racing()):
            audit = probe(np.flatnonzero(self._idle), request, self.history)
            return audit or super().ask(request)
        return super().ask(request)

    def _review(self, rows: range, label: Label | None) -> None:
        history = self.history
        if label is not None and label.generator == SCREENING:
            self._learn(rows[0], label)
        new = slice(rows.start, rows.stop)
        if np.isnan(history.points[new].sum(axis=1)[history.scores[new] < np.inf]).any():
            # What is idle in one branch of a conditional space says nothing of the others.
            self._may_screen, self._screening = False, None
            self._remap(np.zeros_like(self._idle), self._stretches)
        elif self._screening is not None and self._screening.is_finished:
            idle, self._screening = self._screening.idle, None
            self._remap(idle & (_LEAST_SHARE <= idle.mean() < 1), self._stretches)
        elif self._may_screen and history.size >= self._first_test and not history.is_flat:
            points = history.points[: history.size][history.scores[: history.size] < np.inf]
            # One other choice says nothing of the rest.
            suspects = (np.ptp(points, axis=0) > 0) & np.less_equal(self.space.choices, 2)
            self._may_screen, self._screening = False, Screening(suspects, history)
        if self._screening is None:
            super()._review(rows, label)

    def _learn(self, row: int, label: Label) -> None:
        history = self.history
        self._audit_due = history.size + max(_AUDIT_PERIOD, REFIT_SHARE * history.size)
        if self._screening is not None:
            self._screening.observe(row, label)
            return
        moved = moved_axes(history.points[row], label, history)
        if moved.any() and self._idle[moved].all() and had_effect(row, label, history):
            self._screening = Screening(self._idle, history)
