"""The user's guess at good values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution

from optuna_roi.core.knowledge import Belief
from optuna_roi.study.parameters.axes import Axis, ChoiceAxis, NumberAxis, axis_of

# As a share of a range: how far from a guess the best value is thought to lie.
_DOUBT = 0.25
# What a miss on one axis weighs. The guesses of random points then vary by about 1.
_MISS = 2.5


class Prior:
    def __init__(self, guesses: Mapping[str, Any]) -> None:
        if not isinstance(guesses, Mapping):
            raise ValueError(f"prior must map parameters' names to guesses, not {guesses!r}.")
        self.guesses = {str(name): guess for name, guess in guesses.items()}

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
            if not axis.holds(value):
                raise ValueError(
                    f"The prior of {name!r} has {value!r}, which is outside {axis.distribution!r}."
                )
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
