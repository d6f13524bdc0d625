"""The last step of a point: to values that are allowed and new, as the objective asks for them.

Only here are the real values seen, so it is the one step after the search that may move a point.
"""

from __future__ import annotations

import itertools
import math
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

from optuna_roi.core.history import History
from optuna_roi.core.limits import check_limit
from optuna_roi.core.messages import DESIGN, Label
from optuna_roi.core.request import Request
from optuna_roi.core.space import Space
from optuna_roi.knowledge.adviser import Adviser
from optuna_roi.knowledge.allowed.plan import Plan
from optuna_roi.knowledge.allowed.planner import Planner
from optuna_roi.knowledge.allowed.rule import Rule
from optuna_roi.knowledge.cost.counts import modest_position
from optuna_roi.trials.axes import (
    Axis,
    ChoiceAxis,
    NumberAxis,
    are_same,
    axis_of,
    n_choices,
)
from optuna_roi.trials.choices import choice_key
from optuna_roi.trials.layout import Layout
from optuna_roi.trials.repeats import Repeats, fingerprint
from optuna_roi.trials.storage import enqueued_params

# Past this many spent neighbours, the trial is left to repeat.
_MOST_NEIGHBOURS = 1000
# A failure may have been chance, and may have cut off all that follows a choice.
_RETRY_CHANCE = 0.02


class Suggestion:
    """``fixed`` are the values that the user has set. ``running`` are others' fingerprints."""

    def __init__(
        self,
        seed: Sequence[int],
        adviser: Adviser,
        repeats: Repeats | None,
        fixed: Mapping[str, Any],
    ) -> None:
        self.seed, self.adviser, self.repeats, self.fixed = seed, adviser, repeats, fixed
        # As they were when the point was chosen; the layout may move on meanwhile.
        self.axes: Mapping[str, Axis] = {}
        self.positions: Mapping[str, float] = {}
        self.dependent_names, self.running = frozenset[str](), frozenset[int]()
        self.batch: Sequence[Mapping[str, Any]] = ()
        self.plan: Plan | None = None
        self.given: dict[str, Any] = {}
        self.may_guess, self._n_choices = True, 0
        self._marks: dict[str, int] = {}

    def begin(
        self,
        trial: FrozenTrial,
        running: Sequence[FrozenTrial],
        batch: list[Mapping[str, Any]],
        rng: np.random.Generator,
    ) -> None:
        """Before any result, only the running trials show the space, and what is taken."""
        # Only the first of the trials that start together tries the best guess.
        self.may_guess = all(own.number > trial.number or enqueued_params(own) for own in running)
        self.repeats, self.batch = Repeats(counts_endings=True), batch
        for other in running:
            self.repeats.add(other)
        batch.append(self.given)
        if rule := self.adviser.early_rule(running, self.fixed):
            space = Space([axis.grid for axis in rule.axes.values()])
            planner = Planner(rule, Request(space, rng), History(space.dimension), self.repeats)
            self.plan = planner.plan(rng.random(space.dimension), is_aimed=False)[1]

    def aim(
        self, point: np.ndarray, label: Label, request: Request, layout: Layout, history: History
    ) -> None:
        if isinstance(request.allows, Rule):
            planner = Planner(request.allows, request, history, self.repeats)
            point, self.plan = planner.plan(point, is_aimed=label.generator != DESIGN)
        self.axes, self.dependent_names = layout.axes, layout.dependent_names
        self.positions = dict(zip(self.axes, point.tolist(), strict=True))

    def point_on(self, axes: Mapping[str, Axis]) -> np.ndarray:
        kept = {name: own for name, own in self.positions.items() if self.axes[name] is axes[name]}
        return np.array([kept.get(name, math.nan) for name in axes])

    def value(self, name: str, distribution: BaseDistribution, trial: FrozenTrial) -> Any:
        """The proposed value, fitted to the range asked for; random for an unknown parameter."""
        self._n_choices += n_choices(distribution) * (name not in self.given)
        check_limit("parameters", len(trial.params) + 1)
        check_limit("choices in all", self._n_choices)
        known, adviser = self.axes.get(name), self.adviser
        adviser.check_prior(name, distribution, trial)
        if known is not None and _is_identical(known.distribution, distribution):
            asked, value = known, known.decode(self.positions[name])
        else:
            asked = axis_of(name, distribution)
            guessed = (
                adviser.first_value(name, distribution) if self.may_guess and not known else []
            )
            value = guessed[0] if guessed else self._fitted(name, known, asked)
        if self.plan is not None and name not in self.dependent_names:
            (value,) = self.plan.planned(name, distribution) or [value]
        if self.repeats is not None:
            value = self._unspent(self.repeats, name, asked, value, trial)
        if self.plan is not None:
            so_far = {str(key): own for key, own in trial.params.items()}
            value = self.plan.value(name, distribution, value, so_far)
        else:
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
            value = asked.decode(modest_position(asked, draw) if self.adviser.has_cost else draw)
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
