"""One parameter as an axis of the unit cube."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from optuna_roi.core.space import Grid

Numeric = FloatDistribution | IntDistribution
# Finer grids than this are searched as if continuous, and rounded only when decoded.
_MOST_LEVELS = 10**9


class Axis:
    def __init__(self, distribution: BaseDistribution) -> None:
        self.distribution = distribution
        self.grid: Grid | None = None
        if isinstance(distribution, CategoricalDistribution):
            self.grid = Grid(len(distribution.choices), categorical=True)
            return
        if not isinstance(distribution, Numeric):
            raise TypeError(f"ROISampler cannot sample from {distribution!r}.")
        self._numeric = distribution
        low, high, step = distribution.low, distribution.high, distribution.step
        if not math.isfinite(high - low):
            raise ValueError(f"ROISampler needs a finite range, not {distribution!r}.")
        if step is not None and (high - low) / step < _MOST_LEVELS:
            first = int(low) if distribution.log else None
            self.grid = Grid(round((high - low) / step) + 1, first=first)
        self._start, end = (math.log(low), math.log(high)) if distribution.log else (low, high)
        self._width = end - self._start

    def encode(self, value: Any) -> float:
        """The position of a value; one out of range lands on the nearer bound."""
        if self.grid is not None and self.grid.categorical:
            return (self.distribution.to_internal_repr(value) + 0.5) / self.grid.levels
        numeric = self._numeric
        value = min(max(float(value), numeric.low), numeric.high)
        if self.grid is not None and numeric.step is not None:
            return float(self.grid.position(round((value - numeric.low) / numeric.step)))
        if not self._width:
            return 0.5
        return ((math.log(value) if numeric.log else value) - self._start) / self._width

    def decode(self, position: float) -> Any:
        index = None if self.grid is None else int(self.grid.index(np.asarray(position)))
        if self.grid is not None and self.grid.categorical and index is not None:
            return self.distribution.to_external_repr(index)
        numeric = self._numeric
        if index is not None and numeric.step is not None:
            return min(numeric.low + index * numeric.step, numeric.high)
        if position <= 0 or position >= 1:
            return numeric.low if position <= 0 else numeric.high
        value = self._start + position * self._width
        return nearest_value(numeric, math.exp(value) if numeric.log else value)


def nearest_value(distribution: Numeric, value: float) -> Any:
    """The closest value that the distribution allows, as a Python int or float."""
    low, high, step = distribution.low, distribution.high, distribution.step
    if step is not None:
        value = low + round((value - low) / step) * step
    value = min(max(value, low), high)
    return int(value) if isinstance(distribution, IntDistribution) else float(value)


def are_comparable(first: BaseDistribution, second: BaseDistribution) -> bool:
    """Whether two distributions differ at most in their range and step."""
    if isinstance(first, Numeric) and isinstance(second, Numeric):
        return type(first) is type(second) and first.log == second.log
    return first == second


def hull(first: Numeric, second: Numeric) -> Numeric:
    """A distribution that holds the values of both."""
    low, high = min(first.low, second.low), max(first.high, second.high)
    if isinstance(first, IntDistribution) and isinstance(second, IntDistribution):
        common = math.gcd(first.step, second.step, first.low - second.low)
        return IntDistribution(int(low), int(high), log=first.log, step=common)
    step = first.step if first.step == second.step else None
    if step is not None:
        offset = (first.low - second.low) / step
        if abs(offset - round(offset)) > 1e-8:
            step = None
    return FloatDistribution(low, high, log=first.log, step=step)
