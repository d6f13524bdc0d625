"""A search kept in step with one study."""

from __future__ import annotations

import dataclasses
import functools
import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.history import History
from optuna_roi.core.knowledge import Knowledge
from optuna_roi.core.limits import check_limit
from optuna_roi.core.messages import Label, Pending, Request
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space, filled
from optuna_roi.study import storage
from optuna_roi.study.knowledge.adviser import Adviser, Known
from optuna_roi.study.knowledge.cost.cap import prices_of
from optuna_roi.study.knowledge.cost.ledger import Ledger
from optuna_roi.study.knowledge.rules.plan import Plan
from optuna_roi.study.knowledge.rules.planner import Planner
from optuna_roi.study.knowledge.rules.rule import passing_on
from optuna_roi.study.parameters.layout import Layout
from optuna_roi.study.reader import Reader
from optuna_roi.study.record import (
    FORMAT_VERSION,
    Record,
    encode_record,
    method_tag,
    newer_version,
    read_record,
)
from optuna_roi.study.repeats import Repeats, chosen_params, fingerprint
from optuna_roi.study.suggestion import Suggestion
from optuna_roi.study.task import Task, store_task, stored_task
from optuna_roi.study.timeline import Timeline

if TYPE_CHECKING:
    from optuna_roi.policies.coordinates import MappedSearch
    from optuna_roi.policies.search import Search

# A fixed parameter may be conditional, so its value is looked for this many trials back.
_TRIALS_FOR_FIXED = 50
# Continuous values repeat only by rounding. Past this many trials, one such repeat costs less
# than the time and memory of guarding against it.
_GUARDED_TRIALS = 1000
# A guess takes the place of the start-up, but a first surrogate needs so many trials.
_INFORMED_START = 3


class Follower:
    """Everything here can be rebuilt from the study, which needs to hold only the task."""

    def __init__(self, study: Study, settings: Settings, known: Known, task: Task) -> None:
        self.identity = storage.study_identity(study)
        self._settings, self._method = settings, method_tag(settings)
        self._known, self._task, self._has_warned = known, task, False
        is_informed = (
            known.prior or known.source_trials
        ) and settings.strategy.founding == "explore"
        if is_informed and settings.n_startup_trials is None:
            self._settings = dataclasses.replace(settings, n_startup_trials=_INFORMED_START)
        self._start_over(study)

    def _start_over(self, study: Study) -> None:
        seed = self._settings.seed
        self._seed = storage.stored_seed(study) if seed is None else int(seed)
        stored = stored_task(study) or Task()
        # The trials that break the rule stay known until they have been judged again.
        self._store_task(study, stored.forbidden * self._task.has_rule)
        self._directions = study.directions
        self._timeline = Timeline()
        self._layout, self._adviser = Layout(), Adviser(self._known, self._directions)
        self._search: Search | MappedSearch | None = None
        self._is_current = False
        self._reader = Reader(self._layout, self._directions)
        self._repeats: Repeats | None = None
        self._ledger: Ledger | None = None
        # Of this process's running trials.
        self._first_batch: list[Mapping[str, Any]] = []
        self._offers: dict[int, tuple[str, ...]] = {}
        self._suggestions: dict[int, tuple[datetime | None, Suggestion]] = {}

    def _store_task(self, study: Study, forbidden: int) -> None:
        self._task = self._task._replace(forbidden=forbidden)
        store_task(study, self._task)

    def offer(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Catch up with the study, and return the parameters known so far."""
        self._read(study)
        self._offers[trial.number] = tuple(self._layout.parameters)
        return {name: parameter.latest for name, parameter in self._layout.parameters.items()}

    def take_offer(self, trial: FrozenTrial) -> tuple[str, ...] | None:
        return self._offers.pop(trial.number, None)

    def suggestion(self, study: Study, trial: FrozenTrial) -> Suggestion:
        """The trial's point, which is chosen now if no earlier hook has done so."""
        suggestion = self._made_for(trial)
        if suggestion is None:
            self._read(study)
        return suggestion or self.propose(study, trial)

    def _made_for(self, trial: FrozenTrial) -> Suggestion | None:
        started, suggestion = self._suggestions.get(trial.number, (None, None))
        return suggestion if started == trial.datetime_start else None

    def _read(self, study: Study) -> None:
        check_limit("objectives", len(study.directions))
        trials = storage.current_trials(study, self._timeline.cursor)
        if study.directions != self._directions or not self._timeline.continues_in(trials):
            self._start_over(study)
        self._catch_up(trials)
        if self._adviser.forbidden != self._task.forbidden:
            self._store_task(study, self._adviser.forbidden)

    def propose(
        self, study: Study, trial: FrozenTrial, withheld: Collection[str] = ()
    ) -> Suggestion:
        """Choose the trial's point, with one small write.

        Another sampler sets the ``withheld`` parameters, presumably as it did the last time.
        """
        if made := self._made_for(trial):
            return made
        running, fixed = self._timeline.running(trial.number), self._latest_values(withheld)
        fixed |= storage.partially_fixed_params(study) if withheld else {}
        fixed |= {str(n): value for n, value in self._timeline.enqueued(trial.number).items()}
        suggestion = Suggestion((self._seed, 3, trial.number), self._repeats, fixed=fixed)
        suggestion.is_thrifty = self._known.cost is not None
        rng = np.random.default_rng([self._seed, 2, trial.number])
        if self._search is not None:
            self._choose(study, trial, suggestion, running, rng)
        else:
            self._begin(suggestion, running, rng)
        # Before any result, only the first of the trials that start together tries the best guess.
        is_first = all(own.number > trial.number or storage.enqueued_params(own) for own in running)
        suggestion.adviser, suggestion.may_guess = (
            self._adviser,
            is_first or self._search is not None,
        )
        self._suggestions[trial.number] = trial.datetime_start, suggestion
        return suggestion

    def _begin(
        self, suggestion: Suggestion, running: Sequence[FrozenTrial], rng: np.random.Generator
    ) -> None:
        """Before any result, only the running trials show the space, and what is taken."""
        suggestion.repeats = Repeats(counts_endings=True)
        for other in running:
            suggestion.repeats.add(other)
        # As they grow, since a batch may ask for one parameter after the other.
        suggestion.batch = self._first_batch
        self._first_batch.append(suggestion.given)
        if rule := self._adviser.early_rule(running, suggestion.fixed):
            space = Space([axis.grid for axis in rule.axes.values()])
            planner = Planner(rule, space, History(space.dimension), rng, suggestion.repeats)
            suggestion.plan = planner.plan(rng.random(space.dimension), is_aimed=False)[1]

    def _choose(
        self,
        study: Study,
        trial: FrozenTrial,
        suggestion: Suggestion,
        running: Sequence[FrozenTrial],
        rng: np.random.Generator,
    ) -> None:
        assert self._search is not None
        space, axes = self._search.space, self._layout.axes
        rule = self._adviser.rule(self._layout, suggestion.fixed)
        space.pins = self._pins(suggestion.fixed) if suggestion.fixed else {}
        spending = self._ledger.spending() if self._ledger else None
        wants_probes = functools.partial(storage.wants_costly_probes, study)
        with passing_on():
            prices = spending and prices_of(spending, self._search.history, rule, rng, wants_probes)
        space.knowledge = Knowledge(rule, self._adviser.beliefs(self._layout, space), prices)
        pending = self._pending(running, trial.number)
        with passing_on():
            (point,), label = self._search.ask(Request(rng, trial.number, pending))
        if rule is not None:
            planner = Planner(rule, space, self._search.history, rng, self._repeats)
            point, suggestion.plan = planner.plan(point, is_aimed=label.generator != "design")
        unfinished = self._timeline.unfinished_before(trial.number)
        record = Record(self._method, label, is_held_back=bool(prices and prices.holds_back))
        storage.write_record(study, trial, encode_record(trial.number, record, unfinished))
        self._timeline.note_proposal()
        # A running trial with fewer parameters than others may only have begun to ask.
        # Added trials may have brought axes that the objective never asks for.
        latest = self._timeline.finished[-1]
        usual = len(chosen_params(latest)) if latest.state == TrialState.COMPLETE else len(axes)
        whole = [
            own for own in map(self._params_so_far, running) if len(own) >= min(usual, len(axes))
        ]
        suggestion.axes, suggestion.positions = axes, dict(zip(axes, point.tolist(), strict=True))
        suggestion.dependent_names = self._layout.dependent_names
        suggestion.running = frozenset(map(fingerprint, whole))

    def _params_so_far(self, trial: FrozenTrial) -> dict[str, Any]:
        """The study was read at ``ask``, and a batch may have drawn its values since."""
        suggestion = self._made_for(trial)
        return (suggestion.given if suggestion else {}) | chosen_params(trial)

    def plan_of(self, trial: FrozenTrial) -> Plan | None:
        suggestion = self._made_for(trial)
        return None if suggestion is None else suggestion.plan

    def _latest_values(self, names: Collection[str]) -> dict[str, Any]:
        trials = self._timeline.finished[-_TRIALS_FOR_FIXED:] if names else []
        return {str(n): v for trial in trials for n, v in trial.params.items() if str(n) in names}

    def _pins(self, fixed: Mapping[str, Any]) -> dict[int, float]:
        positions = {
            axis: parameter.axis.encode(fixed[name])
            for axis, (name, parameter) in enumerate(self._layout.parameters.items())
            if name in fixed and not parameter.is_dependent
        }
        return {axis: position for axis, position in positions.items() if not math.isnan(position)}

    def _catch_up(self, trials: storage.Trials) -> None:
        arrivals = self._timeline.advance(trials)
        # If anything below is interrupted, the next call replays instead of skipping results.
        was_current, self._is_current = self._is_current, False
        changes = [self._layout.observe(trial) for trial in arrivals]
        for trial in arrivals:
            self._suggestions.pop(trial.number, None)
            self._adviser.observe(trial, self._layout)
            self._warn_if_newer(trial)
        if not was_current or any(changes) or self._search is None:
            self._replay()
        else:
            for trial in arrivals:
                self._tell(self._search, trial)
        self._is_current = True
        if self._search is not None:
            self._search.space.conditions = self._reader.conditions()
        self._adviser.warn_of_unused_names(self._layout)

    def _replay(self) -> None:
        from optuna_roi.policies.factory import create_search

        self._layout.check_limits()
        self._reader = Reader(self._layout, self._directions)
        self._search, self._repeats, grids = None, None, self._reader.grids
        if not grids:
            return
        self._repeats = Repeats(
            counts_endings=self._has_steps() and bool(self._layout.dependent_names)
        )
        names = self._layout.constraint_names
        history = History(len(grids), len(self._directions), len(names))
        self._search = create_search(self._settings, Space(grids), history, self._seed)
        if (cost := self._known.cost) is not None:
            self._ledger = Ledger(cost, self._search.space, history, [*self._layout.axes.values()])
        for trial in self._timeline.finished:
            self._tell(self._search, trial)

    def _has_steps(self) -> bool:
        return any(axis.size < math.inf for axis in self._layout.axes.values())

    def _guard_repeats(self) -> None:
        """Once a repeat has occurred, the guard stays for good."""
        self._repeats = Repeats(counts_endings=True)
        for trial in self._timeline.finished:
            self._repeats.add(trial)

    def _tell(self, search: Search | MappedSearch, trial: FrozenTrial) -> None:
        point, label = self._reader.point(trial), self._own_label(trial)
        if trial.number in self._timeline.overtakers:
            search.catch_up()  # As that proposal did, without this result.
        if self._repeats is not None:
            self._repeats.add(trial)
            is_long = search.history.size == _GUARDED_TRIALS
            if is_long and not (self._repeats.counts_endings or self._has_steps()):
                self._repeats = None
        if not (self._repeats and self._repeats.counts_endings) and search.history.holds(point):
            self._guard_repeats()
        if np.isnan(point).all() or self._layout.has_left_behind(trial):
            return
        if self._ledger is not None:
            self._ledger.add(trial)
        score, measures = self._reader.take(trial, point)
        search.tell(label, point[None], np.array([score]), [trial.number], measures)

    def _own_label(self, trial: FrozenTrial) -> Label | None:
        record = read_record(trial)
        return record.label if record is not None and record.method == self._method else None

    def _pending(self, running: Sequence[FrozenTrial], number: int) -> list[Pending]:
        assert self._search is not None
        pending = []
        for trial in running:
            # In-memory trials are shared with the threads that are still filling them in.
            distributions = dict(trial.distributions)
            params = {k: v for k, v in dict(trial.params).items() if k in distributions}
            point, label = self._layout.encode(params, distributions), self._own_label(trial)
            if (suggestion := self._made_for(trial)) is not None:
                point = filled(point, self._proposed_point(suggestion))
            if not np.isnan(point).all():
                pending.append(Pending(self._search.space.snap(point[None])[0], label))
            elif label is not None or trial.number < number:
                # Of two that choose at once the later gives way, as only it must see the other.
                pending.append(Pending(None, label))
        if self._timeline.may_seem_lost(number):
            # No other trial will give way to this one.
            pending.append(Pending(None, None))
        return pending

    def _proposed_point(self, suggestion: Suggestion) -> np.ndarray:
        return np.array(
            [
                suggestion.positions[name] if suggestion.axes.get(name) is axis else math.nan
                for name, axis in self._layout.axes.items()
            ]
        )

    def _warn_if_newer(self, trial: FrozenTrial) -> None:
        version = newer_version(trial)
        if version is not None and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"Trial {trial.number} was written by a newer optuna-roi (format {version}; this "
                f"release reads up to {FORMAT_VERSION}). Such trials count as plain results. "
                "Upgrade to continue their regions.",
                stacklevel=2,
            )
