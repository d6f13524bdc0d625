"""What every part of a search may read: the trials, their global model, and the phase."""

from __future__ import annotations

import enum

from optuna_roi.core.history import History
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.model.global_model import GlobalModel

# The global model holds 120 trials. Far past that it misses hills which sampling finds.
_GLOBAL_TRIALS = 300


class Phase(enum.IntEnum):
    """They follow each other, and phases.py says what runs in each."""

    START = enum.auto()  # until there are trials enough for a model
    GLOBAL = enum.auto()  # while one model can take in the whole study
    LOCAL = enum.auto()  # until ``Strategy.model_trials``
    ENGINES = enum.auto()


class State:
    def __init__(
        self, settings: Settings, space: Space, history: History, seed: int, n_startup: int
    ) -> None:
        self.settings, self.space, self.history, self.seed = settings, space, history, seed
        self.n_startup, self.model_trials = n_startup, settings.strategy.model_trials
        self.wants_several = settings.goal != "best"
        self.model = GlobalModel(space, history, is_keen=self.wants_several)

    @property
    def phase(self) -> Phase:
        size = self.history.size
        if size < self.n_startup:
            return Phase.START
        if size >= self.model_trials:
            return Phase.ENGINES
        return Phase.GLOBAL if size < _GLOBAL_TRIALS else Phase.LOCAL

    def luck(self) -> float:
        """The search for several optima goes on looking, whatever the luck."""
        return 0.0 if self.wants_several else self.model.luck()
