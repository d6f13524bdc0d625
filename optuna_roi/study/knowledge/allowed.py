"""Keeping to the settings that the user's function allows.

The search plans with the parameters that it expects the objective to ask for. A ``Plan`` then
checks each value that turns out otherwise.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
import optuna
from optuna.distributions import BaseDistribution

from optuna_roi.core.history import History
from optuna_roi.core.space import Space, filled
from optuna_roi.study.parameters.axes import Axis, axis_of
from optuna_roi.study.parameters.choices import choice_key

Allowed = Callable[[dict[str, Any]], bool]

# Rounds of random settings. The first are enough where one in a thousand is allowed, and are all
# that is spent while the neighbours of an allowed trial are left to try.
_ROUND, _FIRST_ROUNDS, _LAST_ROUNDS = 256, 16, 400
_MOST_NEIGHBOURS = 200


class _NotAskedYet(KeyError):
    pass


class _InUserFunction(Exception):
    """Carries an exception past the search, which would take some for a model's breakdown."""


@contextlib.contextmanager
def passing_on() -> Iterator[None]:
    """Let what the user's function raised within reach the user as it was."""
    try:
        yield
    except _InUserFunction as carrier:
        error = carrier.args[0]
        raise error from error.__cause__


class _Partial(dict[str, Any]):
    def __missing__(self, name: str) -> NoReturn:
        raise _NotAskedYet(name)


def verdict(allowed: Allowed, params: Mapping[str, Any]) -> bool | None:
    """None if the function looks up a parameter that the objective may still ask for."""
    try:
        return bool(allowed(_Partial(params)))
    except _NotAskedYet:
        return None


class Rule:
    """The function on points. ``given`` are the values that are not the sampler's to choose."""

    def __init__(
        self,
        allowed: Allowed,
        axes: Mapping[str, Axis],
        given: Mapping[str, Any],
        *,
        is_enqueued: bool,
    ) -> None:
        self.allowed, self.axes, self.given, self.is_enqueued = allowed, axes, given, is_enqueued
        self._error_settings: dict[str, Any] = dict(np.geterr())

    def params(self, point: np.ndarray) -> dict[str, Any]:
        pairs = zip(self.axes.items(), point.tolist(), strict=True)
        chosen = {name: axis.decode(place) for (name, axis), place in pairs if place == place}
        return chosen | dict(self.given)

    def __call__(self, point: np.ndarray) -> bool:
        try:
            # The models run with stricter settings than the user's function was written for.
            with np.errstate(**self._error_settings):
                return verdict(self.allowed, self.params(point)) is not False
        except Exception as error:
            raise _InUserFunction(error) from None

    def plan(
        self, point: np.ndarray, space: Space, history: History, rng: np.random.Generator
    ) -> tuple[np.ndarray, Plan]:
        """For this point, or for another if it is refused."""
        found = point if self(space.snap(point[None])[0]) else self._find(space, history, rng)
        if found is None and not self.is_enqueued:
            raise ValueError(
                f"allowed refused all of {_ROUND * (_FIRST_ROUNDS + _LAST_ROUNDS):,} random "
                f"settings of {', '.join(map(repr, self.axes))}. Check the function, narrow the "
                "ranges, or enqueue one allowed trial to start from."
            )
        point = point if found is None else found
        return point, Plan(self, self.params(space.snap(point[None])[0]), rng)

    def _find(self, space: Space, history: History, rng: np.random.Generator) -> np.ndarray | None:
        """An allowed point: a new one if possible."""
        repeat = None
        for points in self._candidates(space, history, rng):
            for point, snapped in zip(points, space.snap(points), strict=True):
                is_new = not history.holds(snapped)
                if (is_new or repeat is None) and self(snapped):
                    if is_new:
                        return point
                    repeat = point
        if repeat is not None or self.is_enqueued:
            return repeat
        for _ in range(_LAST_ROUNDS):
            points = rng.random((_ROUND, space.dimension))
            for point in itertools.compress(points, map(self, space.snap(points))):
                return point
        return None

    def _candidates(
        self, space: Space, history: History, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        from optuna_roi.generators.variation import mutate

        for _ in range(_FIRST_ROUNDS):
            yield rng.random((_ROUND, space.dimension))
        if history.size:
            parents = filled(history.points[rng.integers(history.size, size=_ROUND)])
            for step in np.geomspace(0.3, 1e-4, _FIRST_ROUNDS // 2):
                yield mutate(parents, space, rng, step)
            yield parents


class Plan:
    """The settings that one trial is bound for, kept allowed as the objective asks for them."""

    def __init__(self, rule: Rule, params: dict[str, Any], rng: np.random.Generator) -> None:
        self._rule, self._params, self._rng = rule, params, rng
        self._verdict = verdict(rule.allowed, params)

    @property
    def is_undecided(self) -> bool:
        return self._verdict is None

    def value(
        self, name: str, distribution: BaseDistribution, wanted: Any, so_far: Mapping[str, Any]
    ) -> Any:
        """The wanted value, or the nearest that leaves an allowed way to finish the trial."""
        base = self._params | dict(so_far)
        if self._verdict is not False and _are_alike(base | {name: wanted}, self._params):
            return wanted
        for changes in self._changes(name, axis_of(name, distribution), wanted, so_far):
            if (own := verdict(self._rule.allowed, base | changes)) is not False:
                self._params, self._verdict = base | changes, own
                return changes[name]
        if self._rule.is_enqueued:
            return wanted
        raise optuna.TrialPruned(f"allowed refused every value of {name!r} after {dict(so_far)}.")

    def planned(self, name: str, distribution: BaseDistribution) -> list[Any]:
        axis = axis_of(name, distribution)
        is_held = name in self._params and axis.holds(self._params[name])
        return [axis.nearest(self._params[name])] if is_held else []

    def _changes(
        self, name: str, axis: Axis, wanted: Any, so_far: Mapping[str, Any]
    ) -> Iterator[dict[str, Any]]:
        planned = self.planned(name, axis.distribution)
        neighbours = itertools.islice(axis.neighbours(wanted), _MOST_NEIGHBOURS)
        yield from ({name: value} for value in itertools.chain([wanted], planned, neighbours))
        open_names = self._params.keys() - so_far.keys() - self._rule.given.keys()
        axes = {key: own for key, own in self._rule.axes.items() if key in open_names}
        for _ in range(_ROUND * _FIRST_ROUNDS):
            yield {
                key: own.decode(self._rng.random()) for key, own in (axes | {name: axis}).items()
            }


def _are_alike(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return first.keys() == second.keys() and all(
        choice_key(value) == choice_key(second[name]) for name, value in first.items()
    )
