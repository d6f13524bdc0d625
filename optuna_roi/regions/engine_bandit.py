"""The bandit that gives each new region an engine, and learns which pay on this landscape."""

from __future__ import annotations

import bisect
from collections.abc import Collection, Sequence

from optuna_roi.core.messages import POLISH, WIDE, ArmKey
from optuna_roi.regions.arm import Arm

# A region earns 1 for the best result of all, and this much less for each that did better.
_DECAY = 0.5
# What the engines are taken to have earned at the start. Even 10,000 trials finish only about ten
# regions, so the user's first choice must count for some of them.
_EARNINGS_OF_FIRST, _EARNINGS_OF_OTHERS = 2.0, 1.0
# These regions are few and costly, so they are no place to try an engine out.
_DECISIVE = (WIDE, POLISH)


class EngineBandit:
    """An engine's share of the trials is the square of what its regions have earned per trial.

    A region goes to the engine that is furthest behind its share, and a decisive one to the best.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._results: list[tuple[float, str]] = []
        self._pulls = dict.fromkeys(names, 0)
        self._recorded: dict[ArmKey, str] = {}

    def hear(self, key: ArmKey, name: str | None) -> None:
        """The first trial of a region settles its engine for all workers."""
        if name in self._pulls and len(self._names) > 1:
            self._recorded.setdefault(key, name)

    def note_ending(self, arm: Arm) -> None:
        # Within its first generation, a region shows nothing of its engine.
        if arm.engine_name in self._pulls and arm.bests:
            self._pulls[arm.engine_name] += len(arm.rows)
            bisect.insort(self._results, (arm.best_score, arm.engine_name))

    def choose(self, key: ArmKey, live: Collection[Arm]) -> str:
        if len(self._names) == 1 or key in self._recorded:
            return self._recorded.get(key, self._names[0])
        usual = 1 + sum(self._pulls.values()) / max(len(self._results), 1)
        earnings = self._earnings()
        if key.kind in _DECISIVE:
            return max(self._names, key=earnings.__getitem__)
        spent = dict(self._pulls)
        for arm in live:
            if arm.engine_name in spent:
                spent[arm.engine_name] += max(len(arm.rows), int(usual))
        untried = [name for name in self._names if not spent[name]]
        if untried:
            return untried[0]
        rates = {name: earnings[name] / (self._pulls[name] + usual) for name in self._names}
        return max(self._names, key=lambda name: rates[name] ** 2 / spent[name])

    def _earnings(self) -> dict[str, float]:
        earnings = dict.fromkeys(self._names, _EARNINGS_OF_OTHERS)
        earnings[self._names[0]] = _EARNINGS_OF_FIRST
        for score, name in self._results:
            earnings[name] += _DECAY ** bisect.bisect_left(self._results, (score, ""))
        return earnings
