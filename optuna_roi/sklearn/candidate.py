"""A trial of the search, with what its folds have shown."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, Trial, TrialState


@dataclasses.dataclass(eq=False)
class Candidate:
    """Its lists have an entry for each fold that has run.

    ``outputs`` is None if they cannot be averaged or were dropped. ``losses`` outlast them.
    It ``is_eligible`` to be chosen unless it lies outside the space, fails or breaks a constraint.
    """

    trial: Trial
    params: dict[str, Any]
    is_eligible: bool = True
    reports: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    scores: list[float] = dataclasses.field(default_factory=list)
    outputs: list[np.ndarray] | None = dataclasses.field(default_factory=list)
    losses: list[float] = dataclasses.field(default_factory=list)
    finished: FrozenTrial | None = None

    @property
    def number(self) -> int:
        return self.trial.number

    @property
    def score(self) -> float:
        return sum(self.scores) / len(self.scores) if self.scores else math.nan

    @property
    def fold_seconds(self) -> float:
        seconds = sum(own["fit_time"] + own["score_time"] for own in self.reports)
        return seconds / max(len(self.reports), 1)

    @property
    def has_failed(self) -> bool:
        return any(own["fit_error"] for own in self.reports)

    @property
    def state(self) -> TrialState:
        return self.finished.state if self.finished else TrialState.RUNNING

    @property
    def is_complete(self) -> bool:
        return self.state == TrialState.COMPLETE
