"""The best setting made costlier, once the cheap ones have no more to give."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import ArmKey, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import filled
from optuna_roi.model.ascent import ascend
from optuna_roi.search.generators.base import WHOLE_SPACE, Generator, Shares

# A parameter is moved only if its whole range changes the log of the cost by more than this.
_MOVE_WEIGHT = 0.3


class CostlyProbe(Generator):
    name = "costly_probe"

    def offers(self, request: Request, shares: Shares) -> Shares:
        return WHOLE_SPACE if request.prices and request.prices.probe_floor is not None else {}

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        """As costly as the cap lets it be, by as short a move as will do."""
        prices = request.prices
        if prices is None or prices.probe_floor is None or request.labels_of(self.name):
            return None
        best = filled(self.history.points[[self.history.best_row]])

        def merit(points: np.ndarray) -> np.ndarray:
            logs, moves = prices.log_shares(request.snap(points)), np.abs(points - best).sum(axis=1)
            return logs - _MOVE_WEIGHT * moves + RULED_OUT * (logs > prices.cap)

        points, values = ascend(merit, best, request)
        is_new = prices.log_shares(request.snap(points))[0] > prices.probe_floor
        return self.proposal(points[0], key) if is_new and values[0] > RULED_OUT / 2 else None
