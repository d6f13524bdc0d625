"""The default policy for several objectives."""

from __future__ import annotations

from optuna_roi.core.history import History
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.generators.design import RandomDesign
from optuna_roi.generators.engine import EngineStep
from optuna_roi.generators.front import FrontSearch
from optuna_roi.policies.search import Policy
from optuna_roi.policies.single import SingleRegion


class FrontRegion(SingleRegion):
    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        super().__init__(settings, space, history, seed)
        if settings.n_startup_trials is None:
            self.n_startup = min(2 * space.dimension + 2, 30)


MULTI_OBJECTIVE = Policy(FrontRegion, [RandomDesign, EngineStep, FrontSearch])
