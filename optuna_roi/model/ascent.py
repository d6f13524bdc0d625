"""Neighbours of given points, and an ascent through them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from optuna_roi.core.request import Mapper, Request
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import Space, filled

# Candidates per source and round; more gave no better picks.
BATCH = 64
# As shares of a range: from a jump across a hill down to what the global surrogate resolves.
STEPS = (0.3, 0.15, 0.08, 0.04, 0.02)
# Starts of an ascent. More only cost time.
STARTS = 4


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
    acquire: Mapper, points: np.ndarray, request: Request, steps: Sequence[float] = STEPS
) -> tuple[np.ndarray, np.ndarray]:
    """Each start climbs by keeping the best of its mutants. Returns the ends and their values.

    ``acquire`` gets whole rounds of candidates, each with one for every start, in their order.
    """
    count, n_rounds = len(points), max(BATCH // len(points), 8)
    for step in steps:
        candidates = mutate(np.tile(points, (n_rounds, 1)), request.space, request.rng, step)
        candidates[:count] = points
        values = acquire(candidates).reshape(n_rounds, count)
        for start in range(count if request.allows else 0):
            order = np.argsort(-values[:, start], kind="stable")
            n_refused = request.first_allowed(candidates[order * count + start])
            values[order[:n_refused], start] += RULED_OUT
        points = candidates[values.argmax(axis=0) * count + np.arange(count)]
    return points, values.max(axis=0)


def best_starts(acquire: Mapper, points: np.ndarray, request: Request) -> np.ndarray:
    """The best candidates for an ascent. Those that the user allows go first."""
    points = points[np.argsort(-acquire(points))]
    if request.allows is not None:
        allowed = itertools.compress(points, map(request.allows, request.snap(points)))
        points = np.vstack([*itertools.islice(allowed, STARTS), points])
    return points[:STARTS]
