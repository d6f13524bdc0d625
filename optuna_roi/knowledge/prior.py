"""The user's guess at good values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optuna_roi.core.request import Belief
from optuna_roi.knowledge.allowed.structure import FEW_VALUES
from optuna_roi.trials.axes import Axis, ChoiceAxis, NumberAxis, are_same, axis_of
from optuna_roi.trials.choices import choice_key

# As a share of a range: how far from a guess the best value is thought to lie.
_DOUBT = 0.25
# What a miss on one axis weighs. The guesses of random points then vary by about 1.
_MISS = 2.5
# A range does not depend on a parameter if it has stayed the same for all its few values, or
# else for so many. That is judged by the first trials.
_ENOUGH_VALUES, _MOST_COMPARED = 3, 100


class Prior:
    def __init__(self, guesses: Mapping[str, Any]) -> None:
        if not isinstance(guesses, Mapping):
            raise ValueError(f"prior must map parameters' names to guesses, not {guesses!r}.")
        self.guesses = {str(name): guess for name, guess in guesses.items()}
        self._first_trials: list[FrozenTrial] = []

    def observe(self, trial: FrozenTrial) -> None:
        if len(self._first_trials) < _MOST_COMPARED:
            self._first_trials.append(trial)

    def check(self, name: str, distribution: BaseDistribution, trial: FrozenTrial) -> None:
        """Refuse a guess outside its range, once it is clear that the range will never hold it."""
        if name not in self.guesses:
            return
        axis = axis_of(name, distribution)
        outside = [value for value in self._values(name, axis) if not axis.holds(value)]
        if outside and not self._may_move(name, distribution, trial):
            raise _outside(name, outside[0], axis)

    def _may_move(self, name: str, distribution: BaseDistribution, trial: FrozenTrial) -> bool:
        """Whether the range may depend on one of the parameters that the trial has so far."""
        earlier = [own for own in self._first_trials if name in own.params]
        if not all(are_same(own.distributions[name], distribution) for own in earlier):
            return True
        for other, own in trial.distributions.items():
            seen = {choice_key(t.params[other]) for t in [*earlier, trial] if other in t.params}
            size = 1 if own.single() else axis_of(other, own).size
            if len(seen) < (size if size <= FEW_VALUES else _ENOUGH_VALUES):
                return True
        return False

    def first_value(self, name: str, distribution: BaseDistribution) -> list[Any]:
        """The guess or the middle of its range, in a list that is empty if there is none."""
        if name not in self.guesses:
            return []
        axis = axis_of(name, distribution)
        values = self._values(name, axis)
        if isinstance(axis, ChoiceAxis) or values[0] == values[-1]:
            return [axis.nearest(values[0])]
        return [axis.decode(sum(map(axis.encode, values)) / 2)]

    def _values(self, name: str, axis: Axis) -> list[Any]:
        """The choices believed in, or the two ends of a range."""
        guess, numeric = self.guesses[name], isinstance(axis, NumberAxis)
        is_one = not isinstance(guess, list | tuple) or (not numeric and axis.holds(guess))
        values = [guess] * (1 + numeric) if is_one else list(guess)
        is_pair = len(values) == 2 and all(isinstance(value, Real) for value in values)
        if not values or (numeric and not (is_pair and not values[0] > values[1])):
            wanted = "a number or a (low, high) range" if numeric else "a choice or a list of them"
            raise ValueError(f"The prior of {name!r} must be {wanted}, not {guess!r}.")
        is_range = is_pair and isinstance(guess, tuple)
        if is_range and isinstance(axis, ChoiceAxis) and not axis.grid.categorical:
            between = [c for c in axis.distribution.choices if values[0] <= c <= values[1]]
            values = between or values
        for value in values:
            # A range of numbers may depend on another parameter, and hold the guess next time.
            if not (axis.holds(value) or (numeric and value == value)):
                raise _outside(name, value, axis)
        return values

    def belief(self, axes: Mapping[str, Axis | None]) -> Belief | None:
        """An axis is None if its range depends on other parameters, and then has no prior."""
        hint, places = np.full(len(axes), math.nan), {}
        for index, (name, axis) in enumerate(axes.items()):
            if axis is not None and name in self.guesses:
                own = np.array([axis.encode(value) for value in self._values(name, axis)])
                hint[index] = own.mean() if isinstance(axis, NumberAxis) else own[0]
                places[index] = axis, own
        if not places:
            return None

        def guess(points: np.ndarray) -> np.ndarray:
            misses = np.zeros(len(points))
            for index, (axis, own) in places.items():
                column = points[:, index]
                if isinstance(axis, NumberAxis):
                    gaps = np.abs(column - column.clip(*own))
                else:
                    gaps = np.abs(column[:, None] - own).min(axis=1)
                    gaps = np.sign(gaps.round(9)) if axis.grid.categorical else gaps
                # The pull levels off, so that one wrong guess can be left behind by itself.
                misses += np.nan_to_num(-np.expm1(-0.5 * (gaps / _DOUBT) ** 2), nan=0.5)
            return _MISS * misses / math.sqrt(len(places))

        return Belief(guess, hint[None])


def _outside(name: str, value: Any, axis: Axis) -> ValueError:
    return ValueError(
        f"The prior of {name!r} has {value!r}, which is outside {axis.distribution!r}."
    )
