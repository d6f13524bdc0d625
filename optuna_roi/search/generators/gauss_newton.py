"""Descents by the residuals, each from the best trial that none has begun at or made."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from optuna_roi.core.breakdowns import BREAKDOWNS, log_breakdown
from optuna_roi.core.messages import (
    EXPLORER_KEY,
    GAUSS_NEWTON,
    HILL,
    OUTRUN,
    STALLED,
    ArmKey,
    Label,
    Proposal,
)
from optuna_roi.core.request import Request
from optuna_roi.core.residuals import ResidualLog
from optuna_roi.core.space import filled
from optuna_roi.search.generators.base import WHOLE_SPACE, Generator, Shares
from optuna_roi.search.generators.design import Filling
from optuna_roi.search.regions.archive import KNOWN
from optuna_roi.search.regions.descent import EQUAL_SHARE, Descent
from optuna_roi.search.regions.regions import Regions

# After each descent, so many points for each axis fill the space. With fewer, more runs stay in a
# local minimum, and with more, roots are found later.
_SAMPLES_PER_AXIS = 0.7
# On a grid this fine, a step can be rounded.
_LEAST_LEVELS = 100
# Where descents do not suffice, each of their trials leaves so many to the other generators, and as
# many more for every descent in a row that has set no record.
_YIELDED = 0.5


class GaussNewton(Generator):
    """While its descents suffice it takes every trial, and fills the space between them.

    They do not under noise, at the edge of a constraint, with choices or counts to make, or if the
    objective is not the sum of squares or some function of it.
    """

    name = GAUSS_NEWTON

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions)
        ordered, log = self.space.ordered, self.history.residuals
        self._axes = ordered[self.space.cell_widths[ordered] <= 1 / _LEAST_LEVELS]
        self._log = ResidualLog(0) if log is None else log
        self._filling = None if log is None else Filling(regions)
        self._descents: dict[ArmKey, Descent] = {}
        self._used: set[int] = set()
        self._suffices, self._n_fruitless, self._next_start = True, 0, 0.0

    def offers(self, request: Request, shares: Shares) -> Shares:
        return WHOLE_SPACE if self._log and len(self._axes) else {}

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        running = [label.arm for label in request.labels_of(self.name)]
        if not request.is_racing():
            for key, descent in self._descents.items():
                if (count := running.count(key)) < len(descent.plan):
                    return self.proposal(descent.plan[count], key)
            if (root := self._next_root(running)) is not None:
                key = ArmKey(HILL, int(self.history.numbers[root]))
                return self.proposal(self._begin(root, self.history.size).plan[0], key)
        # Trials that come without residuals make no starts, however many they are.
        if self._filling and self._suffices and self._has_recent_residuals():
            return self._filling.propose(request._replace(limit=1), EXPLORER_KEY)
        return None

    def _has_recent_residuals(self) -> bool:
        return self.history.size - next(reversed(self._log)) <= self.state.n_startup

    def _next_root(self, running: list[ArmKey]) -> int | None:
        history = self.history
        if history.size < self._next_start:
            return None
        rows = history.ranked([row for row in self._log if row not in self._used])
        points = history.points[rows]
        is_open = ~np.isin(history.numbers[rows], [key.root for key in running])
        is_open &= ~np.isnan(points[:, self._axes]).all(axis=1)
        if self.regions.bottoms:
            known = filled(history.points[[own.row for own in self.regions.bottoms]], -1.0)
            is_open &= cdist(filled(points, -1.0), known).min(axis=1) > KNOWN
        return int(rows[is_open][0]) if is_open.any() else None

    def _begin(self, root: int, size: int) -> Descent:
        return Descent(self.history, root, self._axes, self.regions.bottoms, size)

    def observe(self, rows: range, label: Label) -> None:
        key, row = label.arm, rows[0]
        self._used.add(row)
        if not self._suffices:
            due = max(self._next_start, row)
            self._next_start = due + 1 + _YIELDED * (1 + self._n_fruitless)
        try:
            with np.errstate(all="raise", under="ignore"):
                if key not in self._descents:
                    root = self.history.row_of(key.root)
                    if root is None or root in self._used or root not in self._log:
                        return
                    self._used.add(root)
                    self._descents[key] = self._begin(root, row)
                self._descents[key].observe(row)
        except BREAKDOWNS as error:
            log_breakdown("The model of the residuals", error)
            if key in self._descents:
                self._descents[key].fate = STALLED
        if key in self._descents and (fate := self._descents[key].fate):
            self._end(key, fate)

    def _end(self, key: ArmKey, fate: str) -> None:
        history, bottom = self.history, self._descents.pop(key).bottom
        is_record = bottom.row == history.best_row
        self.regions.end_descent(key, bottom, OUTRUN if fate == STALLED and not is_record else fate)
        self._n_fruitless = 0 if is_record else self._n_fruitless + 1
        self._suffices = self._explains_the_best()
        pause = math.ceil(_SAMPLES_PER_AXIS * len(self._axes))
        self._next_start = max(self._next_start * (not self._suffices), history.size + pause)

    def _explains_the_best(self) -> bool:
        history, log = self.history, self._log
        if len(self._axes) < self.space.dimension:
            return False
        sums = np.array([own.sum_of_squares for own in log.values()])
        sums = sums[np.lexsort([sums, history.scores[[*log]]])]
        solved = [own for own in self.regions.bottoms if own.has_converged]
        if not solved or (sums[1:] < sums[:-1] * (1 - EQUAL_SHARE)).any():
            return False
        least = min(0.0 if own.is_root else own.sum_of_squares for own in solved)
        ends = min(own.sum_of_squares for own in self.regions.bottoms)
        return least <= ends * (1 + EQUAL_SHARE)
