"""One trial's point, turned into values as the objective asks for them."""

from __future__ import annotations

import itertools
import math
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

from optuna_roi.core.limits import check_limit
from optuna_roi.study.knowledge.adviser import Adviser
from optuna_roi.study.knowledge.cost.counts import modest_position
from optuna_roi.study.knowledge.rules.plan import Plan
from optuna_roi.study.parameters.axes import (
    Axis,
    ChoiceAxis,
    NumberAxis,
    are_same,
    axis_of,
    n_choices,
)
from optuna_roi.study.parameters.choices import choice_key
from optuna_roi.study.repeats import Repeats, fingerprint

# Past this many spent neighbours, the trial is left to repeat.
_MOST_NEIGHBOURS = 1000
# A failure may have been chance, and may have cut off all that follows a choice.
_RETRY_CHANCE = 0.02


@dataclass
class Suggestion:
    """``axes`` are as they were when the point was chosen; the layout may move on meanwhile."""

    seed: Sequence[int]
    repeats: Repeats | None
    axes: Mapping[str, Axis] = field(default_factory=dict)
    positions: Mapping[str, float] = field(default_factory=dict)
    dependent_names: frozenset[str] = frozenset()
    # Values that the user has fixed, and the fingerprints of running trials.
    fixed: Mapping[str, Any] = field(default_factory=dict)
    running: frozenset[int] = frozenset()
    # The values given so far to each trial that started before any result.
    batch: Sequence[Mapping[str, Any]] = ()
    is_thrifty: bool = False
    adviser: Adviser | None = None
    may_guess: bool = False
    plan: Plan | None = None
    given: dict[str, Any] = field(default_factory=dict, init=False)
    _n_choices: int = field(default=0, init=False)
    _marks: dict[str, int] = field(default_factory=dict, init=False)

    def value(self, name: str, distribution: BaseDistribution, trial: FrozenTrial) -> Any:
        """The proposed value, fitted to the range asked for; random for an unknown parameter."""
        self._n_choices += n_choices(distribution) * (name not in self.given)
        check_limit("parameters", len(trial.params) + 1)
        check_limit("choices in all", self._n_choices)
        known, adviser = self.axes.get(name), self.adviser
        if adviser is not None:
            adviser.check_prior(name, distribution, trial)
        if known is not None and _is_identical(known.distribution, distribution):
            asked, value = known, known.decode(self.positions[name])
        else:
            asked = axis_of(name, distribution)
            guesses = adviser and self.may_guess and not known
            guessed = adviser.first_value(name, distribution) if adviser and guesses else []
            value = guessed[0] if guessed else self._fitted(name, known, asked)
        if self.plan is not None and name not in self.dependent_names:
            (value,) = self.plan.planned(name, distribution) or [value]
        if self.repeats is not None:
            value = self._unspent(self.repeats, name, asked, value, trial)
        if self.plan is not None:
            so_far = {str(key): own for key, own in trial.params.items()}
            value = self.plan.value(name, distribution, value, so_far)
        elif adviser is not None:
            value = adviser.first_allowed(name, asked, value, self.fixed, trial)
        self.given[name] = value
        return value

    def values_ahead(self, space: Mapping[str, BaseDistribution]) -> dict[str, Any]:
        """The point as it was chosen, for a wrapper that will not ask for its values."""
        for name, distribution in space.items():
            known = self.axes.get(name)
            planned = self.plan.planned(name, distribution) if self.plan else []
            self.given[name] = (
                planned[0] if planned else self._fitted(name, known, axis_of(name, distribution))
            )
        return {name: self.given[name] for name in space}

    def _rng(self, name: str) -> np.random.Generator:
        return np.random.default_rng([*self.seed, zlib.crc32(name.encode(errors="replace"))])

    def _fitted(self, name: str, known: Axis | None, asked: Axis) -> Any:
        if known is None:
            draw = self._rng(name).random()
            value = asked.decode(modest_position(asked, draw) if self.is_thrifty else draw)
            return self._least_used(name, asked, value) if asked.size < math.inf else value
        if name in self.dependent_names:
            return asked.decode(self.positions[name])
        value = known.decode(self.positions[name])
        if isinstance(asked, ChoiceAxis):
            if untried := [c for c in asked.distribution.choices if not known.holds(c)]:
                return untried[self._rng(name).integers(len(untried))]
        elif isinstance(known, NumberAxis):
            old, new = known.distribution, asked.distribution
            if new.low <= old.high and old.low <= new.high:
                return asked.nearest(value)
        return asked.nearest(value) if asked.holds(value) else self._fitted(name, None, asked)

    def _least_used(self, name: str, axis: Axis, value: Any) -> Any:
        """Among the trials of the batch that began alike. That fills a grid without a repeat."""
        so_far = [(key, choice_key(own)) for key, own in self.given.items()]
        uses = Counter(
            choice_key(other[name])
            for other in self.batch
            if name in other and all(choice_key(other.get(key)) == own for key, own in so_far)
        )
        neighbours = itertools.islice(axis.neighbours(value), len(uses))
        return min([value, *neighbours], key=lambda own: uses[choice_key(own)])

    def _unspent(
        self, repeats: Repeats, name: str, axis: Axis, value: Any, trial: FrozenTrial
    ) -> Any:
        """The value, or its nearest neighbour if it would complete an earlier trial."""
        so_far = trial.params
        if len(so_far) + len(self.fixed) + 1 < repeats.shortest and not self.running:
            return value
        for key in so_far.keys() - self._marks.keys():
            is_chosen = not trial.distributions[key].single()
            self._marks[key] = fingerprint({key: so_far[key]}) if is_chosen else 0
        beginnings = [sum(self._marks.values())]
        if to_come := {key: self.fixed[key] for key in self.fixed.keys() - map(str, so_far)}:
            beginnings.append(beginnings[0] + fingerprint(to_come))

        def is_taken(mark: int) -> bool:
            if repeats.has_failed(mark) and self._rng(name).random() > _RETRY_CHANCE:
                return True
            return repeats.is_spent(mark) or mark in self.running

        neighbours = itertools.islice(axis.neighbours(value), _MOST_NEIGHBOURS)
        for candidate in itertools.chain([value], neighbours):
            own = fingerprint({name: candidate})
            if not any(is_taken(beginning + own) for beginning in beginnings):
                return candidate
        return value


def _is_identical(known: BaseDistribution, asked: BaseDistribution) -> bool:
    """Whether the known axis gives the objective's own values: not a list for its tuple."""
    if type(known) is CategoricalDistribution and type(asked) is CategoricalDistribution:
        pairs = zip(known.choices, asked.choices, strict=False)
        return len(known.choices) == len(asked.choices) and all(a is b for a, b in pairs)
    return are_same(known, asked)
