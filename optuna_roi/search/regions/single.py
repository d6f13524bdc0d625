"""One region on the whole space: of one engine alone, or of a Pareto front."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import SINGLE, ArmKey, Label
from optuna_roi.core.pareto import Front
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import filled
from optuna_roi.model.measure_model import MeasureModel
from optuna_roi.model.neighbour_graph import MOST_COMPARED
from optuna_roi.model.rank_gaussian import weighted_gaussian
from optuna_roi.search.regions.regions import LONGEST_START, SHORTEST_START, Regions
from optuna_roi.search.state import State

# With more trials per axis than this, their best ones are a better start than the whole space.
_WARM_TRIALS_PER_AXIS = 10
# Leaves a warm start room to move even if those trials had converged.
_LEAST_VARIANCE = 1e-4


class SingleRegion(Regions):
    """Every worker founds the one region by itself."""

    def plan(self) -> None:
        history, dimension = self.history, self.space.dimension
        if self.arms or history.size < self.state.n_startup:
            return
        rows, center, covariance = history.ranked(range(history.size)), None, None
        if len(rows) > _WARM_TRIALS_PER_AXIS * dimension:
            elite = filled(history.points[rows[: 2 * dimension + 4]])
            center, covariance = weighted_gaussian(elite)
            covariance += _LEAST_VARIANCE * np.eye(dimension)
        self.found(ArmKey(SINGLE, level=len(self.fates)), rows[:MOST_COMPARED], center, covariance)

    def take_stray(self, rows: range, label: Label | None) -> None:
        for row in rows:
            for arm in list(self.arms.values()):
                self.hand_over(arm, row)


class FrontRegion(SingleRegion):
    """Its engine follows the Pareto ranks. ``models`` has one for each of the measures."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        space, history = self.space, self.history
        self.front = Front(history.n_objectives)
        self.models = [MeasureModel(space, history, i) for i in range(history.measures.shape[1])]

    @staticmethod
    def startup_size(chosen: int | None, dimension: int) -> int:
        # A front has ends, which a smaller start may never see.
        return min(dimension + SHORTEST_START, LONGEST_START) if chosen is None else chosen

    def learn(self, rows: range, label: Label | None) -> None:
        for row in rows:
            if self.history.scores[row] <= LARGEST_VALUE:
                self.front.add(self.history.objectives(row), row)
        super().learn(rows, label)
