"""The best setting made costlier, once the cheap ones have no more to give."""

from __future__ import annotations

import math

import numpy as np

from optuna_roi.core.messages import EXPLORER_KEY, ArmKey, Proposal, Request
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import filled
from optuna_roi.generators.base import Generator, Shares
from optuna_roi.generators.variation import ascend

# A parameter is moved only if its whole range changes the log of the cost by more than this.
_MOVE_WEIGHT = 0.3


class CostlyProbe(Generator):
    name = "costly_probe"

    def offers(self, shares: Shares) -> Shares:
        prices = self.space.knowledge.prices
        return {EXPLORER_KEY: math.inf} if prices and prices.probe_floor is not None else {}

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        """As costly as the cap lets it be, by as short a move as will do."""
        space, prices = self.space, self.space.knowledge.prices
        if prices is None or prices.probe_floor is None or request.labels_of(self.name):
            return None
        best = filled(self.history.points[[self.history.best_row]])

        def merit(points: np.ndarray) -> np.ndarray:
            logs, moves = prices.log_shares(space.snap(points)), np.abs(points - best).sum(axis=1)
            return logs - _MOVE_WEIGHT * moves + RULED_OUT * (logs > prices.cap)

        points, values = ascend(merit, best, space, request.rng)
        is_new = prices.log_shares(space.snap(points))[0] > prices.probe_floor
        return self.proposal(points[0], key) if is_new and values[0] > RULED_OUT / 2 else None
