"""Descents by the residuals, each from the best trial that none has begun at or made."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from optuna_roi.core.breakdowns import BREAKDOWNS, log_breakdown
from optuna_roi.core.messages import (
    CONVERGED,
    EXPLORER_KEY,
    GAUSS_NEWTON,
    HILL,
    MERGED,
    OUTRUN,
    STALLED,
    ArmKey,
    Label,
    Proposal,
)
from optuna_roi.core.request import Request
from optuna_roi.core.residuals import ResidualLog
from optuna_roi.core.space import filled
from optuna_roi.search.generators.base import Generator, Shares
from optuna_roi.search.generators.design import Filling
from optuna_roi.search.regions.archive import KNOWN
from optuna_roi.search.regions.descent import EQUAL_SHARE, LAST_GAIN, Descent
from optuna_roi.search.regions.regions import Regions

# After a descent, so many points for each axis fill the space, or more runs would stay in a local
# minimum. After a new root, none do.
_SAMPLES_PER_AXIS = 0.7
# On a grid this fine, a step can be rounded.
_LEAST_LEVELS = 100


class GaussNewton(Generator):
    """While its descents suffice it takes every trial, and fills the space between them.

    They do not under noise, at the edge of a constraint, with choices or counts to make, or if the
    objective does not grow with the sum of squares. It then earns its share like any other.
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
        self._suffices, self._next_start = True, 0

    def offers(self, request: Request, shares: Shares) -> Shares:
        if not (self._log and len(self._axes)):
            return {}
        return {EXPLORER_KEY: math.inf if self._suffices else 1.0}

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
        # A worse trial shows more than another one of a plateau.
        if levels := [own.sum_of_squares for own in self.regions.bottoms if own.is_flat]:
            sums = np.array([self._log[row].sum_of_squares for row in rows.tolist()])
            is_open &= ~np.isclose(sums[:, None], levels, LAST_GAIN, 0.0).any(axis=1)
        if self.regions.bottoms:
            known = filled(history.points[[own.row for own in self.regions.bottoms]], -1.0)
            is_open &= cdist(filled(points, -1.0), known).min(axis=1) > KNOWN
        return int(rows[is_open][0]) if is_open.any() else None

    def _begin(self, root: int, size: int) -> Descent:
        return Descent(self.history, root, self._axes, self.regions.bottoms, size)

    def observe(self, rows: range, label: Label) -> None:
        key, row = label.arm, rows[0]
        self._used.add(row)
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
        history, descent = self.history, self._descents.pop(key)
        bottom = descent.bottom
        regions, is_the_objective = self.regions, self._are_the_objective()
        if fate != MERGED:
            regions.bottoms.append(bottom)
        # On the best hill, the engine and the models go on where a descent cannot.
        if fate == STALLED and bottom.row != history.best_row:
            regions.retire(key, OUTRUN)
        elif fate == MERGED or (fate == CONVERGED and is_the_objective):
            regions.retire(key, fate)
        best = min(regions.bottoms, key=lambda own: own.level, default=bottom)
        is_continuous = len(self._axes) == self.space.dimension
        self._suffices = is_the_objective and is_continuous and not best.is_blocked
        n_samples = min(math.ceil(_SAMPLES_PER_AXIS * len(self._axes)), descent.n_trials)
        self._next_start = history.size + n_samples * (fate != CONVERGED or not bottom.is_root)

    def _are_the_objective(self) -> bool:
        """Whether the sums of squares put the trials in the order of their scores."""
        sums = np.array([own.sum_of_squares for own in self._log.values()])
        sums = sums[np.lexsort([sums, self.history.scores[[*self._log]]])]
        return bool((sums[1:] >= sums[:-1] * (1 - EQUAL_SHARE)).all())
