"""The search space that a study's trials imply, which changes as they come in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optuna_roi.study.axes import Axis, Numeric, are_comparable, hull
from optuna_roi.study.storage import constraints_of, contains

# A narrower range that holds for this many trials in a row is taken as the user's new range.
_TRIALS_TO_NARROW = 5


@dataclass
class _Range:
    axis: Axis
    latest: BaseDistribution
    run: int = 1
    has_varied: bool = False
    has_narrowed: bool = False


class Layout:
    """Every parameter and constraint seen so far. A parameter's axis spans all its ranges."""

    def __init__(self, *, narrows: bool = True) -> None:
        self._narrows = narrows
        self._ranges: dict[str, _Range] = {}
        self.constraint_names: list[str] = []

    @property
    def axes(self) -> dict[str, Axis]:
        return {name: known.axis for name, known in self._ranges.items()}

    def steady_distributions(self) -> dict[str, BaseDistribution]:
        return {name: known.latest for name, known in self._ranges.items() if not known.has_varied}

    def observe(self, trial: FrozenTrial) -> bool:
        """Take in a finished trial. Returns whether the space changed."""
        new_names = [name for name in constraints_of(trial) if name not in self.constraint_names]
        self.constraint_names += sorted(new_names)
        changed = bool(new_names)
        # Storages differ in the order in which they return parameters.
        for name, distribution in sorted(trial.distributions.items()):
            known = self._ranges.get(name)
            if known is not None:
                changed |= self._update(known, distribution)
            elif not distribution.single():
                self._ranges[name] = _Range(Axis(distribution), distribution)
                changed = True
        return changed

    def _update(self, known: _Range, distribution: BaseDistribution) -> bool:
        before = known.axis.distribution
        if distribution == known.latest:
            known.run += 1
            # Only once: a range that depends on another parameter would flip back and forth.
            if known.run != _TRIALS_TO_NARROW or known.has_narrowed or not self._narrows:
                return False
            known.has_narrowed = distribution != before
            after = distribution
        else:
            known.latest, known.run, known.has_varied = distribution, 1, True
            after = distribution
            if isinstance(before, Numeric) and isinstance(after, Numeric):
                after = hull(before, after) if are_comparable(before, after) else after
        if after == before:
            return False
        known.axis = Axis(after)
        return True

    def encode(self, params: Mapping[str, Any], own: Mapping[str, BaseDistribution]) -> np.ndarray:
        """The point of a trial with these parameters and distributions."""
        point = np.full(len(self._ranges), np.nan)
        for index, (name, known) in enumerate(self._ranges.items()):
            if name in params and (
                not known.has_varied or are_comparable(own[name], known.axis.distribution)
            ):
                point[index] = known.axis.encode(params[name])
        return point

    def has_left_behind(self, trial: FrozenTrial) -> bool:
        """Whether the trial lies in a part of some range that the user has since cut off."""
        for name, known in self._ranges.items():
            now = known.axis.distribution
            if known.has_narrowed and name in trial.params and isinstance(now, Numeric):
                value, own = trial.params[name], trial.distributions[name]
                is_own = are_comparable(own, now) and contains(own, value)
                if is_own and not now.low <= value <= now.high:
                    return True
        return False
