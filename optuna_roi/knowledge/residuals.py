"""A trial's residuals, by the user's function. It is asked again whenever a study is replayed."""

from __future__ import annotations

import copy
import logging
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.residuals import ResidualLog, as_vector

ResidualsFunction = Callable[[FrozenTrial], Any]

_SOURCE = "residuals_func"


def record_residuals(
    function: ResidualsFunction, trial: FrozenTrial, log: ResidualLog, row: int
) -> None:
    """A trial from before may lack whatever the function reads, and counts by its value alone."""
    if trial.state != TrialState.COMPLETE:
        return
    try:
        if (vector := _vector_of(function, trial)) is not None:
            log.take_length(vector, _SOURCE)
            log.add(row, vector)
    except Exception as error:
        logging.getLogger("optuna.roi").debug("Trial %d has no residuals: %r", trial.number, error)


def check_residuals(
    function: ResidualsFunction,
    trial: FrozenTrial,
    values: Sequence[float],
    log: ResidualLog | None,
) -> None:
    """Raise for a trial that is just completing, which has no excuse."""
    # Optuna shows a sampler the trial just before it stores how that ended.
    finished = copy.copy(trial)
    finished.state, finished.values = TrialState.COMPLETE, list(values)
    if (vector := _vector_of(function, finished)) is not None and log is not None:
        log.check_length(vector, _SOURCE)


def _vector_of(function: ResidualsFunction, trial: FrozenTrial) -> np.ndarray | None:
    returned = function(trial)
    return None if returned is None else as_vector(returned, _SOURCE)
