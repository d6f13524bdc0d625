"""A study's trials in the order in which the search heard of them, read incrementally.

Clocks jump and differ between workers, so the order comes from the records: each says which
earlier trials were unfinished when it was written.
"""

from __future__ import annotations

from typing import Any

from optuna.trial import FrozenTrial, TrialState

from optuna_roi.study.record import is_in_mask, mask_of, read_unfinished
from optuna_roi.trials.storage import Trials, enqueued_params

# Trials left running by dead workers pile up; only the latest ones steer the search.
_MOST_RUNNING = 256
# A trial is given up for lost once this many later ones have finished, for itself and for each
# later one that is running. Workers that finish in random order lose about one trial in twenty.
_PATIENCE = 2


class Timeline:
    """Looks only at trials past its cursor and at those that were unfinished last time."""

    def __init__(self) -> None:
        self.finished: list[FrozenTrial] = []
        self.cursor = 0
        # The numbers of the trials without a record that were the first to finish after a proposal.
        self.overtakers: set[int] = set()
        self._proposed_after = -1
        self._open: list[int] = []
        self._unfinished: list[FrozenTrial] = []

    def continues_in(self, trials: Trials) -> bool:
        """False if the study was deleted and another took its name."""
        if len(trials) < self.cursor:
            return False
        first = self.finished[0] if self.finished else None
        return first is None or trials[first.number].datetime_complete == first.datetime_complete

    def advance(self, trials: Trials) -> list[FrozenTrial]:
        """Return the trials that have finished since the last call."""
        n_before = len(self.finished)
        for number in range(self.cursor, len(trials)):
            mask = read_unfinished(trials[number])
            if mask is not None:
                self._collect(trials, number, mask)
                self.note_proposal()
            self._open.append(number)
        self.cursor = len(trials)
        self._collect(trials, len(trials), 0)
        self._unfinished = [trials[number] for number in self._open]
        return self.finished[n_before:]

    def _collect(self, trials: Trials, number: int, mask: int) -> None:
        """Take the results that trial ``number`` knew of."""
        still_open = []
        for earlier in self._open:
            if trials[earlier].state.is_finished() and not is_in_mask(number - earlier, mask):
                is_first = len(self.finished) == self._proposed_after
                if is_first and read_unfinished(trials[earlier]) is None:
                    self.overtakers.add(earlier)
                self.finished.append(trials[earlier])
            else:
                still_open.append(earlier)
        self._open = still_open

    def note_proposal(self) -> None:
        self._proposed_after = len(self.finished)

    def unfinished_before(self, number: int) -> int:
        """The mask for the record of trial ``number``."""
        return mask_of(number - earlier for earlier in self._open if earlier < number)

    def enqueued(self, number: int) -> dict[str, Any]:
        """The values with which an unfinished trial was enqueued."""
        return next((enqueued_params(t) for t in self._unfinished if t.number == number), {})

    def running(self, number: int) -> list[FrozenTrial]:
        """The trials beside ``number`` that may yet finish, oldest first."""
        alive: list[FrozenTrial] = []
        for n_later_open, trial in enumerate(reversed(self._unfinished[-_MOST_RUNNING:])):
            is_lost = self._is_lost(trial.number, n_later_open, len(alive))
            if trial.state == TrialState.RUNNING and trial.number != number and not is_lost:
                alive.append(trial)
        return alive[::-1]

    def may_seem_lost(self, number: int) -> bool:
        """Whether other workers may have given up on trial ``number``."""
        return self._is_lost(number, sum(later > number for later in self._open), 0)

    def _is_lost(self, number: int, n_later_open: int, n_later_alive: int) -> bool:
        n_later_finished = self.cursor - 1 - number - n_later_open
        return n_later_finished > _PATIENCE * (n_later_alive + 2)
