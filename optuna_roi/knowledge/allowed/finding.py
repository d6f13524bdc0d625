"""Finding allowed points where random ones nearly never are: sums, orders and thin slabs."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from optuna_roi.core.request import Allows
from optuna_roi.core.space import Space

# The diagonal is fine enough to cross a slab of a thousandth of the range.
_ON_DIAGONAL, ROUND, _PATTERNED_ROUNDS = 2048, 256, 24
# Steps of a walk for each axis, up to a limit, and how often a refused step is shortened.
_STEPS_PER_AXIS, _MOST_STEPS, _SHORTENINGS = 4, 64, 6
# To a millionth of the way. The best setting often lies on the rule's edge.
_HALVINGS = 20


def patterns(
    names: Sequence[str], asked: Sequence[str], rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Batches of points with equal, small, large or sorted values, and of corners."""
    dimension = len(names)
    places = {name: place for place, name in enumerate(asked)}
    orders = [
        sorted(range(dimension), key=lambda axis: _natural(names[axis])),
        sorted(range(dimension), key=lambda axis: places.get(names[axis], 0)),
    ]
    stems = np.unique([re.sub(r"\d+", "", name) for name in names], return_inverse=True)[1]
    for turn in range(_PATTERNED_ROUNDS):
        order, points = np.array(orders[turn % 2]), np.empty((ROUND, dimension))
        # Families of names, such as w0 to w9, may each have a rule of their own.
        families = stems[order] if turn % 4 > 1 else np.zeros(dimension)
        for family in np.unique(families):
            axes = order[families == family]
            points[:, axes] = _drawn_patterns(len(axes), rng)
        yield points
        if not turn:
            yield np.tile(rng.permutation(np.linspace(0, 1, _ON_DIAGONAL))[:, None], dimension)


def _natural(name: str) -> list[tuple[int, str]]:
    """So that x2 comes before x10."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"(\d+)", name)]


def _drawn_patterns(size: int, rng: np.random.Generator) -> np.ndarray:
    draws, levels = rng.random((ROUND, size)), rng.random((ROUND, 1))
    kinds = [
        np.sort(draws, axis=1),
        (np.arange(size) + levels) / size,
        draws * levels**3,
        draws / draws.sum(axis=1, keepdims=True),
        np.tile(levels, size),
        draws < levels,
    ]
    points = np.array(kinds)[rng.integers(len(kinds), size=ROUND), np.arange(ROUND)]
    return np.where(rng.random((ROUND, 1)) < 0.5, points, 1 - points)


def walk(allows: Allows, anchors: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
    """From one of the allowed ``anchors``, by hit-and-run steps that shrink when refused."""
    point, axes = anchors[rng.integers(len(anchors))], np.eye(space.dimension)
    for _ in range(min(_STEPS_PER_AXIS * space.dimension, _MOST_STEPS)):
        first, second = axes[rng.integers(space.dimension, size=2)]
        one, other = anchors[rng.integers(len(anchors), size=2)]
        # One axis keeps an order, a trade keeps a sum, and two anchors lie along any slab.
        direction = (first, first - second, one - other)[rng.integers(3)]
        is_moving = np.abs(direction) > 1e-12
        if not is_moving.any():
            continue
        limits = (np.array([[0.0], [1.0]]) - point[is_moving]) / direction[is_moving]
        low, high = limits.min(axis=0).max(), limits.max(axis=0).min()
        for _ in range(_SHORTENINGS):
            length = low + rng.random() * (high - low)
            if allows(moved := (point + length * direction).clip(0.0, 1.0)):
                point = moved
                break
            low, high = (low, length) if length > 0 else (length, high)
    return point


def towards(allows: Allows, inside: np.ndarray, goal: np.ndarray, space: Space) -> np.ndarray:
    """As near to the refused ``goal`` as a straight way from the allowed ``inside`` leads."""
    for axis in space.categorical:
        if allows(switched := np.where(np.arange(len(goal)) == axis, goal, inside)):
            inside = switched
    goal = np.where(space.choices, inside, goal)
    for _ in range(_HALVINGS):
        middle = (inside + goal) / 2
        inside, goal = (middle, goal) if allows(middle) else (inside, middle)
    return inside
