"""The only user of Optuna's private interface. Samplers have no public route to any of this."""

from __future__ import annotations

import contextlib
import logging
import math
import secrets
import threading
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.study import Study, create_study
from optuna.trial import FrozenTrial

RECORD_KEY = "roi"
_SEED_KEY, _TASK_KEY, _FORBIDDEN_KEY = "roi:seed", "roi:task", "roi:forbidden"
_PROBES_KEY = "roi:probes"
# Where Optuna 4 keeps a trial's constraints, and Optuna 5 still reads them.
_CONSTRAINTS_KEY = "constraints"


class Trials(Protocol):
    """A study's trials by their numbers."""

    def __len__(self) -> int: ...

    def __getitem__(self, number: int, /) -> FrozenTrial: ...


def study_identity(study: Study) -> tuple[object, int, str]:
    """The storage comes first, since every in-memory storage numbers its studies from 0."""
    return study._storage, study._study_id, study.study_name


def all_trials(study: Study) -> Sequence[FrozenTrial]:
    """Uncopied and unfiltered; under HyperbandPruner ``get_trials`` shows one bracket only."""
    if not isinstance(study, Study):
        kind, advice = type(study), ""
        if kind.__module__.partition(".")[0] == "rustuna":
            advice = " Pass rustuna.converter.ToOptunaStudy(study)."
        name = f"{kind.__module__}.{kind.__name__}".removeprefix("builtins.")
        raise TypeError(f"study must be an optuna.Study, not {name}.{advice}")
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def current_trials(study: Study, n_seen: int) -> Trials:
    """Like ``all_trials``, for one who will look at few of the first ``n_seen``."""
    # A subclass may do more for each call than look a trial up.
    if n_seen and type(study._storage) is InMemoryStorage:
        trials = _TrialsOnDemand(study, n_seen - 1)
        if len(trials) >= n_seen:
            return trials
    return all_trials(study)


class _TrialsOnDemand:
    """Listing a long study's trials would cost more than all else that a suggestion does."""

    def __init__(self, study: Study, first: int) -> None:
        self._study, self._length = study, first
        self._read: dict[int, FrozenTrial] = {}
        with contextlib.suppress(KeyError):
            while True:
                self._length = self[self._length].number + 1

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, number: int) -> FrozenTrial:
        if number not in self._read:
            storage, study_id = self._study._storage, self._study._study_id
            trial_id = storage.get_trial_id_from_study_id_trial_number(study_id, number)
            self._read[number] = storage.get_trial(trial_id)
        return self._read[number]


def write_record(study: Study, trial: FrozenTrial, record: dict[str, Any]) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, RECORD_KEY, record)


def stored_seed(study: Study) -> int:
    """The study's own seed, drawn on first use."""
    seed = study._storage.get_study_system_attrs(study._study_id).get(_SEED_KEY)
    if type(seed) is not int or seed < 0:
        seed = secrets.randbits(53)
        study._storage.set_study_system_attr(study._study_id, _SEED_KEY, seed)
    return seed


def read_task(study: Study) -> Any:
    return study._storage.get_study_system_attrs(study._study_id).get(_TASK_KEY)


def write_task(study: Study, task: dict[str, Any]) -> None:
    study._storage.set_study_system_attr(study._study_id, _TASK_KEY, task)


def wants_costly_probes(study: Study) -> bool:
    return _PROBES_KEY in study._storage.get_study_system_attrs(study._study_id)


def ask_for_costly_probes(study: Study) -> None:
    study._storage.set_study_system_attr(study._study_id, _PROBES_KEY, True)


def write_constraints(study: Study, trial: FrozenTrial, values: Sequence[float] | None) -> None:
    """As Optuna's samplers do, None stands for a function that failed."""
    study._storage.set_trial_system_attr(trial._trial_id, _CONSTRAINTS_KEY, values)


def write_ruling(
    study: Study, trial: FrozenTrial, constraints: Sequence[float] | None, *, is_forbidden: bool
) -> None:
    """A broken rule is one more constraint, so that Optuna's best trial is an allowed one."""
    own = trial.system_attrs.get(_CONSTRAINTS_KEY) if constraints is None else constraints
    if is_forbidden:
        study._storage.set_trial_system_attr(trial._trial_id, _FORBIDDEN_KEY, len(own or ()))
        write_constraints(study, trial, [*(own or ()), 1.0])
    elif own is None and not hasattr(trial, "constraints"):
        write_constraints(study, trial, [])  # Optuna 4 takes a trial with no list for infeasible.


def is_forbidden(trial: FrozenTrial) -> bool:
    return _FORBIDDEN_KEY in trial.system_attrs


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    """The user's own: Optuna 4's list and Optuna 5's named ones. Rustuna stores strings."""
    attrs, prefix = trial.system_attrs, f"{_CONSTRAINTS_KEY}:"
    if (listed := attrs.get(_CONSTRAINTS_KEY, ())) is None:
        return {"0": math.inf}
    named = {key.removeprefix(prefix): own for key, own in attrs.items() if key.startswith(prefix)}
    pairs = [*enumerate(listed), *named.items()]
    return {str(name): float(own) for name, own in pairs if name != attrs.get(_FORBIDDEN_KEY)}


def enqueued_params(trial: FrozenTrial) -> dict[str, Any]:
    return trial.system_attrs.get("fixed_params") or {}


def samplers_within(sampler: BaseSampler) -> list[BaseSampler]:
    """The sampler, and those that it wraps."""
    found = [sampler]
    for wrapper in found:
        inner = [own for own in vars(wrapper).values() if isinstance(own, BaseSampler)]
        found += [own for own in inner if own not in found]
    return found


def partially_fixed_params(study: Study) -> dict[str, Any]:
    """Those of a ``PartialFixedSampler`` that wraps ours."""
    return {str(name): own for name, own in getattr(study.sampler, "_fixed_params", {}).items()}


def quiet_study(sampler: BaseSampler) -> Study:
    """A study in memory that maximizes, without the line that Optuna logs for it."""
    logger = logging.getLogger(InMemoryStorage.__module__)

    def is_other(record: logging.LogRecord) -> bool:
        return record.thread != thread

    thread = threading.get_ident()
    logger.addFilter(is_other)
    try:
        return create_study(direction="maximize", sampler=sampler)
    finally:
        logger.removeFilter(is_other)


@contextlib.contextmanager
def stoppable(study: Study) -> Iterator[None]:
    """Let callbacks call ``study.stop()``, which Optuna allows only within ``optimize``."""
    study._stop_flag, study._thread_local.in_optimize_loop = False, True
    try:
        yield
    finally:
        study._thread_local.in_optimize_loop = False


def is_stopped(study: Study) -> bool:
    return study._stop_flag


def is_enqueued(trial: FrozenTrial) -> bool:
    return "fixed_params" in trial.system_attrs
