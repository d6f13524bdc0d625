"""The default regions, with the two kinds that only a long search for the best value has."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import CONVERGED, EVOLUTION, MERGED, OUTRUN, POLISH, ArmKey, Label
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space, filled
from optuna_roi.regions import retirement
from optuna_roi.regions.arm import Arm
from optuna_roi.regions.hills import HillRegions
from optuna_roi.regions.long import schedule
from optuna_roi.regions.long.polish import shape_around


class LongRegions(HillRegions):
    """A region ends once its gains are small beside the differences among hills, or when its engine
    stalls or runs out of time. What it leaves may matter to a user, so the best gets a polish."""

    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        super().__init__(settings, space, history, seed)
        self._polished_score, self._evolution_end = LARGEST_VALUE, 0

    @property
    def _spent(self) -> int:
        """By the trials' numbers, as the history may hold only a part of them."""
        return int(self.history.numbers[self.history.size - 1]) + 1 if self.history.size else 0

    def _found_for_best(self) -> None:
        super()._found_for_best()
        if self.uses_models or self.wants_several:
            return
        self._found_evolution(schedule.run_due(self.settings, self.space, self._spent))
        best = self.history.best_score
        is_held = any(
            arm.best_score <= best or key.kind == POLISH for key, arm in self.arms.items()
        )
        if best < self._polished_score and not is_held and len(self.space.continuous):
            self._found_polish(ArmKey(POLISH, int(self.history.numbers[self.history.best_row])))

    def _found_evolution(self, key: ArmKey | None) -> None:
        """One run at a time, and one in each stretch."""
        if key is None or key.root < self._evolution_end or key in self.fates:
            return
        self._evolution_end = key.root + key.level
        population, budget = schedule.sizes_of(key, self.space.dimension)
        self.found(key, np.empty(0, dtype=int), min_population=population, budget=budget)

    def _found_polish(self, key: ArmKey) -> None:
        if key not in self.fates and (row := self.history.row_of(key.root)) is not None:
            center, shape = (
                filled(self.history.points[row]),
                shape_around(row, self.space, self.history),
            )
            self.found(key, np.array([row]), center, shape, compact=True)

    def adopt(self, key: ArmKey) -> None:
        if key.kind == POLISH:
            self._found_polish(key)
        elif key.kind == EVOLUTION and schedule.is_plausible(key, self.settings, self._spent):
            self._found_evolution(key)
        else:
            super().adopt(key)

    def learn(self, rows: range, label: Label | None) -> None:
        super().learn(rows, label)
        for key in [key for key in self.arms if key.kind == EVOLUTION]:
            if self._spent >= key.root + key.level:
                # The polish goes on with a run that has found the best value.
                is_behind = self.arms[key].best_score > self.history.best_score
                self.retire(key, OUTRUN if is_behind else MERGED)

    def review(self, arm: Arm) -> None:
        if arm.key.kind not in (EVOLUTION, POLISH):
            super().review(arm)
        elif retirement.has_converged(arm, tolerance=0.0):
            self.retire(arm.key, CONVERGED)
        elif arm.key.kind == POLISH and (fate := self._setback_of(arm)):
            self.retire(arm.key, fate)

    def is_solved(self, arm: Arm) -> bool:
        return arm.key.kind not in (EVOLUTION, POLISH) and super().is_solved(arm)

    def retire(self, key: ArmKey, fate: str) -> None:
        arm = self.arms.get(key)
        if arm is not None and (key.kind == POLISH or retirement.has_converged(arm, tolerance=0.0)):
            self._polished_score = min(self._polished_score, arm.best_score)
        super().retire(key, fate)
