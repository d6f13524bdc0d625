"""A study as arrays, for those who report on it."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.analysis.cells import thinned
from optuna_roi.core import messages
from optuna_roi.core.history import History
from optuna_roi.core.messages import ArmKey
from optuna_roi.core.scores import LARGEST_MEASURE
from optuna_roi.core.space import Space
from optuna_roi.study.outcomes import Outcomes, signs_of
from optuna_roi.study.parameters.choices import choice_key
from optuna_roi.study.parameters.conditions import learn_conditions
from optuna_roi.study.parameters.layout import Layout
from optuna_roi.study.record import read_record
from optuna_roi.study.storage import all_trials

if TYPE_CHECKING:
    from optuna_roi.analysis.overview import Overview

KIND_NAMES = {
    messages.HILL: "hill",
    messages.WIDE: "wide",
    messages.AROUND: "around",
    messages.CLUSTER: "cluster",
    messages.SINGLE: "single",
}


class Reading:
    """A study's complete and failed trials as a history, with what their records say."""

    def __init__(self, study: Study) -> None:
        self.trials: list[FrozenTrial] = []
        self.arm_of_row: list[ArmKey | None] = []
        self.numbers_of_arm: dict[ArmKey, list[int]] = defaultdict(list)
        self.fates: dict[ArmKey, str] = {}
        self.ended_at: dict[ArmKey, int] = {}
        layout = Layout(adapts=False)
        trials = all_trials(study)
        self.n_trials, self.n_pruned = (
            len(trials),
            sum(t.state == TrialState.PRUNED for t in trials),
        )
        self.signs = signs_of(study.directions)
        for trial in trials:
            arm = self._note_record(trial)
            if trial.state == TrialState.COMPLETE or (
                trial.state == TrialState.FAIL and trial.params
            ):
                layout.observe(trial)
                self.trials.append(trial)
                self.arm_of_row.append(arm)
        self.axes = layout.axes
        self.names, self._grids = list(self.axes), [axis.grid for axis in self.axes.values()]
        self.space = Space(self._grids)
        self.history = History(self.space.dimension)
        if self.trials:
            outcomes = Outcomes(study.directions, layout.constraint_names)
            self.history.append(
                np.array([layout.encode(t.params, t.distributions) for t in self.trials]),
                np.array([outcomes.score(trial)[0] for trial in self.trials]),
                [trial.number for trial in self.trials],
            )

    def objectives(self, rows: np.ndarray) -> np.ndarray:
        """Of complete trials, to be minimised."""
        values = np.array([self.trials[row].values for row in rows]) * self.signs
        return values.clip(-LARGEST_MEASURE, LARGEST_MEASURE)

    @functools.cached_property
    def overview(self) -> Overview:
        from optuna_roi.analysis.overview import Overview

        history = self.history
        points = history.points[: history.size][history.scores[: history.size] < np.inf]
        self.space.conditions = tuple(learn_conditions(points, self._grids))
        return Overview(self.space, history)

    def _note_record(self, trial: FrozenTrial) -> ArmKey | None:
        record = read_record(trial)
        if record is None:
            return None
        for key, fate in record.label.endings:
            self.ended_at.setdefault(key, trial.number)
            if self.fates.get(key) != messages.MERGED:
                self.fates[key] = fate
        if record.label.arm.kind in KIND_NAMES:
            self.numbers_of_arm[record.label.arm].append(trial.number)
        return record.label.arm

    def free_params(self, is_free: np.ndarray, trial: FrozenTrial) -> tuple[str, ...]:
        names = {name for name, free in zip(self.names, is_free, strict=True) if free}
        return tuple(name for name in trial.params if str(name) in names)

    def extent(self, ranked: np.ndarray) -> dict[str, tuple[Any, ...]]:
        distinct = ranked[thinned(self.space.embed(self.history.points[ranked]))]
        values: dict[str, list[Any]] = defaultdict(list)
        choices = set()
        for row in distinct[: (len(distinct) + 1) // 2]:
            trial = self.trials[row]
            for name, value in trial.params.items():
                values[name].append(value)
                if isinstance(trial.distributions[name], CategoricalDistribution):
                    choices.add(name)
        return {
            name: _distinct(seen) if name in choices else (min(seen), max(seen))
            for name, seen in values.items()
        }


def _distinct(choices: Sequence[Any]) -> tuple[Any, ...]:
    return tuple({choice_key(choice): choice for choice in choices}.values())
