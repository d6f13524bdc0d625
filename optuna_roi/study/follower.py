"""Keeping up with one study, and choosing the points of its trials."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_roi.core.limits import check_limit
from optuna_roi.core.request import Request
from optuna_roi.core.residuals import ResidualLog
from optuna_roi.core.settings import Settings
from optuna_roi.knowledge.adviser import Known
from optuna_roi.knowledge.allowed.rule import passing_on
from optuna_roi.knowledge.cost.cap import prices_of
from optuna_roi.study.finish import Suggestion
from optuna_roi.study.record import (
    Record,
    encode_record,
)
from optuna_roi.study.replay import Replay
from optuna_roi.study.running import Running
from optuna_roi.study.task import Task, store_task, stored_task
from optuna_roi.trials import storage

# A fixed parameter may be conditional, so its value is looked for this many trials back.
_TRIALS_FOR_FIXED = 50
# A guess takes the place of the start-up, but a first surrogate needs so many trials.
_INFORMED_START = 3


class Follower:
    """Everything here can be rebuilt from the study, which needs to hold only the task."""

    def __init__(self, study: Study, settings: Settings, known: Known, task: Task) -> None:
        self.identity = storage.study_identity(study)
        self._settings, self._known, self._task = settings, known, task
        may_start_soon = (
            settings.strategy.founding == "explore" and settings.n_startup_trials is None
        )
        if may_start_soon and (known.prior or known.source_trials):
            self._settings = dataclasses.replace(settings, n_startup_trials=_INFORMED_START)
        self._start_over(study)

    def _start_over(self, study: Study) -> None:
        seed = storage.stored_seed(study) if self._settings.seed is None else self._settings.seed
        # The trials that break the rule stay known until they have been judged again.
        self._store_task(study, (stored_task(study) or Task()).forbidden * self._task.has_rule)
        self._replay = Replay(self._settings, self._known, study.directions, int(seed))
        self.running = Running(self._replay)
        self._offers: dict[int, tuple[str, ...]] = {}

    @property
    def residuals(self) -> ResidualLog | None:
        return self._replay.search.history.residuals if self._replay.search else None

    def _store_task(self, study: Study, forbidden: int) -> None:
        self._task = self._task._replace(forbidden=forbidden)
        store_task(study, self._task)

    def _read(self, study: Study) -> None:
        check_limit("objectives", len(study.directions))
        if self._known.residuals_func is not None and len(study.directions) > 1:
            raise ValueError("residuals_func is for a study with one objective.")
        timeline = self._replay.timeline
        trials = storage.current_trials(study, timeline.cursor)
        if study.directions != self._replay.directions or not timeline.continues_in(trials):
            self._start_over(study)
        for trial in self._replay.catch_up(trials):
            self.running.remove(trial)
        if (forbidden := self._replay.adviser.forbidden) != self._task.forbidden:
            self._store_task(study, forbidden)

    def offer(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Catch up with the study, and return the parameters known so far."""
        self._read(study)
        parameters = self._replay.layout.parameters
        self._offers[trial.number] = tuple(parameters)
        return {name: parameter.latest for name, parameter in parameters.items()}

    def take_offer(self, trial: FrozenTrial) -> tuple[str, ...] | None:
        return self._offers.pop(trial.number, None)

    def suggestion(self, study: Study, trial: FrozenTrial) -> Suggestion:
        """The trial's point, which is chosen now if no earlier hook has done so."""
        if (suggestion := self.running.suggestion(trial)) is None:
            self._read(study)
        return suggestion or self.propose(study, trial)

    def propose(
        self, study: Study, trial: FrozenTrial, withheld: Collection[str] = ()
    ) -> Suggestion:
        """Choose the trial's point, with one small write."""
        if made := self.running.suggestion(trial):
            return made
        replay, fixed = self._replay, self._fixed_values(study, trial, withheld)
        running = replay.timeline.running(trial.number)
        suggestion = Suggestion(
            (replay.seed, 3, trial.number), replay.adviser, replay.repeats, fixed
        )
        rng = np.random.default_rng([replay.seed, 2, trial.number])
        if replay.search is None:
            suggestion.begin(trial, running, self.running.first_batch, rng)
        else:
            request = self._request(study, trial, running, fixed, rng)
            with passing_on():
                (point,), label = replay.search.ask(request)
            suggestion.aim(point, label, request, replay.layout, replay.search.history)
            suggestion.running = self.running.fingerprints(running)
            record = Record(
                replay.method, label, bool(request.prices and request.prices.holds_back)
            )
            unfinished = replay.timeline.unfinished_before(trial.number)
            storage.write_record(study, trial, encode_record(trial.number, record, unfinished))
            replay.timeline.note_proposal()
        self.running.add(trial, suggestion)
        return suggestion

    def _fixed_values(
        self, study: Study, trial: FrozenTrial, withheld: Collection[str]
    ) -> dict[str, Any]:
        """Another sampler sets the ``withheld`` parameters, presumably as it did the last time."""
        timeline, values = self._replay.timeline, []
        if withheld:
            latest = (own.params.items() for own in timeline.finished[-_TRIALS_FOR_FIXED:])
            values = [item for items in latest for item in items if str(item[0]) in withheld]
            values += storage.partially_fixed_params(study).items()
        return {str(name): own for name, own in [*values, *timeline.enqueued(trial.number).items()]}

    def _request(
        self,
        study: Study,
        trial: FrozenTrial,
        running: Sequence[FrozenTrial],
        fixed: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> Request:
        replay, layout = self._replay, self._replay.layout
        assert replay.search is not None
        space, rule = replay.search.space, replay.adviser.rule(layout, fixed)
        pending, beliefs = (
            self.running.pending(running, trial.number, space),
            replay.adviser.beliefs(layout, space),
        )
        request = Request(space, rng, trial.number, pending, 1, layout.pins(fixed), rule, beliefs)
        if not (spending := replay.costs and replay.costs.spending(request)):
            return request
        wants_probes = functools.partial(storage.wants_costly_probes, study)
        with passing_on():
            return request._replace(
                prices=prices_of(spending, replay.search.history, request, wants_probes)
            )
