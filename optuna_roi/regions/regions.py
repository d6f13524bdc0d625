"""The arms of a search: those that are alive, and how the others ended."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import BROKEN, MERGED, ArmKey
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space, filled
from optuna_roi.regions.arm import BREAKDOWNS, Arm
from optuna_roi.regions.frame import AffineRegion
from optuna_roi_adapters import EngineSetup

# Keeps a trial's record small; further endings go out with the next trials.
_ENDINGS_PER_LABEL = 2


class Regions:
    """``on_ending`` holds callbacks for each key that ends, with its arm if that was alive."""

    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        self.settings, self.space, self.history, self.seed = settings, space, history, seed
        self.arms: dict[ArmKey, Arm] = {}
        self.fates: dict[ArmKey, str] = {}
        self.finished_tops: set[int] = set()
        self.on_ending: list[Callable[[ArmKey, Arm | None], None]] = []
        self._unannounced: dict[ArmKey, str] = {}

    def found(
        self,
        key: ArmKey,
        seeds: np.ndarray,
        center: np.ndarray | None = None,
        covariance: np.ndarray | None = None,
        min_population: int = 0,
        *,
        compact: bool = False,
        region: AffineRegion | None = None,
    ) -> Arm:
        """Start an arm from the ranked rows ``seeds`` and a Gaussian in the engine's cube."""
        region, horizon = region or AffineRegion(), self.settings.horizon
        setup = EngineSetup(
            choices=self.space.choices,
            center=center,
            covariance=covariance,
            points=region.to_engine(filled(self.history.points[seeds])),
            values=self.history.scores[seeds],
            min_population=max(min_population, self.settings.strategy.min_population),
            compact=compact,
            budget=horizon and self.settings.remaining(self.history.size),
            seed=hash((self.seed, ord(key.kind), key.root, key.level)) % 2**63,
        )
        arm = Arm(key, self.settings.engine, setup, region, seeds, self.history, self.space)
        self.arms[key] = arm
        return arm

    def retire(self, key: ArmKey, fate: str) -> None:
        arm = self.arms.pop(key, None)
        if self.fates.get(key) != fate:
            self.fates[key] = self._unannounced[key] = fate
        if arm is not None and fate != MERGED:
            self.finished_tops.add(arm.best_row)
        for callback in self.on_ending:
            callback(key, arm)

    def succeed(self, earlier: Regions, best_number: int) -> None:
        """Take over from the regions of another space. Only an arm of the best trial may return."""
        self.fates, self._unannounced = earlier.fates, earlier._unannounced
        for key in earlier.arms:
            if key.root != best_number:
                self.retire(key, MERGED)

    def hand_over(self, arm: Arm, row: int) -> None:
        """Tell an arm of a result that is not its own."""
        try:
            arm.tell(range(row, row + 1), [None], own=False)
        except BREAKDOWNS:
            self.retire(arm.key, BROKEN)

    def news(self, decided: Sequence[tuple[ArmKey, str]]) -> list[tuple[ArmKey, str]]:
        """Endings that no finished trial has carried yet, then those just ``decided``."""
        return [*self._unannounced.items(), *decided][:_ENDINGS_PER_LABEL]

    def hear(self, key: ArmKey, fate: str) -> None:
        """Take an ending from a trial's label. Only a merge overrules an earlier fate."""
        if key not in self.fates or fate == MERGED:
            self.retire(key, fate)
        if fate == MERGED or self.fates[key] != MERGED:
            self._unannounced.pop(key, None)

    def better_tops(self, arm: Arm) -> list[int]:
        return [other.best_row for other in self.arms.values() if other.best_score < arm.best_score]
