"""A study's finished trials in the order they finished, read incrementally."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

from optuna.trial import FrozenTrial, TrialState


class Timeline:
    """Looks only at trials past its cursor and at those that were unfinished last time."""

    def __init__(self) -> None:
        self.finished: list[FrozenTrial] = []
        self.running: list[FrozenTrial] = []
        self._cursor = 0
        self._open: list[tuple[int, datetime]] = []
        self._latest_start = datetime.min

    def continues_in(self, trials: Sequence[FrozenTrial]) -> bool:
        """False if the study was deleted and another took its name."""
        if len(trials) < self._cursor:
            return False
        first = self.finished[0] if self.finished else None
        return first is None or trials[first.number].datetime_complete == first.datetime_complete

    def advance(self, trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
        """Return the trials that have finished since the last call."""
        for index in range(self._cursor, len(trials)):
            # An added trial brings its old timestamps, but joined this study no earlier than this.
            started = trials[index].datetime_start
            if started is not None:
                self._latest_start = max(self._latest_start, started.replace(tzinfo=None))
            self._open.append((index, self._latest_start))
        self._cursor = len(trials)
        done, still_open = [], []
        for index, joined in self._open:
            trial = trials[index]
            if trial.state.is_finished():
                ended = (trial.datetime_complete or joined).replace(tzinfo=None)
                done.append((max(joined, ended), index))
            else:
                still_open.append((index, joined))
        self._open = still_open
        self.running = [trials[i] for i, _ in still_open if trials[i].state == TrialState.RUNNING]
        arrivals = [trials[index] for _, index in sorted(done)]
        self.finished += arrivals
        return arrivals
