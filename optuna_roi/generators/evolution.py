"""The planned runs of differential evolution, which take every trial while they last."""

from __future__ import annotations

import math

from optuna_roi.core.messages import EVOLUTION
from optuna_roi.generators.base import Shares
from optuna_roi.generators.engine import EngineStep


class Evolution(EngineStep):
    name = "evolution"

    def offers(self, shares: Shares) -> Shares:
        return {key: math.inf for key in self.regions.arms if key.kind == EVOLUTION}
