"""When trials ran, in seconds that no change of the clocks distorts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from optuna.trial import FrozenTrial, TrialState

# In seconds: a trial that starts this near another's start or end follows on from it.
_HALF_AN_HOUR = 1800
# A killed worker's trial is failed by whoever next looks, perhaps days later, and nothing marks
# it. It is told by having lasted so many times as long as any trial that did not fail.
_LOST_FACTOR = 3


def spans_of(trials: Sequence[FrozenTrial]) -> np.ndarray:
    """A row with each trial's start and end. NaN for one that was added, lost, or is running."""
    spans, previous = np.full((len(trials), 2), np.nan), (math.nan, math.nan)
    for row, trial in enumerate(trials):
        starts, ends = _moments(trial.datetime_start), _moments(trial.datetime_complete)
        if readings := [(start, end) for start in starts for end in ends if start < end]:
            spans[row] = previous = _likeliest(readings, previous)
    seconds = np.nan_to_num(spans[:, 1] - spans[:, 0])
    has_failed = np.array([trial.state == TrialState.FAIL for trial in trials], dtype=bool)
    if longest := seconds[~has_failed].max(initial=0.0):
        spans[has_failed & (seconds > _LOST_FACTOR * longest)] = np.nan
    return spans


def _moments(time: datetime | None) -> list[float]:
    """Optuna gives local times, of which an hour comes twice when summer time ends."""
    return [] if time is None else sorted({time.timestamp(), time.replace(fold=1).timestamp()})


def _likeliest(
    readings: list[tuple[float, float]], previous: tuple[float, float]
) -> tuple[float, float]:
    """The shortest of those that follow on from the previous trial, or else of all."""

    def implausibility(span: tuple[float, float]) -> tuple[bool, int]:
        follows_on = any(abs(span[0] - moment) < _HALF_AN_HOUR for moment in previous)
        return not follows_on, round(span[1] - span[0])

    return min(readings, key=implausibility)
