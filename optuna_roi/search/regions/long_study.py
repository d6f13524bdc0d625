"""The default regions, with the two kinds that only a long search for the best value has."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import CONVERGED, EVOLUTION, MERGED, OUTRUN, REFINEMENT, ArmKey, Label
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space, filled
from optuna_roi.search.regions import retirement, schedule
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.hills import HillRegions
from optuna_roi.search.state import State

# Per axis: enough points to show the shape of a valley.
_SHAPING_POINTS = 10
# In typical distances: good points further off lie on other hills.
_REACH = 10
# As a share of all the variance, and in the cube: no direction may be closed from the start.
_FLATTEST, _LEAST_VARIANCE = 1e-12, 1e-32


class LongRegions(HillRegions):
    """A region ends once its gains are small beside the differences among hills, or when its engine
    stalls or runs out of time. What it leaves may matter to a user, so the best is refined."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._refined_score, self._evolution_end = LARGEST_VALUE, 0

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
            arm.best_score <= best or key.kind == REFINEMENT for key, arm in self.arms.items()
        )
        if best < self._refined_score and not is_held and len(self.space.continuous):
            self._found_refinement(
                ArmKey(REFINEMENT, int(self.history.numbers[self.history.best_row]))
            )

    def _found_evolution(self, key: ArmKey | None) -> None:
        """One run at a time, and one in each stretch."""
        if key is None or key.root < self._evolution_end or key in self.fates:
            return
        self._evolution_end = key.root + key.level
        population, budget = schedule.sizes_of(key, self.space.dimension)
        self.found(key, np.empty(0, dtype=int), min_population=population, budget=budget)

    def _found_refinement(self, key: ArmKey) -> None:
        if key not in self.fates and (row := self.history.row_of(key.root)) is not None:
            center, shape = (
                filled(self.history.points[row]),
                shape_around(row, self.space, self.history),
            )
            self.found(key, np.array([row]), center, shape, compact=True)

    def adopt(self, key: ArmKey) -> None:
        if key.kind == REFINEMENT:
            self._found_refinement(key)
        elif key.kind == EVOLUTION and schedule.is_plausible(key, self.settings, self._spent):
            self._found_evolution(key)
        else:
            super().adopt(key)

    def learn(self, rows: range, label: Label | None) -> None:
        super().learn(rows, label)
        for key in [key for key in self.arms if key.kind == EVOLUTION]:
            if self._spent >= key.root + key.level:
                # A refinement goes on with a run that has found the best value.
                is_behind = self.arms[key].best_score > self.history.best_score
                self.retire(key, OUTRUN if is_behind else MERGED)

    def review(self, arm: Arm) -> None:
        if arm.key.kind not in (EVOLUTION, REFINEMENT):
            super().review(arm)
        elif retirement.has_converged(arm, tolerance=0.0):
            self.retire(arm.key, CONVERGED)
        elif arm.key.kind == REFINEMENT and (fate := self._setback_of(arm)):
            self.retire(arm.key, fate)

    def is_solved(self, arm: Arm) -> bool:
        return arm.key.kind not in (EVOLUTION, REFINEMENT) and super().is_solved(arm)

    def retire(self, key: ArmKey, fate: str) -> None:
        arm = self.arms.get(key)
        if arm is not None and (
            key.kind == REFINEMENT or retirement.has_converged(arm, tolerance=0.0)
        ):
            self._refined_score = min(self._refined_score, arm.best_score)
        super().retire(key, fate)


def shape_around(row: int, space: Space, history: History) -> np.ndarray:
    """The covariance in which the best points lie around ``row``."""
    rows = history.ranked(np.arange(history.size))[: _SHAPING_POINTS * space.dimension]
    offsets = filled(history.points[rows] - history.points[row], 0.0)
    squares = np.einsum("ij,ij->i", offsets, offsets)
    offsets = offsets[squares <= _REACH**2 * np.median(squares)]
    covariance = offsets.T @ offsets / len(offsets)
    floors = _FLATTEST * covariance.trace() + _LEAST_VARIANCE + 0.25 * space.cell_widths**2
    return covariance + np.diag(floors)
