"""Finished trials as points and scores, by rules that the search and the results share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.space import Condition
from optuna_roi.trials.conditions import learn_conditions
from optuna_roi.trials.layout import Layout
from optuna_roi.trials.outcomes import Outcomes

_TRIALS_FOR_CONDITIONS = 1024


def has_run(trial: FrozenTrial) -> bool:
    """A trial that stopped early says nothing about the parameters that it never reached."""
    return trial.state == TrialState.COMPLETE or bool(trial.intermediate_values)


class Reader:
    """Reads trials one by one. It is good for as long as the layout does not change."""

    def __init__(self, layout: Layout, directions: Sequence[StudyDirection]) -> None:
        self._layout = layout
        self.grids = [axis.grid for axis in layout.axes.values()]
        self.outcomes = Outcomes(directions, layout.constraint_names)
        self._examples: list[np.ndarray] = []
        self._has_inactive = False
        self._learnt: tuple[int, tuple[Condition, ...]] = 0, ()

    def point(self, trial: FrozenTrial) -> np.ndarray:
        return self._layout.encode(trial.params, trial.distributions)

    def take(self, trial: FrozenTrial, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Count the trial in, and return its score and its measures."""
        if has_run(trial) and len(self._examples) < _TRIALS_FOR_CONDITIONS:
            self._examples.append(point)
            self._has_inactive |= bool(np.isnan(point).any())
        return self.outcomes.score(trial)

    def conditions(self) -> tuple[Condition, ...]:
        if self._has_inactive and self._learnt[0] != len(self._examples):
            conditions = learn_conditions(np.array(self._examples), self.grids)
            self._learnt = len(self._examples), tuple(conditions)
        return self._learnt[1]
