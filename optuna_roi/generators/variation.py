"""Points that come from no engine: space-filling ones, and neighbours of good ones."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import History, point_key
from optuna_roi.core.messages import EXPLORER_KEY, Label, Pending, Proposal, Request
from optuna_roi.core.space import Space, filled

# Nearest first, so that a repeat is changed as little as will make it new.
_NEIGHBOUR_STEPS = np.geomspace(1e-3, 0.5, 48)
# Listing a larger grid would cost more than a trial should.
_LARGEST_LISTED = 4096


@functools.lru_cache(maxsize=16)
def _strides(dimension: int) -> np.ndarray:
    primes = (n for n in itertools.count(2) if all(n % d for d in range(2, math.isqrt(n) + 1)))
    return np.sqrt(np.fromiter(primes, float, dimension)) % 1.0


def lattice_points(shift: np.ndarray, first: int, count: int) -> np.ndarray:
    """Richtmyer's sequence: any run of indices fills the cube evenly, and needs no state."""
    return (shift + np.arange(first, first + count)[:, None] * _strides(len(shift))) % 1.0


def latin_hypercube(rng: np.random.Generator, count: int, dimension: int) -> np.ndarray:
    strata = rng.random((count, dimension)).argsort(axis=0)
    return (strata + rng.random((count, dimension))) / count


def random_start(request: Request, n_missing: int, dimension: int) -> Proposal:
    count = max(1, min(request.limit, n_missing))
    return Proposal(request.rng.random((count, dimension)), Label(EXPLORER_KEY, [0] * count))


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


def running_points(pending: Sequence[Pending]) -> list[np.ndarray]:
    return [trial.point for trial in pending if trial.point is not None]


def first_unseen(
    candidates: np.ndarray, space: Space, history: History, running: Sequence[np.ndarray]
) -> int | None:
    taken = set(map(point_key, running))
    for index, point in enumerate(space.snap(candidates)):
        if not history.holds(point) and point_key(point) not in taken:
            return index
    return None


def unseen_neighbour(
    point: np.ndarray,
    space: Space,
    history: History,
    running: Sequence[np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """The point itself if it is new; else a near one that is, unless the space is used up."""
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
        return rng.random((64, space.dimension))
    axes = [grid.position(np.arange(grid.levels)) for grid in space.grids.values()]
    return rng.permutation(np.stack(np.meshgrid(*axes), axis=-1).reshape(size, -1))
