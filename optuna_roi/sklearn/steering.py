"""Asking for trials, and telling how they ended.

The user's study holds each trial's own score. To search for anything else, such as what an ensemble
lacks, the sampler sees a second study, of the same trials valued by that aim.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, Trial, TrialState, create_trial

from optuna_roi.sampler import ROISampler
from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.results import attributes_of
from optuna_roi.sklearn.space import suggest
from optuna_roi.trials.storage import RECORD_KEY, quiet_study

# From a trial to the state that the sampler should see, and a value for each fold.
Aim = Callable[[Candidate], tuple[TrialState, list[float]]]


def seconds_of(trial: FrozenTrial) -> float:
    """With workers, a trial's duration includes waiting for the others. Pickles name this."""
    of_fold = sum(trial.user_attrs.get(f"mean_{part}_time", 0.0) for part in ("fit", "score"))
    return of_fold * len(trial.intermediate_values)


class _Relay(BaseSampler):
    """Hands on the values of a trial of another study."""

    def __init__(self, source: Trial) -> None:
        self._source = source

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Any
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return suggest(self._source, param_name, param_distribution)


class Steering:
    def __init__(self, study: Study) -> None:
        self.study = study
        self._aim: Aim | None = None
        self._inner: Study | None = None
        self._told: dict[int, Candidate] = {}
        self._sources: dict[int, Trial] = {}

    @property
    def can_aim(self) -> bool:
        """Other samplers may keep a state in their study, which a second one would lack."""
        return isinstance(self.study.sampler, ROISampler)

    def aim_at(self, aim: Aim | None) -> None:
        """None is for the trials' own scores. Call it again when the aim's values change."""
        self._aim, self._inner, self._sources = aim if self.can_aim else None, None, {}

    def ask(self) -> Trial:
        if self._aim is None:
            return self.study.ask()
        if self._inner is None:
            # A copy has the same arguments, and does not keep the earlier studies alive.
            self._inner = quiet_study(copy.copy(self.study.sampler))
            for candidate in list(self._told.values()):
                self.tell(candidate)
        source, relayed = self._inner.ask(), copy.copy(self.study)
        relayed.sampler = _Relay(source)
        trial = relayed.ask()
        self._sources[trial.number] = source
        return trial

    def tell(self, candidate: Candidate) -> None:
        """Of a trial that has ended or is set aside."""
        self._told[candidate.number] = candidate
        candidate.trial.study = self.study  # Its relay would keep the second study alive.
        if self._aim is None or self._inner is None or not (params := candidate.trial.params):
            return
        state, values = self._aim(candidate)
        if not values or not np.isfinite(values).all():
            state, values = TrialState.FAIL, []
        value = float(np.mean(values)) if state == TrialState.COMPLETE else None
        source, attributes = self._sources.pop(candidate.number, None), attributes_of(candidate)
        if source is not None and source.params == params:
            for name, measure in attributes.items():
                source.set_user_attr(name, measure)
            for step, report in enumerate(values):
                source.report(report, step)
            self._inner.tell(source, value, state)
            return
        stored = candidate.finished.system_attrs if candidate.finished else {}
        own = create_trial(
            state=state,
            value=value,
            params=params,
            distributions=candidate.trial.distributions,
            user_attrs=attributes,
            system_attrs={key: own for key, own in stored.items() if key != RECORD_KEY},
            intermediate_values=dict(enumerate(values)),
        )
        seconds = timedelta(seconds=seconds_of(own))
        own.datetime_start = own.datetime_complete and own.datetime_complete - seconds
        self._inner.add_trial(own)
