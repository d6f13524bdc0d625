"""A trial all but on the best point, which tells noise and drift from roughness."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import TWIN, ArmKey, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import filled
from optuna_roi.model.twins import TWIN_STEP, twin_pairs
from optuna_roi.search.generators.base import WHOLE_SPACE, Generator, Shares

# A twin costs a trial, which a shorter study cannot spare.
_FIRST_TWIN = 36
# The next is due once the study has grown by this factor; sooner if its best may be out of date.
_GROWTH, _GROWTH_IF_STUCK = 2.0, 1.5


class Twin(Generator):
    name = TWIN
    # A cache: the latest row that is known to have a twin.
    _last = 0

    def offers(self, request: Request, shares: Shares) -> Shares:
        return WHOLE_SPACE if self._can_tell(request) and self._is_due(request) else {}

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        if request.labels_of(self.name):
            return None
        point, axes = self.history.points[self.history.best_row].copy(), self.space.continuous
        # Values keep their order and their ties, on which a result may hinge.
        point[axes] += TWIN_STEP * (request.rng.uniform(0.25, 0.75) - point[axes])
        return self.proposal(filled(point), key)

    def _can_tell(self, request: Request) -> bool:
        history, space = self.history, self.space
        if history.best_score > LARGEST_VALUE or request.pins:
            return False
        return not np.isnan(history.points[history.best_row, space.continuous]).all()

    def _is_due(self, request: Request) -> bool:
        history, regions, prices = self.history, self.regions, request.prices
        # The first trial after a warm start should go on with the search.
        has_begun = regions.fates or any(arm.rows for arm in regions.arms.values())
        if history.size < max(_FIRST_TWIN, _GROWTH_IF_STUCK * self._last) or not has_begun:
            return False
        # By cost too, a twin may take no larger a part of the study than the first one does.
        if prices and prices.log_shares(history.points[[history.best_row]]) > -np.log(_FIRST_TWIN):
            return False
        # A search that refines its best point makes twins anyway, and needs none.
        pairs = twin_pairs(self.space.embed(history.points[: history.size]))
        self._last = last = int(pairs.max(initial=0))
        return history.size > last * (_GROWTH if history.best_row > last else _GROWTH_IF_STUCK)
