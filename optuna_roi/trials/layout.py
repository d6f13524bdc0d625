"""The search space that a study's trials imply, which changes as they come in."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optuna_roi.core.limits import check_limit
from optuna_roi.trials.axes import (
    Axis,
    NumberAxis,
    Numeric,
    are_same,
    axis_of,
    n_choices,
    union,
)
from optuna_roi.trials.storage import constraints_of

# A range that holds for this many trials in a row is taken as the user's new range.
_TRIALS_TO_SETTLE = 5
# One that has been replaced this often before it settled must depend on another parameter.
_CHANGES_TO_DEPEND = 3
# Each new axis means a replay. After this many, a name must show up once more to get one, so
# names that never come back cost nothing.
_FREE_ADMISSIONS = 6
# As a share of a range.
_AT_THE_END = 1e-3


class Parameter:
    """Its axis spans all its ranges, unless they depend on other parameters.

    Then a position is a share of whatever range the trial offers, so that the point evaluated is
    always the point proposed.
    """

    def __init__(self, name: str, distribution: BaseDistribution, *, adapts: bool) -> None:
        self.name, self.latest = name, distribution
        self.axis = axis_of(name, distribution)
        self.is_dependent = False
        self._adapts = adapts
        self._run, self._n_brief_runs = 1, 0
        self._was_cut = self._has_narrowed = self._has_changed = False

    def observe(self, distribution: BaseDistribution) -> bool:
        """Returns whether positions have changed their meaning."""
        before, was_dependent = self.axis.distribution, self.is_dependent
        if are_same(distribution, self.latest):
            self._run += 1
            # Only once, or a range that depends on a choice would flip back and forth.
            may_narrow = self._adapts and not (self._has_narrowed or self.is_dependent)
            if self._run != _TRIALS_TO_SETTLE or not may_narrow or are_same(distribution, before):
                return False
            self._was_cut = self._has_narrowed = True
            after: BaseDistribution | None = distribution
        else:
            after = union(before, distribution)
            if after is None:
                self._was_cut, self._n_brief_runs = True, 0
            elif isinstance(after, Numeric):
                self._n_brief_runs += self._run < _TRIALS_TO_SETTLE
            self.is_dependent = self._adapts and self._n_brief_runs >= _CHANGES_TO_DEPEND
            self.latest, self._run, self._has_changed = distribution, 1, True
        after, grid = after or distribution, self.axis.grid
        if not are_same(after, before):
            self.axis = axis_of(self.name, after)
        if self.is_dependent and was_dependent:
            return self.axis.grid != grid
        return self.is_dependent != was_dependent or not are_same(after, before)

    def encode(self, value: Any, own: BaseDistribution) -> float:
        if not (self.is_dependent and isinstance(own, Numeric)):
            return self.axis.encode(value)
        position, grid = NumberAxis(own).encode(value), self.axis.grid
        if value in (own.low, own.high) and own.low < own.high:
            # Or the search would hope for more in the outer part of an end's cell.
            position = float(value == own.high)
        return position if grid is None else float(grid.position(grid.index(np.asarray(position))))

    @property
    def was_edited(self) -> bool:
        """Whether the user has changed its range, as opposed to another parameter."""
        return self._has_changed and self._n_brief_runs < _CHANGES_TO_DEPEND

    def is_held_back(self, value: Any, own: BaseDistribution) -> bool:
        """Whether the value lies at an end of its own range, and other ranges go further."""
        if not (isinstance(own, Numeric) and isinstance(self.axis, NumberAxis)):
            return False
        whole, place = self.axis.distribution, self.axis.encode(value)
        ends = [own.low] * (own.low > whole.low) + [own.high] * (own.high < whole.high)
        return any(abs(self.axis.encode(end) - place) < _AT_THE_END for end in ends)

    def has_left_behind(self, value: Any, own: BaseDistribution) -> bool:
        """Whether the value lies in a part of its range that the user has since cut off."""
        if not self._was_cut or self.is_dependent or self.axis.holds(value):
            return False
        # An enqueued value may never have been in range.
        return not isinstance(own, Numeric) or own.low <= value <= own.high


class Layout:
    """Every parameter and constraint seen so far. Names are strings, as a database makes them.

    A layout that ``adapts`` serves the search. One that does not keeps every trial, in
    the parameters' own units, for reports.
    """

    def __init__(self, *, adapts: bool = True) -> None:
        self._adapts = adapts
        self.parameters: dict[str, Parameter] = {}
        self.constraint_names: list[str] = []
        self._sightings: Counter[str] = Counter()
        self._n_admissions = 0

    @property
    def axes(self) -> dict[str, Axis]:
        return {name: parameter.axis for name, parameter in self.parameters.items()}

    @property
    def dependent_names(self) -> frozenset[str]:
        return frozenset(name for name, own in self.parameters.items() if own.is_dependent)

    def observe(self, trial: FrozenTrial) -> bool:
        """Take in a finished trial. Returns whether the space changed."""
        new_names = [name for name in constraints_of(trial) if name not in self.constraint_names]
        self.constraint_names += sorted(new_names)
        changed, admitted = bool(new_names), {}
        for key, distribution in trial.distributions.items():
            name = str(key)
            if name in self.parameters:
                changed |= _is_finite(distribution) and self.parameters[name].observe(distribution)
            elif not distribution.single() and _is_finite(distribution):
                self._sightings[name] += 1
                if self._sightings[name] > self._n_admissions // _FREE_ADMISSIONS:
                    admitted[name] = Parameter(name, distribution, adapts=self._adapts)
        # Storages differ in the order in which they return parameters.
        self.parameters.update(sorted(admitted.items()))
        self._n_admissions += bool(admitted)
        return changed or bool(admitted)

    def check_limits(self) -> None:
        check_limit("parameters", len(self.parameters))
        check_limit("choices in all", sum(n_choices(a.distribution) for a in self.axes.values()))

    def encode(self, params: Mapping[str, Any], own: Mapping[str, BaseDistribution]) -> np.ndarray:
        """The point of a trial with these parameters and distributions."""
        positions = {
            parameter.name: parameter.encode(value, own[key])
            for key, value in params.items()
            if (parameter := self.parameters.get(str(key)))
        }
        return np.array([positions.get(name, math.nan) for name in self.parameters])

    def pins(self, fixed: Mapping[str, Any]) -> dict[int, float]:
        positions = {
            axis: parameter.axis.encode(fixed[name])
            for axis, (name, parameter) in enumerate(self.parameters.items() if fixed else ())
            if name in fixed and not parameter.is_dependent
        }
        return {axis: position for axis, position in positions.items() if not math.isnan(position)}

    def has_left_behind(self, trial: FrozenTrial) -> bool:
        return any(
            parameter.has_left_behind(value, trial.distributions[key])
            for key, value in trial.params.items()
            if (parameter := self.parameters.get(str(key)))
        )


def _is_finite(distribution: BaseDistribution) -> bool:
    """An added or enqueued trial may bring a range that no sampler could draw from."""
    return not isinstance(distribution, Numeric) or math.isfinite(
        distribution.high - distribution.low
    )
