"""Telling independent journals that were joined from one that several workers wrote.

Each journal counts its studies and trials from 0, so Optuna would give the second one's results
to the first one's trials, or drop them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

# Optuna's codes for these operations.
_CREATE_STUDY, _CREATE_TRIAL = 0, 4


class Entry(NamedTuple):
    line_number: int
    operation: int
    worker: str
    study_name: str | None
    study_id: int
    trial_id: int | None
    adds_a_result: bool

    @classmethod
    def of(cls, line_number: int, log: Mapping[str, Any]) -> Entry:
        ids = log.get("study_name"), log.get("study_id", 0), log.get("trial_id")
        return cls(line_number, log["op_code"], log["worker_id"], *ids, "datetime_complete" in log)


def first_joint(entries: Sequence[Entry]) -> int | None:
    """The line at which a second journal begins."""
    names, has_run = set[str | None](), False
    for place, entry in enumerate(entries):
        # A worker that joins a study logs its creation again, so that alone shows nothing.
        if entry.operation == _CREATE_STUDY and has_run and (rest := _by_itself(entries, place)):
            first_id = next((own.trial_id for own in rest if own.trial_id is not None), None)
            # A copied study has only whole trials, which name no id.
            is_copy = any(own.adds_a_result and own.worker == entry.worker for own in rest)
            if first_id == 0 or (is_copy and entry.study_name not in names):
                return entry.line_number
        names.add(entry.study_name)
        has_run |= entry.trial_id is not None or entry.adds_a_result
    return None


def _by_itself(entries: Sequence[Entry], start: int) -> Sequence[Entry]:
    """The entries from there on, if they create trials, and all that they name by an id."""
    names, n_trials = set[str | None](), 0
    for entry in map(entries.__getitem__, range(start, len(entries))):
        if entry.operation == _CREATE_STUDY:
            names.add(entry.study_name)
        if entry.study_id >= len(names) or (
            entry.trial_id is not None and entry.trial_id >= n_trials
        ):
            return ()
        n_trials += entry.operation == _CREATE_TRIAL
    return entries[start:] if n_trials else ()
