"""The one region of a study with several objectives, and its Pareto front."""

from __future__ import annotations

from optuna_roi.core.history import History
from optuna_roi.core.messages import Label
from optuna_roi.core.pareto import Front
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.regions.whole.single import SingleRegion
from optuna_roi.surrogates.measure_model import MeasureModel

# Start-up trials beyond the dimension. A front has ends, which a smaller start may never see.
_START, _LONGEST_START = 3, 20


class FrontRegion(SingleRegion):
    """Its engine follows the Pareto ranks. ``models`` has one for each of the measures."""

    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        super().__init__(settings, space, history, seed)
        if settings.n_startup_trials is None:
            self.n_startup = min(space.dimension + _START, _LONGEST_START)
        self.front = Front(history.n_objectives)
        self.models = [MeasureModel(space, history, i) for i in range(history.measures.shape[1])]

    def learn(self, rows: range, label: Label | None) -> None:
        for row in rows:
            if self.history.scores[row] <= LARGEST_VALUE:
                self.front.add(self.history.objectives(row), row)
        super().learn(rows, label)
