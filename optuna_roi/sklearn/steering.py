"""Asking for trials, and telling how they ended.

The user's study holds each trial's own score. To search for what an ensemble lacks, the sampler
sees a second study, of the same trials valued by what they add. It is built anew with the ensemble.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, Trial, TrialState

from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.library import Library
from optuna_roi.sklearn.space import suggest
from optuna_roi.trials.storage import RECORD_KEY, quiet_study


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
        self._of_gains: Study | None = None
        self._sources: dict[int, Trial] = {}

    def ask(self) -> Trial:
        if self._of_gains is None:
            return self.study.ask()
        source, relayed = self._of_gains.ask(), copy.copy(self.study)
        relayed.sampler = _Relay(source)
        trial = relayed.ask()
        self._sources[trial.number] = source
        return trial

    def follow(self, library: Library, finished: Iterable[Candidate]) -> None:
        """From now on, search for what the library's present ensemble lacks."""
        self._of_gains, self._sources = quiet_study(self.study.sampler), {}
        for candidate in finished:
            self.tell_gains(candidate, library)

    def tell_gains(self, candidate: Candidate, library: Library) -> None:
        if library.ensemble is None:
            self._of_gains = None
        if self._of_gains is None or candidate.finished is None or not candidate.finished.params:
            return
        own, gains = copy.copy(candidate.finished), library.gains_of(candidate)
        if own.state == TrialState.FAIL or not gains or not np.isfinite(gains).all():
            own.state, gains = TrialState.FAIL, []
        own.intermediate_values = dict(enumerate(gains))
        own.value = float(np.mean(gains)) if own.state == TrialState.COMPLETE else None
        source = self._sources.pop(own.number, None)
        if source is None or source.params != own.params:
            own.system_attrs = {k: v for k, v in own.system_attrs.items() if k != RECORD_KEY}
            self._of_gains.add_trial(own)
            return
        for name, value in own.user_attrs.items():
            source.set_user_attr(name, value)
        for step, gain in own.intermediate_values.items():
            source.report(gain, step)
        self._of_gains.tell(source, own.value, own.state)
