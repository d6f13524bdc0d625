"""A search that has heard of a study's finished trials, in the order in which it first did."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from optuna_roi.core.history import History
from optuna_roi.core.messages import Label
from optuna_roi.core.residuals import ResidualLog
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.knowledge.adviser import Adviser, Known
from optuna_roi.knowledge.cost.spending import CostHistory
from optuna_roi.knowledge.residuals import record_residuals
from optuna_roi.study.record import FORMAT_VERSION, method_tag, newer_version, read_record
from optuna_roi.study.timeline import Timeline
from optuna_roi.trials import storage
from optuna_roi.trials.layout import Layout
from optuna_roi.trials.reader import Reader
from optuna_roi.trials.repeats import Repeats

if TYPE_CHECKING:
    from optuna_roi.search.coordinates import MappedSearch
    from optuna_roi.search.loop import Search

# Continuous values repeat only by rounding. Past this many trials, one such repeat costs less
# than the time and memory of guarding against it.
_GUARDED_TRIALS = 1000


class Replay:
    """``search`` is None until a finished trial has shown a parameter."""

    def __init__(
        self, settings: Settings, known: Known, directions: Sequence[StudyDirection], seed: int
    ) -> None:
        self._settings, self._known, self.directions, self.seed = settings, known, directions, seed
        self.method, self.timeline = method_tag(settings), Timeline()
        self.layout, self.adviser = Layout(), Adviser(known, directions)
        self.search: Search | MappedSearch | None = None
        self.repeats: Repeats | None = None
        self.costs: CostHistory | None = None
        self._reader = Reader(self.layout, directions)
        self._is_current = self._has_warned = False

    def catch_up(self, trials: storage.Trials) -> list[FrozenTrial]:
        """Returns the trials that have finished since the last call."""
        arrivals = self.timeline.advance(trials)
        # If anything below is interrupted, the next call replays instead of skipping results.
        was_current, self._is_current = self._is_current, False
        changes = [self.layout.observe(trial) for trial in arrivals]
        for trial in arrivals:
            self.adviser.observe(trial, self.layout)
            self._warn_if_newer(trial)
        if not was_current or any(changes) or self.search is None:
            self._replay()
        else:
            for trial in arrivals:
                self._tell(self.search, trial)
        self._is_current = True
        if self.search is not None:
            self.search.space.conditions = self._reader.conditions()
        self.adviser.warn_of_unused_names(self.layout)
        return arrivals

    def _replay(self) -> None:
        from optuna_roi.search.create import create_search

        self.layout.check_limits()
        self._reader = Reader(self.layout, self.directions)
        self.search, self.repeats, grids = None, None, self._reader.grids
        if not grids:
            return
        self.repeats = Repeats(
            counts_endings=self._has_steps() and bool(self.layout.dependent_names)
        )
        names = self.layout.constraint_names
        history = History(len(grids), len(self.directions), len(names))
        if self._known.residuals_func is not None:
            history.residuals = ResidualLog(len(grids))
        self.search = create_search(self._settings, Space(grids), history, self.seed)
        if (cost := self._known.cost) is not None:
            self.costs = CostHistory(
                cost,
                self.search.space,
                history,
                [*self.layout.axes.values()],
                self._reader.outcomes,
            )
        for trial in self.timeline.finished:
            self._tell(self.search, trial)

    def _has_steps(self) -> bool:
        return any(axis.size < math.inf for axis in self.layout.axes.values())

    def _guard_repeats(self) -> None:
        """Once a repeat has occurred, the guard stays for good."""
        self.repeats = Repeats(counts_endings=True)
        for trial in self.timeline.finished:
            self.repeats.add(trial)

    def _tell(self, search: Search | MappedSearch, trial: FrozenTrial) -> None:
        point, label = self._reader.point(trial), self.own_label(trial)
        if trial.number in self.timeline.overtakers:
            search.catch_up()  # As that proposal did, without this result.
        if self.repeats is not None:
            self.repeats.add(trial)
            is_long = search.history.size == _GUARDED_TRIALS
            if is_long and not (self.repeats.counts_endings or self._has_steps()):
                self.repeats = None
        if not (self.repeats and self.repeats.counts_endings) and search.history.holds(point):
            self._guard_repeats()
        if np.isnan(point).all() or self.layout.has_left_behind(trial):
            return
        score, measures = self._reader.take(trial, point)
        if self.costs is not None:
            self.costs.add(trial)
        function, log = self._known.residuals_func, search.history.residuals
        if function is not None and log is not None and score <= LARGEST_VALUE:
            record_residuals(function, trial, log, search.history.size)
        search.tell(label, point[None], np.array([score]), [trial.number], measures)

    def own_label(self, trial: FrozenTrial) -> Label | None:
        record = read_record(trial)
        return record.label if record is not None and record.method == self.method else None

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
