"""A study as arrays, for those who report on it."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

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
from optuna_roi.trials.storage import all_trials, is_forbidden

if TYPE_CHECKING:
    from optuna_roi.model.analysis.distinct import FoundOptimum
    from optuna_roi.model.analysis.local_posterior import LocalPosterior
    from optuna_roi.model.analysis.overview import Overview
    from optuna_roi.results.speed import Speed


class Tolerances(NamedTuple):
    """That of ranges must reach from a lucky best to its unlucky neighbours, so it is larger."""

    of_ranges: float
    of_trials: float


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
            if trial.state == TrialState.COMPLETE or (trial.state.is_finished() and trial.params):
                if layout.observe(trial):
                    self.last_change = len(self.trials)
                self.trials.append(trial)
                self.arm_of_row.append(arm)
        layout.check_limits()
        check_limit("objectives", len(self.signs))
        self.axes, self.names = layout.axes, list(layout.parameters)
        self.has_constraints = bool(layout.constraint_names)
        self._edited = {name: own for name, own in layout.parameters.items() if own.was_edited}
        self._reader = Reader(layout, study.directions)
        self.space = Space(self._reader.grids)
        self.history = History(self.space.dimension)
        self.is_pruned = np.array([t.state == TrialState.PRUNED for t in self.trials], dtype=bool)
        self.task, self._allowed = task_of(study)
        self.forbidden_numbers = {t.number for t in self.trials if self._is_forbidden(t)}
        if self.trials:
            self._fill_history()
        self.points = self.history.points[: self.history.size]
        self.scores = self.history.scores[: self.history.size]
        self._posteriors: dict[tuple[int, bool], LocalPosterior] = {}
        self.results = np.flatnonzero((self.scores <= LARGEST_VALUE) & ~self.is_pruned)

    def _fill_history(self) -> None:
        points = np.array([self._reader.point(trial) for trial in self.trials])
        taken = map(self._reader.take, self.trials, points)
        scores = np.array([score for score, _ in taken])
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
    def spans(self) -> np.ndarray:
        return spans_of(self.trials)

    @functools.cached_property
    def speed(self) -> Speed | None:
        from optuna_roi.results.speed import find_speed

        basis = cost_basis(self.space, [*self.axes.values()])
        return find_speed(basis, self.points, self.spans, self.results)

    @functools.cached_property
    def overview(self) -> Overview:
        from optuna_roi.model.analysis.overview import Overview

        # In a study of ours, the first trial and enqueued ones need not keep to ``allowed``.
        is_other = np.array([arm is None for arm in self.arm_of_row], dtype=bool)
        is_exempt = is_other & (2 * is_other.sum() < len(is_other))
        is_exempt |= np.isin(self.history.numbers[: len(is_other)], [*self.forbidden_numbers])
        allows = self._allows if self._allowed else None
        return Overview(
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
    def edits(self) -> list[int]:
        """The rows from which on the objective had a parameter more or less."""
        rows = np.flatnonzero([has_run(trial) for trial in self.trials])
        return [int(rows[edit]) for edit in find_edits(self.points[rows], self._reader.grids)]

    @functools.cached_property
    def _periods(self) -> list[Reading]:
        spans = itertools.pairwise([0, *self.edits, len(self.trials)])
        return [Reading(self.study, self.trials[a:b]) for a, b in spans] if self.edits else [self]

    @property
    def latest_period(self) -> Reading:
        return self._periods[-1]

    @property
    def periods(self) -> list[Reading]:
        """The periods between edits that have results, best first. No model spans two."""
        parts = [part for part in reversed(self._periods) if len(part.results)]
        return sorted(parts, key=lambda part: part.history.best_score) or [self]

    def posterior(self, top: int, *, sees_all: bool = False) -> LocalPosterior:
        """The overview must have a process. In a short study, one model serves a whole branch."""
        from optuna_roi.model.analysis.local_posterior import LocalPosterior

        is_peer = (np.isnan(self.points) == np.isnan(self.points[top])).all(axis=1)
        if self.overview.is_whole:
            top = int(np.where(is_peer, self.scores, np.inf).argmin())
        key = top, sees_all and not is_peer.all()
        if key not in self._posteriors:
            known = self.space, self.history, self.overview
            self._posteriors[key] = LocalPosterior(*known, top, sees_all=sees_all)
        return self._posteriors[key]

    @property
    def noise(self) -> float:
        """The standard deviation of reruns near the best trial."""
        if not self.overview.is_noisy:
            return 0.0
        return self.posterior(self.history.best_row).noise_at(float(self.overview.levels.min()))

    @property
    def luck(self) -> float:
        """That of the settings beside the best trial around their trend, if reruns agree."""
        overview, best = self.overview, self.history.best_row
        if overview.process is None or overview.is_noisy:
            return 0.0
        posterior = self.posterior(best)
        return posterior.scatter_at(posterior.trend_at(self.points[best])) * posterior.is_scattered

    @functools.cached_property
    def default_tolerances(self) -> Tolerances:
        from optuna_roi.model.analysis.local_posterior import default_tolerance, usual_spread

        overview, best, least = self.overview, self.history.best_row, (0.0, 0.0)
        if overview.process is not None:
            posterior, point, level = (
                self.posterior(best),
                self.points[best],
                self.history.best_score,
            )
            if overview.is_noisy:
                level = float(overview.expectations(best, np.array([best]))[0][0])
            least = posterior.least_tolerance(point, level), posterior.usual_difference(point)
        rows = np.flatnonzero(~overview.has_no_value)
        spread = usual_spread(self.space, self.points[rows], self.scores[rows])
        return Tolerances(*(default_tolerance(spread, own) for own in least))

    def tops(self, within: float = math.inf) -> list[FoundOptimum]:
        from optuna_roi.model.analysis.distinct import find_optima

        known = self.space, self.history, self.overview, self.arm_of_row, self.fates
        return find_optima(*known, within, self.is_held_back)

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
