"""Foreseeing the parameters that a trial will end with, from those of the finished trials.

The objective may skip a parameter, or offer one value only, which Optuna then sets by itself.
Neither reaches the sampler in time, so both must be known before the trial begins.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optuna_roi.trials.axes import Axis, ChoiceAxis, Numeric
from optuna_roi.trials.choices import choice_key

Params = Mapping[str, Any]
Ends = tuple[Any, Any]

# The first trials are all kept, as they lie all over the space; of later ones, the surprises.
_FIRST_KEPT, _MOST_KEPT = 40, 160
# A parameter with so few values is this much likelier to be a switch than any other.
FEW_VALUES, _SWITCH_WEIGHT = 12, 4.0
_ABSENT, _SINGLE, _OPEN = range(3)


class _Example(NamedTuple):
    params: dict[str, Any]
    ranges: dict[str, BaseDistribution]

    def state(self, name: str) -> int:
        if name not in self.params:
            return _ABSENT
        return _SINGLE if self.ranges[name].single() else _OPEN


class _Leaf(NamedTuple):
    state: int
    examples: list[_Example]


class _Split(NamedTuple):
    """By whether ``name`` is the choice ``low``, or a number; none lay between the two ends."""

    name: str
    is_number: bool
    low: Any
    high: Any
    below: _Split | _Leaf
    above: _Split | _Leaf


class _End(NamedTuple):
    """An end of a range as a function of other parameters: a plane, or a curve along one."""

    names: list[str]
    weights: list[float]
    offset: float
    curve: tuple[np.ndarray, np.ndarray] | None = None

    def at(self, params: Params) -> float:
        if self.curve is not None:
            return float(np.interp(_number(params, self.names[0]), *self.curve))
        terms = zip(self.names, self.weights, strict=True)
        return self.offset + sum(weight * _number(params, name) for name, weight in terms)


class Share(float):
    """In the place of a value: where it will lie in whatever range the trial offers."""


class Forecast(NamedTuple):
    """The ``unsure`` parameters may well not be asked for."""

    params: dict[str, Any]
    unsure: set[str]


class Structure:
    """``constants`` have had one value in every trial. It follows from the trials alone."""

    def __init__(self) -> None:
        self._examples: list[_Example] = []
        self.constants: dict[str, Any] = {}
        # In an order in which each depends only on those before it, and on those that never vary.
        self._trees: dict[str, _Split | _Leaf] = {}
        self._ends: dict[str, tuple[_End, _End]] = {}
        self._shapes: dict[str, Any] = {}
        self._switch_names: list[str] = []
        self._is_stale = False

    @property
    def order(self) -> list[str]:
        """As the first trial asked, if its storage has kept that."""
        return [*self._examples[0].params] if self._examples else []

    @property
    def has_varying_ranges(self) -> bool:
        return bool(self._ends)

    def observe(self, trial: FrozenTrial) -> None:
        """The trial must have asked for all its parameters."""
        # In-memory trials are shared with the threads that are still filling them in.
        ranges = {str(name): own for name, own in dict(trial.distributions).items()}
        params = {str(n): value for n, value in dict(trial.params).items() if str(n) in ranges}
        example = _Example(params, ranges)
        if len(self._examples) < _FIRST_KEPT or self._is_surprise(example):
            self._examples.append(example)
            del self._examples[_FIRST_KEPT : _FIRST_KEPT + (len(self._examples) > _MOST_KEPT)]
            self._is_stale = True

    def _is_surprise(self, example: _Example) -> bool:
        self.learn()
        if example.params.keys() - self._shapes.keys() or any(
            _shape(example, name) != shape
            for name, shape in self._shapes.items()
            if name not in self._trees
        ):
            return True
        for name, tree in self._trees.items():
            leaf, is_sure = _descend(tree, example.params)
            if leaf.state != example.state(name) or not is_sure:
                return True
            if leaf.state == _SINGLE:
                expected = self._single_value(name, leaf, example.params)
                if choice_key(expected) != choice_key(example.params[name]):
                    return True
        return False

    def forecast(self, chosen: Params, settled: Params, axes: Mapping[str, Axis]) -> Forecast:
        """For a trial that has the ``settled`` values, and will get the ``chosen`` if it asks."""
        params, unsure = {**self.constants, **chosen, **settled}, set()
        for name, tree in self._trees.items():
            if name in settled:
                continue
            leaf, is_sure = _descend(tree, params)
            if not is_sure:
                unsure.add(name)
            if leaf.state == _ABSENT:
                params.pop(name, None)
            elif leaf.state == _SINGLE:
                params[name] = self._single_value(name, leaf, params)
            elif name in self._ends and name in params and name in axes:
                params[name] = _placed(params[name], axes[name], *self._range(name, params))
        shares = [name for name, value in params.items() if type(value) is Share]
        return Forecast(params | {name: axes[name].decode(params[name]) for name in shares}, unsure)

    def doubtful_names(self, forecast: Forecast) -> set[str]:
        """Under switches that no trial has had together, any that vary may stay away."""
        if not self._trees:
            return set()
        switches = self._switches(forecast.params)
        is_known = any(self._switches(example.params) == switches for example in self._examples)
        return forecast.unsure if is_known else set(self._trees)

    def _switches(self, params: Params) -> list[Hashable]:
        return [choice_key(params.get(name)) for name in self._switch_names]

    def _range(self, name: str, params: Params) -> Ends:
        low, high = (end.at(params) for end in self._ends[name])
        return (low, max(low, high)) if math.isfinite(low + high) else (-math.inf, math.inf)

    def _single_value(self, name: str, leaf: _Leaf, params: Params) -> Any:
        value = leaf.examples[-1].params[name]
        if name not in self._ends or all(own.params[name] == value for own in leaf.examples):
            return value
        low, _ = self._range(name, params)
        return value if math.isinf(low) else round(low) if isinstance(value, int) else low

    def learn(self) -> None:
        if not self._is_stale:
            return
        examples, self._is_stale = self._examples, False
        names = sorted({name for example in examples for name in example.params})
        shapes = {name: {_shape(example, name) for example in examples} for name in names}
        self._shapes = {name: _shape(examples[0], name) for name in names}
        known = [name for name in names if len(shapes[name]) == 1]
        first = examples[0]
        self.constants = {n: first.params[n] for n in known if first.state(n) == _SINGLE}
        known = [name for name in known if name not in self.constants]
        self._switch_names = [name for name in known if _has_few_values(first.ranges[name])]
        waiting = [name for name in names if len(shapes[name]) > 1]
        # A parameter that others depend on is there at least as often as they are.
        waiting.sort(key=lambda name: -sum(name in example.params for example in examples))
        self._trees, self._ends = {}, {}
        while waiting:
            name, ends = _next_explained(examples, waiting, known)
            self._trees[name] = _grow(examples, name, known)
            self._ends |= {name: ends} if ends else {}
            waiting.remove(name)
            known.append(name)


def _placed(value: Any, axis: Axis, low: float, high: float) -> Any:
    """Near enough for a plan; the trial checks the value that it really gets."""
    if isinstance(axis, ChoiceAxis) or not isinstance(value, float | int):
        return value
    own = axis.distribution
    if math.isinf(low) or (own.log and low <= 0):
        low, high = own.low, own.high
    if type(value) is Share:
        margin = (own.step or 0) / 2
        start, end = low - margin, high + margin
        is_log = own.log and start > 0
        value = start * (end / start) ** value if is_log else start + value * (end - start)
    value = min(max(value, low), high)
    return float(value) if own.step is None else axis.nearest(value)


def _shape(example: _Example, name: str) -> Hashable:
    own = example.ranges.get(name)
    if isinstance(own, Numeric):
        return own.low, own.high
    return own is not None and (choice_key(example.params[name]) if own.single() else True,)


def _has_few_values(own: BaseDistribution | None) -> bool:
    if not isinstance(own, Numeric):
        return True
    return own.step is not None and (own.high - own.low) / own.step < FEW_VALUES


def _number(params: Params, name: str) -> float:
    value = params.get(name)
    return float(value) if isinstance(value, float | int) else 0.0


def _descend(tree: _Split | _Leaf, params: Params) -> tuple[_Leaf, bool]:
    """The leaf, and whether the way there kept clear of numbers that no trial has had."""
    is_sure = True
    while isinstance(tree, _Split):
        if tree.name not in params:
            tree = tree.below
        elif tree.is_number:
            value = _number(params, tree.name)
            is_sure &= not tree.low < value < tree.high
            # In doubt the parameter is expected, or a branch might never be tried.
            leans_up = not (isinstance(tree.above, _Leaf) and tree.above.state != _OPEN)
            is_above = value >= tree.high or (value > tree.low and leans_up)
            tree = tree.above if is_above else tree.below
        else:
            tree = tree.above if choice_key(params[tree.name]) == tree.low else tree.below
    return tree, is_sure


def _grow(examples: list[_Example], name: str, known: Sequence[str]) -> _Split | _Leaf:
    """A decision tree on whether the parameter is absent, has one value, or has more."""
    states = np.array([example.state(name) for example in examples])
    commonest = int(np.bincount(states).argmax())
    splits = (
        [] if (states == commonest).all() else [_best_split(examples, states, n) for n in known]
    )
    gain, split = max(splits, key=lambda pair: pair[0], default=(0.0, None))
    if split is None or gain <= 0:
        return _Leaf(commonest, [own for own in examples if own.state(name) == commonest])
    *test, is_above = split
    sides = ([e for e, own in zip(examples, is_above, strict=True) if own == up] for up in (0, 1))
    return _Split._make([*test, *(_grow(side, name, known) for side in sides)])


def _best_split(
    examples: list[_Example], states: np.ndarray, name: str
) -> tuple[float, tuple[Any, ...] | None]:
    own = next((example.ranges[name] for example in examples if name in example.params), None)
    tests: list[tuple[Any, Any]]
    if isinstance(own, Numeric):
        values = np.array(
            [_number(e.params, name) if name in e.params else -np.inf for e in examples]
        )
        levels = np.unique(values)
        tests, are_above = [*itertools.pairwise(levels)], values >= levels[1:, None]
    else:
        keys = [choice_key(e.params[name]) if name in e.params else _Leaf for e in examples]
        tests = [(key, None) for key in dict.fromkeys(keys) if key is not _Leaf]
        are_above = np.array([[key == low for key in keys] for low, _ in tests])
    if not tests:
        return 0.0, None
    is_in = (states[:, None] == np.arange(3)).astype(float)
    above, total = are_above @ is_in, is_in.sum(axis=0)
    gains = _purity(above) + _purity(total - above) - _purity(total)
    # A split that gains nothing may still be the first half of an "either, but not both".
    gains = (gains + 1e-6) * (are_above.any(axis=1) & ~are_above.all(axis=1))
    best = int(gains.argmax())
    weight = _SWITCH_WEIGHT if _has_few_values(own) else 1.0
    return gains[best] * weight, (name, isinstance(own, Numeric), *tests[best], are_above[best])


def _purity(counts: np.ndarray) -> np.ndarray:
    return (counts**2).sum(axis=-1) / np.maximum(counts.sum(axis=-1), 1)


def _next_explained(
    examples: list[_Example], waiting: Sequence[str], known: Sequence[str]
) -> tuple[str, tuple[_End, _End] | None]:
    """The first whose range is constant or lies on a plane of the known, or else the first."""
    fallback = None
    for name in waiting:
        having = [example for example in examples if isinstance(example.ranges.get(name), Numeric)]
        if len({_shape(example, name) for example in having}) < 2:
            return name, None
        columns = np.array([[_number(example.params, n) for n in known] for example in having])
        bounds = np.array([_shape(example, name) for example in having], dtype=float)
        low, high = (_fit_end(known, columns, own) for own in bounds.T)
        if low.curve is None and high.curve is None:
            return name, (low, high)
        fallback = fallback or (name, (low, high))
    assert fallback is not None
    return fallback


@np.errstate(all="ignore")
def _fit_end(names: Sequence[str], columns: np.ndarray, ends: np.ndarray) -> _End:
    usable = np.flatnonzero(np.ptp(columns, axis=0) * (np.abs(columns).max(axis=0) < 1e100) > 0)
    if not np.ptp(ends) or not len(usable):
        return _End([], [], float(ends[-1]))
    for group in [*usable[:, None], usable]:
        system = np.c_[columns[:, group], np.ones(len(ends))]
        *weights, offset = solution = np.linalg.lstsq(system, ends, rcond=None)[0]
        # With no trial to spare, any plane would fit. Only "equal, but for a constant" is believed.
        is_tested = len(np.unique(system, axis=0)) > len(solution)
        is_plain = len(group) == 1 and math.isclose(abs(weights[0]), 1)
        if (is_tested or is_plain) and np.abs(system @ solution - ends).max() < 1e-9 * np.ptp(ends):
            return _End(
                [names[column] for column in group.tolist()], [*map(float, weights)], float(offset)
            )
    orders = columns.argsort(axis=0, kind="stable")
    column = min(usable.tolist(), key=lambda own: np.abs(np.diff(ends[orders[:, own]])).sum())
    order = orders[:, column]
    return _End([names[column]], [], 0.0, (columns[order, column], ends[order]))
