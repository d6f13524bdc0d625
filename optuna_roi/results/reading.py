"""A study as arrays, for those who report on it."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core import messages
from optuna_roi.core.history import History
from optuna_roi.core.limits import check_limit
from optuna_roi.core.messages import ArmKey
from optuna_roi.core.scores import LARGEST_MEASURE, LARGEST_VALUE, infeasible_score
from optuna_roi.core.space import Space
from optuna_roi.knowledge.allowed.rule import Rule, breaks
from optuna_roi.knowledge.allowed.structure import Structure
from optuna_roi.knowledge.cost.counts import cost_basis
from optuna_roi.model.analysis.cells import thinned
from optuna_roi.study.record import read_record
from optuna_roi.study.task import task_of
from optuna_roi.trials.choices import choice_key
from optuna_roi.trials.durations import spans_of
from optuna_roi.trials.edits import find_edits
from optuna_roi.trials.layout import Layout
from optuna_roi.trials.outcomes import signs_of
from optuna_roi.trials.reader import Reader, has_run
from optuna_roi.trials.storage import all_trials, enqueued_params, is_enqueued, is_forbidden

if TYPE_CHECKING:
    from optuna_roi.model.analysis.distinct import FoundOptimum
    from optuna_roi.model.analysis.study_model import StudyModel
    from optuna_roi.results.periods import Periods
    from optuna_roi.results.speed import Speed

# Reports run against the values if so many trials show a rank correlation below this.
_LEAST_COMPARED, _OPPOSED = 5, -0.6


def is_baseline_only(trial: FrozenTrial) -> bool:
    """An enqueued trial without parameters stands for settings outside the space."""
    is_empty = not trial.params and is_enqueued(trial) and not enqueued_params(trial)
    return is_empty and trial.state == TrialState.COMPLETE


class Reading:
    """A study's finished trials, or some of them, as a history, with what their records say.

    ``results`` are the rows that are complete and feasible. A pruned trial has the value that the
    search estimates for it. ``last_change`` is the last row that brought a new parameter or range.
    """

    def __init__(self, study: Study, trials: Sequence[FrozenTrial] | None = None) -> None:
        self.all_trials = all_trials(study) if trials is None else trials
        self.study, self.signs = study, signs_of(study.directions)
        self.trials: list[FrozenTrial] = []
        self.arm_of_row: list[ArmKey | None] = []
        self.numbers_of_arm: dict[ArmKey, list[int]] = defaultdict(list)
        self.engines: dict[ArmKey, str | None] = {}
        self.fates: dict[ArmKey, str] = {}
        self.ended_at: dict[ArmKey, int] = {}
        layout, self.last_change = Layout(adapts=False), 0
        for trial in self.all_trials:
            arm = self._note_record(trial)
            if is_baseline_only(trial):
                continue
            if trial.state == TrialState.COMPLETE or (trial.state.is_finished() and trial.params):
                if layout.observe(trial):
                    self.last_change = len(self.trials)
                self.trials.append(trial)
                self.arm_of_row.append(arm)
        layout.check_limits()
        check_limit("objectives", len(self.signs))
        self.axes, self.names = layout.axes, list(layout.parameters)
        self.latest_ranges = {name: own.latest for name, own in layout.parameters.items()}
        self.has_constraints = bool(layout.constraint_names)
        self._edited = {name: own for name, own in layout.parameters.items() if own.was_edited}
        self._reader = Reader(layout, study.directions)
        self.space = Space(self._reader.grids)
        self.history = History(self.space.dimension)
        self.is_pruned, self.instances = np.zeros(0, bool), self._reader.outcomes.instances
        self.task, self._allowed = task_of(study)
        self.forbidden_numbers = {t.number for t in self.trials if self._is_forbidden(t)}
        if self.trials:
            self._fill_history()
        self.points = self.history.points[: self.history.size]
        self.scores = self.history.scores[: self.history.size]
        self.results = np.flatnonzero((self.scores <= LARGEST_VALUE) & ~self.is_pruned)

    def _fill_history(self) -> None:
        points = np.array([self._reader.point(trial) for trial in self.trials])
        taken = map(self._reader.take, self.trials, points)
        scores = np.array([score for score, _ in taken])
        self.is_pruned = np.array([*map(self._reader.outcomes.is_cut_short, self.trials)])
        numbers = [trial.number for trial in self.trials]
        scores[np.isin(numbers, [*self.forbidden_numbers])] = infeasible_score(1.0)
        # An estimate may rest on infeasible trials, and must not pass for the best result.
        least = math.nextafter(scores[~self.is_pruned].min(initial=math.inf), math.inf)
        scores[self.is_pruned] = np.maximum(scores[self.is_pruned], least)
        self.history.append(points, scores, numbers)
        self.space.conditions = self._reader.conditions()

    def _is_forbidden(self, trial: FrozenTrial) -> bool:
        is_stored = is_forbidden(trial) or self.task.forbidden >> trial.number & 1
        return bool(is_stored or (self._allowed and breaks(self._allowed, trial)))

    @functools.cached_property
    def _rule(self) -> Rule:
        assert self._allowed is not None
        structure = Structure()
        for trial in filter(has_run, self.trials):
            structure.observe(trial)
        return Rule(self._allowed, self.axes, structure, {})

    def _allows(self, point: np.ndarray) -> bool:
        rule = self._rule
        try:
            return rule(point)
        except Exception:  # Its ranges may depend on each other, and this point lie outside.
            return False

    def own_name(self, axis: int) -> str:
        """As the objective gave it, which need not be as a string."""
        names = (name for trial in self.trials for name in trial.params)
        return next(name for name in names if str(name) == self.names[axis])

    def value_at(self, row: int, axis: int) -> Any:
        params = self.trials[row].params.items()
        return next(value for name, value in params if str(name) == self.names[axis])

    def row_of(self, trial: FrozenTrial) -> int:
        return int(self.history.numbers[: self.history.size].searchsorted(trial.number))

    def objectives(self, rows: np.ndarray) -> np.ndarray:
        """Of complete trials, to be minimised."""
        values = np.array([self.trials[row].values for row in rows]) * self.signs
        return values.clip(-LARGEST_MEASURE, LARGEST_MEASURE)

    @functools.cached_property
    def reports_oppose_values(self) -> bool:
        """Whether a pruner has acted on reports that are worse where the values are better."""
        ended = [self.trials[row] for row in self.results if self.is_pruned.any()]
        pairs = [
            (t.intermediate_values[t.last_step], t.values[0])
            for t in ended
            if t.last_step is not None
        ]
        ranks = np.array(pairs).reshape(-1, 2).argsort(axis=0).argsort(axis=0)
        has_spread = len({*pairs}) >= _LEAST_COMPARED and not self.instances.are_steps
        return has_spread and bool(np.min(np.corrcoef(ranks.T)) < _OPPOSED)

    @functools.cached_property
    def spans(self) -> np.ndarray:
        return spans_of(self.trials)

    @functools.cached_property
    def speed(self) -> Speed | None:
        from optuna_roi.results.speed import find_speed

        basis = cost_basis(self.space, [*self.axes.values()])
        return find_speed(basis, self.points, self.spans, self.results)

    @functools.cached_property
    def model(self) -> StudyModel:
        from optuna_roi.model.analysis.study_model import StudyModel

        # In a study of ours, the first trial and enqueued ones need not keep to ``allowed``.
        is_other = np.array([arm is None for arm in self.arm_of_row], dtype=bool)
        is_exempt = is_other & (2 * is_other.sum() < len(is_other))
        is_exempt |= np.isin(self.history.numbers[: len(is_other)], [*self.forbidden_numbers])
        allows = self._allows if self._allowed else None
        return StudyModel(
            self.space,
            self.history,
            self.is_pruned,
            is_exempt,
            allows=allows,
            has_rule=self.task.has_rule,
        )

    @functools.cached_property
    def is_held_back(self) -> np.ndarray:
        """The rows at the end of a range that was wider at another time. They top no hill."""
        is_held = np.zeros(len(self.trials), dtype=bool)
        for row, trial in enumerate(self.trials if self._edited else ()):
            is_held[row] = any(
                parameter.is_held_back(value, trial.distributions[name])
                for name, value in trial.params.items()
                if (parameter := self._edited.get(str(name)))
            )
        return is_held

    @functools.cached_property
    def periods(self) -> Periods:
        from optuna_roi.results.periods import find_periods

        return find_periods(self)

    def part(self, trials: list[FrozenTrial]) -> Reading:
        return self if len(trials) == len(self.trials) else Reading(self.study, trials)

    @functools.cached_property
    def edits(self) -> list[int]:
        """The rows from which on the objective had a parameter more or less."""
        rows = np.flatnonzero([has_run(trial) for trial in self.trials])
        return [int(rows[edit]) for edit in find_edits(self.points[rows], self._reader.grids)]

    def tops(self, within: float = math.inf) -> list[FoundOptimum]:
        from optuna_roi.model.analysis.distinct import find_optima

        return find_optima(self.model, self.arm_of_row, self.fates, within, self.is_held_back)

    def _note_record(self, trial: FrozenTrial) -> ArmKey | None:
        record = read_record(trial)
        if record is None:
            return None
        for key, fate in record.label.endings:
            self.ended_at.setdefault(key, trial.number)
            if self.fates.get(key) != messages.MERGED:
                self.fates[key] = fate
        if record.label.arm.kind != messages.EXPLORER:
            self.numbers_of_arm[record.label.arm].append(trial.number)
            self.engines.setdefault(record.label.arm, record.label.engine)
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
