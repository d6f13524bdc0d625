"""The bandit that gives each new region an engine, and learns which pay on this landscape."""

from __future__ import annotations

import bisect
import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from optuna_roi.core.messages import EVOLUTION, REFINEMENT, WIDE, ArmKey
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.state import State

# In decades. A region that has reached the best value would otherwise earn without limit.
_MOST_EARNED = 6
# What each engine is taken to have earned at the start, so that each gets a hearing.
_FIRST_EARNED = 1.0
# Even 10,000 trials finish only about ten regions, which leaves much to luck. So the earnings of
# the user's first choice count double. A larger start would keep a useless one in the lead.
_FAVOUR = 2
# These regions are few and costly, so they are no place to try an engine out.
_DECISIVE = (WIDE, REFINEMENT)
# Finished regions.
_MEMORY = 200


class _Descent(NamedTuple):
    """A region's trials, and the medians of its first and its last generation."""

    engine: str
    pulls: int
    first: float
    last: float

    @classmethod
    def of(cls, arm: Arm, model_trials: int) -> _Descent:
        """What it gained under the models was their work."""
        n_helped = bisect.bisect_left(arm.rows, model_trials)
        medians = arm.medians[math.ceil(n_helped / arm.generation_size) :]
        medians = [own for own in medians if own <= LARGEST_VALUE] or [0.0]
        return cls(arm.engine_name, len(arm.rows) - n_helped, medians[0], medians[-1])

    def earned(self, best: float) -> float:
        """The decades by which it closed in on the best value. A poor hill yields few."""
        if self.last >= self.first:
            return 0.0
        return -math.log10(max((self.last - best) / (self.first - best), 10.0**-_MOST_EARNED))


class EngineBandit:
    """An engine's share of the trials is the square of what its regions have earned per trial.

    A region goes to the engine that is furthest behind its share, and a decisive one to the best.
    """

    def __init__(self, state: State, arms: Mapping[ArmKey, Arm]) -> None:
        self._state, self._arms, self._names = state, arms, state.settings.engines.choices
        self._finished: deque[_Descent] = deque(maxlen=_MEMORY)
        self._recorded: dict[ArmKey, str] = {}

    def hear(self, key: ArmKey, name: str | None) -> None:
        """The first trial of a region settles its engine for all workers."""
        if name is not None and name in self._names and len(self._names) > 1:
            self._recorded.setdefault(key, name)

    def note_ending(self, arm: Arm) -> None:
        if arm.key.kind != EVOLUTION:
            self._finished.append(_Descent.of(arm, self._state.model_trials))

    def choose(self, key: ArmKey) -> str:
        names, state, live = self._names, self._state, self._arms.values()
        if key.kind == EVOLUTION and state.settings.engines.planned:
            return state.settings.engines.planned
        if len(names) == 1 or key in self._recorded:
            return self._recorded.get(key, names[0])
        running = [
            _Descent.of(arm, state.model_trials) for arm in live if arm.key.kind != EVOLUTION
        ]
        descents = [*self._finished, *running]
        usual = 1 + sum(own.pulls for own in descents) / max(len(descents), 1)
        earned = dict.fromkeys(names, _FIRST_EARNED)
        pulls = dict.fromkeys(names, 0.0)
        for descent in descents:
            earned[descent.engine] += descent.earned(state.history.best_score)
            # Each counts for a trial at least, so that the engines take turns under the models.
            pulls[descent.engine] += max(descent.pulls, 1)
        rates = {name: earned[name] / (pulls[name] + usual) for name in names}
        rates[names[0]] *= _FAVOUR
        if key.kind in _DECISIVE:
            return max(names, key=rates.__getitem__) if usual > 1 else names[0]
        for descent in running:
            pulls[descent.engine] += max(usual - descent.pulls, 0)
        return min(names, key=lambda name: pulls[name] / rates[name] ** 2)
