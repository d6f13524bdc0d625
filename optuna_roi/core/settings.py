"""A user's arguments, checked once for the sampler and for ``minimize``."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from optuna_roi.core.engines import CheckedEngines, EngineArgument, Engines, checked_engines
from optuna_roi.core.strategy import GOALS, Goal, Strategy
from optuna_roi_adapters.toolkit import check_count, check_option

# About the length of a tuning study.
_FIRST_HORIZON = 256


@dataclass(frozen=True)
class Settings:
    engine: CheckedEngines
    strategy: Strategy
    goal: Goal
    horizon: int | None
    n_startup_trials: int | None
    seed: int | None

    @classmethod
    def checked(
        cls,
        *,
        engine: EngineArgument,
        strategy: str | Strategy,
        goal: Goal,
        seed: int | None,
        n_trials: int | None = None,
        n_startup_trials: int | None = None,
    ) -> Settings:
        check_option("goal", goal, *GOALS)
        check_count("n_trials", n_trials, 1, optional=True)
        check_count("n_startup_trials", n_startup_trials, 0, optional=True)
        check_count("seed", seed, 0, optional=True, most=math.inf)
        strategy = strategy if isinstance(strategy, Strategy) else Strategy.named(strategy)
        return cls(checked_engines(engine), strategy, goal, n_trials, n_startup_trials, seed)

    @cached_property
    def engines(self) -> Engines:
        return Engines(self.engine)

    def arguments(self) -> dict[str, Any]:
        """The keywords from which ``checked`` makes these settings again."""
        names = ("engine", "strategy", "goal", "seed", "n_startup_trials")
        return {name: getattr(self, name) for name in names} | {"n_trials": self.horizon}

    def remaining(self, spent: int) -> int:
        """Trials left to the horizon, which doubles whenever it is unknown or passed."""
        horizon = self.horizon or _FIRST_HORIZON
        while horizon <= spent:
            horizon *= 2
        return horizon - spent
