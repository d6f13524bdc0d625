"""Neighbours of given points, an ascent through them, and the guard against repeating one."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from optuna_roi.core.history import History, point_key
from optuna_roi.core.messages import Request
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import Space, filled

# Candidates per source and round; more gave no better picks.
BATCH = 64
# As shares of a range: from a jump across a hill down to what the global surrogate resolves.
STEPS = (0.3, 0.15, 0.08, 0.04, 0.02)
# Starts of an ascent. More only cost time.
STARTS = 4
# Nearest first, so that a repeat is changed as little as will make it new.
_NEIGHBOUR_STEPS = np.geomspace(1e-3, 0.5, 48)
# Listing a larger grid would cost more than a trial should.
_LARGEST_LISTED = 4096
# Against a squared distance. It outweighs any move along an axis that has a say in the cost.
_EXCESS_WEIGHT = 5.0
# An expected improvement needs some deviation.
_LEAST_CURIOSITY = 0.05
# A value this near to a bound, or in a last cell, lies on it. Bounds pay if the best trials' values
# do so by this share more often than by chance.
_RIM, _TELLING_EXCESS = 0.05, 0.2

Acquire = Callable[[np.ndarray], np.ndarray]


def mutate(
    parents: np.ndarray,
    space: Space,
    rng: np.random.Generator,
    step: float | np.ndarray,
    changes: float = 1.0,
) -> np.ndarray:
    """Change one axis of each parent and about ``changes`` more; a grid axis by a cell at least."""
    count, dimension = parents.shape
    fresh = rng.random(parents.shape)
    parents = filled(parents, fresh)
    chosen = rng.random(parents.shape) < changes / dimension
    chosen[np.arange(count), rng.integers(dimension, size=count)] = True
    steps = step * rng.standard_normal(parents.shape)
    moved = parents + np.copysign(np.maximum(np.abs(steps), space.cell_widths), steps)
    # A category changes to any other, so a switch always flips.
    axes, widths = space.categorical, space.cell_widths[space.categorical]
    next_cells = (np.floor(np.minimum(parents[:, axes], 1 - widths / 2) / widths) + 1) * widths
    moved[:, axes] = (next_cells + (1 - widths) * rng.random(next_cells.shape)) % 1.0
    return np.where(chosen, moved.clip(0.0, 1.0), parents)


def ascend(
    acquire: Acquire,
    points: np.ndarray,
    space: Space,
    rng: np.random.Generator,
    steps: Sequence[float] = STEPS,
) -> tuple[np.ndarray, np.ndarray]:
    """Each start climbs by keeping the best of its mutants. Returns the ends and their values.

    ``acquire`` gets whole rounds of candidates, each with one for every start, in their order.
    """
    count, n_rounds = len(points), max(BATCH // len(points), 8)
    for step in steps:
        candidates = mutate(np.tile(points, (n_rounds, 1)), space, rng, step)
        candidates[:count] = points
        values = acquire(candidates).reshape(n_rounds, count)
        for start in range(count if space.knowledge.allows else 0):
            order = np.argsort(-values[:, start], kind="stable")
            values[order[: space.first_allowed(candidates[order * count + start])], start] += (
                RULED_OUT
            )
        points = candidates[values.argmax(axis=0) * count + np.arange(count)]
    return points, values.max(axis=0)


def best_starts(acquire: Acquire, points: np.ndarray, space: Space) -> np.ndarray:
    """The best candidates for an ascent. Those that the user allows go first."""
    points, allows = points[np.argsort(-acquire(points))], space.knowledge.allows
    if allows is not None:
        allowed = itertools.compress(points, map(allows, space.snap(points)))
        points = np.vstack([*itertools.islice(allowed, STARTS), points])
    return points[:STARTS]


def affordable(point: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
    """The point itself, or if it would cost too much a near one that does not."""
    prices = space.knowledge.prices
    if prices is None or not prices.excesses(snapped := space.snap(point[None]))[0]:
        return point
    origin, is_choice = filled(snapped), np.greater(space.choices, 0)

    def closeness(points: np.ndarray) -> np.ndarray:
        points = space.snap(points)
        gaps = filled(points) - origin
        squares = np.where(is_choice, gaps != 0, gaps**2).sum(axis=1)
        return -squares - _EXCESS_WEIGHT * prices.excesses(points)

    return ascend(closeness, point[None], space, rng)[0][0]


def curiosity(space: Space, history: History | None = None) -> Acquire:
    """A factor on a model's deviations: 1 in the middle of the space, and all but 0 in a corner.

    A model doubts the bounds most, yet most of what a trial there could reveal lies outside. So
    it goes there only for what it expects, unless a ``history``'s best three show that they pay.
    """
    axes, weight = space.ordered, 1 / space.dimension
    if history is not None:
        best = filled(history.points[history.ranked(range(history.size))[:3]])
        rims = np.maximum(space.cell_widths[axes], _RIM)
        excesses = (np.abs(best[:, axes] - 0.5) > 0.5 - rims) - np.minimum(2 * rims, 1)
        weight *= np.interp(excesses.sum() / max(excesses.size, 1), (0, _TELLING_EXCESS), (1, 0))

    def factor(points: np.ndarray) -> np.ndarray:
        squares = (2 * points[:, axes] - 1) ** 2
        return np.maximum(1 - weight * np.einsum("ij,ij->i", squares, squares), _LEAST_CURIOSITY)

    return factor


def first_unseen(
    candidates: np.ndarray, space: Space, history: History, running: Sequence[np.ndarray]
) -> int | None:
    """The first that is new, and that the user allows."""
    taken, allows = set(map(point_key, running)), space.knowledge.allows
    for index, point in enumerate(space.snap(candidates)):
        if (
            not history.holds(point)
            and point_key(point) not in taken
            and (not allows or allows(point))
        ):
            return index
    return None


def unseen_neighbour(
    point: np.ndarray, space: Space, history: History, request: Request
) -> np.ndarray:
    """The point itself if it is new; else a near one that is, unless the space is used up."""
    running, rng = request.running, request.rng
    if first_unseen(point[None], space, history, running) is None:
        steps = _NEIGHBOUR_STEPS[:, None]
        near = mutate(np.tile(point, (len(steps), 1)), space, rng, steps)
        for candidates in (near, _far_candidates(space, history.size, rng)):
            index = first_unseen(candidates, space, history, running)
            if index is not None:
                return candidates[index]
    return point


def _far_candidates(space: Space, n_seen: int, rng: np.random.Generator) -> np.ndarray:
    """Random points; on a small grid that is filling up, all of it, so that none is missed."""
    size = math.prod(grid.levels for grid in space.grids.values())
    if len(space.continuous) or not size / 8 < n_seen < 2 * size or size > _LARGEST_LISTED:
        return rng.random((BATCH, space.dimension))
    axes = [grid.position(np.arange(grid.levels)) for grid in space.grids.values()]
    return rng.permutation(np.stack(np.meshgrid(*axes), axis=-1).reshape(size, -1))
