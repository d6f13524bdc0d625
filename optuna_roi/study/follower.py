"""A search kept in step with one study."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.history import History
from optuna_roi.core.messages import Label, Pending, Request
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.study import storage
from optuna_roi.study.axes import Axis, Numeric, are_comparable, nearest_value
from optuna_roi.study.conditions import learn_conditions
from optuna_roi.study.layout import Layout
from optuna_roi.study.outcomes import Outcomes
from optuna_roi.study.record import (
    FORMAT_VERSION,
    Record,
    encode_record,
    method_tag,
    newer_version,
    read_record,
)
from optuna_roi.study.timeline import Timeline

if TYPE_CHECKING:
    from optuna_roi.search.loop import Search

# Trials left running by dead workers pile up; only the latest ones steer the search.
_MOST_PENDING = 256
# A trial is given up for lost once this many later ones, per running trial, have started.
_PATIENCE = 8
_TRIALS_FOR_CONDITIONS = 1024


class Follower:
    """Everything here can be rebuilt from the study, so none of it is ever stored."""

    def __init__(self, study: Study, settings: Settings) -> None:
        self.identity = storage.study_identity(study)
        self._settings, self._method = settings, method_tag(settings)
        self._seed = storage.stored_seed(study) if settings.seed is None else int(settings.seed)
        self._directions = study.directions
        self._has_warned = False
        self._start_over()

    def _start_over(self) -> None:
        self._timeline = Timeline()
        self.layout = Layout()
        self._search: Search | None = None
        self._is_current = False
        self._outcomes = Outcomes(self._directions, [])
        self._examples: list[np.ndarray] = []
        self._learnt: tuple[int, tuple[Any, ...]] = 0, ()
        # Of this process's running trials: the proposed values, and where they came from.
        self._proposed: dict[int, tuple[dict[str, Any], dict[str, BaseDistribution]]] = {}
        self._labels: dict[int, Label] = {}

    def propose(self, study: Study, trial: FrozenTrial) -> None:
        """Choose the trial's point, once: one read of the history and one small write."""
        if trial.number in self._proposed:
            return
        self._catch_up(storage.all_trials(study))
        params, axes = {}, self.layout.axes
        if self._search is not None:
            rng = np.random.default_rng([self._seed, 2, trial.number])
            request = Request(rng, trial.number, self._pending(trial.number))
            points, label = self._search.ask(request)
            for (name, axis), position in zip(axes.items(), points[0].tolist(), strict=True):
                params[name] = axis.decode(position)
            record = encode_record(trial.number, Record(self._method, label))
            storage.write_record(study, trial, record)
            self._labels[trial.number] = label
        self._proposed[trial.number] = params, {n: axis.distribution for n, axis in axes.items()}

    def value(self, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        """The proposed value, fitted to the range asked for; random for an unknown parameter."""
        params, distributions = self._proposed[trial.number]
        if name in params and distribution == distributions[name]:
            return params[name]
        rng = np.random.default_rng([self._seed, 3, trial.number, zlib.crc32(name.encode())])
        known = distributions.get(name)
        if name in params and isinstance(distribution, Numeric) and isinstance(known, Numeric):
            overlaps = distribution.low <= known.high and known.low <= distribution.high
            if are_comparable(distribution, known) and overlaps:
                return nearest_value(distribution, params[name])
        return Axis(distribution).decode(rng.random())

    def _catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        if not self._timeline.continues_in(trials):
            self._start_over()
        arrivals = self._timeline.advance(trials)
        # If anything below is interrupted, the next call replays instead of skipping results.
        was_current, self._is_current = self._is_current, False
        changes = [self.layout.observe(trial) for trial in arrivals]
        for trial in arrivals:
            self._proposed.pop(trial.number, None)
            self._labels.pop(trial.number, None)
            self._warn_if_newer(trial)
        if not was_current or any(changes) or self._search is None:
            self._replay()
        else:
            for trial in arrivals:
                self._tell(self._search, trial)
        self._is_current = True
        if self._search is not None:
            self._search.space.conditions = self._conditions()

    def _replay(self) -> None:
        from optuna_roi.strategies.factory import create_search

        grids = [axis.grid for axis in self.layout.axes.values()]
        self._search, self._examples, self._learnt = None, [], (0, ())
        if not grids:
            return
        names = self.layout.constraint_names
        history = History(len(grids), len(self._directions), len(names))
        self._outcomes = Outcomes(self._directions, names)
        self._search = create_search(self._settings, Space(grids), history, self._seed)
        for trial in self._timeline.finished:
            self._tell(self._search, trial)

    def _tell(self, search: Search, trial: FrozenTrial) -> None:
        point = self.layout.encode(trial.params, trial.distributions)
        label = self._own_label(trial)
        if np.isnan(point).all() or self.layout.has_left_behind(trial):
            return
        if trial.state != TrialState.FAIL and len(self._examples) < _TRIALS_FOR_CONDITIONS:
            self._examples.append(point)
        score, measures = self._outcomes.score(trial)
        search.tell(label, point[None], np.array([score]), [trial.number], measures)

    def _conditions(self) -> tuple[Any, ...]:
        if self._learnt[0] != len(self._examples):
            grids = [axis.grid for axis in self.layout.axes.values()]
            conditions = learn_conditions(np.array(self._examples), grids)
            self._learnt = len(self._examples), tuple(conditions)
        return self._learnt[1]

    def _own_label(self, trial: FrozenTrial) -> Label | None:
        record = read_record(trial)
        return record.label if record is not None and record.method == self._method else None

    def _pending(self, number: int) -> list[Pending]:
        assert self._search is not None
        running = [trial for trial in self._timeline.running if trial.number != number]
        running = running[-_MOST_PENDING:]
        oldest = number - _PATIENCE * (len(running) + 1)
        pending = []
        for trial in running:
            if trial.number < oldest:
                continue
            params, distributions = self._proposed.get(trial.number, ({}, {}))
            # In-memory trials are shared with the threads that are still filling them in.
            own_distributions = dict(trial.distributions)
            own = {k: v for k, v in dict(trial.params).items() if k in own_distributions}
            point = self.layout.encode(params | own, distributions | own_distributions)
            label = self._labels.get(trial.number) or self._own_label(trial)
            if not np.isnan(point).all():
                pending.append(Pending(self._search.space.snap(point[None])[0], label))
            elif label is not None or trial.number < number:
                pending.append(Pending(None, label))
        return pending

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
