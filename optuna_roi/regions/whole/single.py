"""One region on the whole space."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import SINGLE, ArmKey, Label
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space, filled
from optuna_roi.regions.regions import Regions
from optuna_roi.surrogates.neighbour_graph import MOST_COMPARED
from optuna_roi.surrogates.rank_gaussian import weighted_gaussian

# With more trials per axis than this, their best ones are a better start than the whole space.
_WARM_TRIALS_PER_AXIS = 10
# Leaves a warm start room to move even if those trials had converged.
_LEAST_VARIANCE = 1e-4


class SingleRegion(Regions):
    """Every worker founds the one region by itself."""

    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        super().__init__(settings, space, history, seed)
        self.n_startup = settings.n_startup_trials or 0

    def plan(self) -> None:
        history, dimension = self.history, self.space.dimension
        if self.arms or history.size < self.n_startup:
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
