"""One parameter as an axis of the unit cube."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from optuna_roi.core.space import HAIR, MOST_LEVELS, THICKEST_HAIR, Grid
from optuna_roi.trials.choices import choice_key, distinct_choices, is_scale

Numeric = FloatDistribution | IntDistribution
# On a log scale the low cells stay coarse, so the limit of levels is what a float can count.
_MOST_LOG_LEVELS = 2**53

# As shares of a continuous range: far enough from a repeat to tell something new.
_NUDGES = np.geomspace(1e-3, 1, 100).tolist()

# The plain types come first, as they are quicker to test.
_NUMBERS = (float, int, Real)


class ChoiceAxis:
    def __init__(self, distribution: CategoricalDistribution) -> None:
        self.distribution = distribution
        distinct = distinct_choices(distribution.choices)
        self._choices = list(distinct.values())
        self._places = {key: place for place, key in enumerate(distinct)}
        self.size = len(distinct)
        self.grid = Grid(self.size, categorical=not is_scale(self._choices), listed=True)

    def holds(self, value: Any) -> bool:
        return choice_key(value) in self._places

    def encode(self, value: Any) -> float:
        return (self._places.get(choice_key(value), math.nan) + 0.5) / self.size

    def decode(self, position: float) -> Any:
        return self._choices[min(int(position * self.size), self.size - 1)]

    def nearest(self, value: Any) -> Any:
        """Its own object for a value that it holds."""
        return self._choices[self._places[choice_key(value)]]

    def neighbours(self, value: Any) -> Iterator[Any]:
        """The other choices, nearest first."""
        place = self._places[choice_key(value)]
        return (self._choices[other] for other in _outwards(place, self.size))


class NumberAxis:
    def __init__(self, distribution: Numeric) -> None:
        self.distribution = distribution
        low, high, step = distribution.low, distribution.high, distribution.step
        self._start, end = (math.log(low), math.log(high)) if distribution.log else (low, high)
        self._width = end - self._start
        self.grid: Grid | None = None
        self.size = math.inf
        self._inside = low, high
        if step is None:
            self._inside = self._just_inside(low, high), self._just_inside(high, low)
        elif math.isfinite(steps := (high - low) / step):
            self.size = round(steps) + 1
            if self.size < (_MOST_LOG_LEVELS if distribution.log else MOST_LEVELS):
                self.grid = Grid(int(self.size), first=int(low) if distribution.log else None)

    def _just_inside(self, end: float, other: float) -> float:
        hair = min(HAIR * abs(self._width) * (end if self.distribution.log else 1), THICKEST_HAIR)
        moved = end + math.copysign(hair, other - end)
        return math.nextafter(end, other) if moved == end else moved

    def holds(self, value: Any) -> bool:
        return _is_number(value) and self.distribution.low <= value <= self.distribution.high

    def encode(self, value: Any) -> float:
        """The position of a value; one out of range lands on the nearer bound."""
        numeric, (low, high) = self.distribution, self._inside
        if not _is_number(value):
            return math.nan
        if self.grid is not None and numeric.step is not None:
            cell = round((min(max(value, low), high) - low) / numeric.step)
            return float(self.grid.position(np.asarray(float(cell))))
        if not self._width:
            return 0.5
        if not low < value < high:
            return float(value >= high)
        return ((math.log(value) if numeric.log else value) - self._start) / self._width

    def decode(self, position: float) -> Any:
        numeric = self.distribution
        if self.grid is not None and self.grid.first is None:  # NumPy is slow on one number.
            return self._on_step(min(max(int(position * self.size), 0), self.grid.levels - 1))
        if self.grid is not None:
            return self._on_step(int(self.grid.index(np.asarray(position))))
        if position <= 0 or position >= 1:
            return self.nearest(numeric.low if position <= 0 else numeric.high)
        value = self._start + position * self._width
        return self.nearest(math.exp(min(value, math.log(numeric.high))) if numeric.log else value)

    def nearest(self, value: Any) -> Any:
        """The closest value that the distribution allows, as a Python int or float."""
        value = min(max(value, self._inside[0]), self._inside[1])
        return float(value) if self.size == math.inf else self._on_step(self._cell_of(value))

    def neighbours(self, value: Any) -> Iterator[Any]:
        """Other values, nearest first. The next steps count only if a float can tell them apart."""
        if self.size < math.inf and value + (self.distribution.step or 0) * 1.0 != float(value):
            yield from map(self._on_step, _outwards(self._cell_of(value), int(self.size)))
        position = self.encode(value)
        for step in _NUDGES if self.grid is None else ():
            yield from (self.decode(position + step), self.decode(position - step))

    def _cell_of(self, value: float) -> int:
        return round((value - self.distribution.low) / (self.distribution.step or 1))

    def _on_step(self, cell: int) -> Any:
        low, high, step = self.distribution.low, self.distribution.high, self.distribution.step
        value = min(low + cell * (step or 1), high)
        if isinstance(self.distribution, FloatDistribution):
            return float(value)
        # Optuna stores an integer as a float, which may round a huge one out of its range.
        stored = float(value)
        if not low <= stored <= high:
            stored = math.nextafter(stored, -math.inf if stored > high else math.inf)
        return int(stored) if low <= stored <= high else int(value)


Axis = ChoiceAxis | NumberAxis


def axis_of(name: str, distribution: BaseDistribution) -> Axis:
    if isinstance(distribution, CategoricalDistribution):
        return ChoiceAxis(distribution)
    if not isinstance(distribution, Numeric):
        raise TypeError(f"ROISampler cannot sample {name!r} from {distribution!r}.")
    if not math.isfinite(distribution.high - distribution.low):
        raise ValueError(f"ROISampler needs a finite range for {name!r}, not {distribution!r}.")
    return NumberAxis(distribution)


def n_choices(distribution: BaseDistribution) -> int:
    return len(distribution.choices) if isinstance(distribution, CategoricalDistribution) else 0


def _is_number(value: Any) -> bool:
    return isinstance(value, _NUMBERS) and value == value


def _outwards(place: int, size: int) -> Iterator[int]:
    for distance in range(1, size):
        yield from (other for other in (place + distance, place - distance) if 0 <= other < size)


def are_same(first: BaseDistribution, second: BaseDistribution) -> bool:
    """Like ``==``, which is slow on long lists and takes a stored tuple for another choice."""
    if type(first) is type(second) in (FloatDistribution, IntDistribution):
        return first.__dict__ == second.__dict__
    if isinstance(first, CategoricalDistribution) and isinstance(second, CategoricalDistribution):
        try:
            if first.choices == second.choices:
                return True
        except ValueError:  # Arrays as choices.
            pass
        return [*map(choice_key, first.choices)] == [*map(choice_key, second.choices)]
    return first == second


def union(first: BaseDistribution, second: BaseDistribution) -> BaseDistribution | None:
    """A distribution that holds the values of both, unless their kinds or scales differ."""
    if isinstance(first, CategoricalDistribution) and isinstance(second, CategoricalDistribution):
        known = set(map(choice_key, first.choices))
        added = [choice for choice in second.choices if choice_key(choice) not in known]
        # The constructor would warn once more about every unusual choice.
        united = CategoricalDistribution([None])
        united.choices = (*first.choices, *added)
        return united
    if not (isinstance(first, Numeric) and isinstance(second, Numeric)):
        return None
    if type(first) is not type(second) or first.log != second.log:
        return None
    low, high = min(first.low, second.low), max(first.high, second.high)
    if isinstance(first, IntDistribution) and isinstance(second, IntDistribution):
        common = math.gcd(first.step, second.step, first.low - second.low)
        return IntDistribution(int(low), int(high), log=first.log, step=common)
    if not math.isfinite(high - low):
        return None
    hull = FloatDistribution(low, high, log=first.log)
    if first.step is not None and first.step == second.step:
        offset = (first.low - second.low) / first.step
        if math.isfinite(offset) and abs(offset - round(offset)) < 1e-8:
            # Set afterwards, as the constructor would cut off a last step that rounding shortens.
            hull.step = first.step
    return hull
