"""The operators of the steady-state genetic algorithm."""

from __future__ import annotations

import numpy as np

_MATING_POOL = 3
_MUTATION_RATE = 0.125
_BGA_STEPS = 0.1 * 0.5 ** np.arange(16)


def breed(
    rng: np.random.Generator, population: np.ndarray, count: int, blend: float, width: float
) -> np.ndarray:
    """Negative assortative mating, BLX-alpha crossover, and now and then a mutation."""
    drawn = population[rng.integers(len(population), size=(count, 1 + _MATING_POOL))]
    parents, offsets = drawn[:, 0], drawn[:, 1:] - drawn[:, :1]
    to_mates = offsets[np.arange(count), np.einsum("cmd,cmd->cm", offsets, offsets).argmax(axis=1)]
    children = (parents + rng.uniform(-blend, 1 + blend, parents.shape) * to_mates).clip(0.0, 1.0)
    mutants = rng.random(count) < _MUTATION_RATE
    children[mutants] = mutated(rng, children[mutants], width)
    return children


def mutated(rng: np.random.Generator, points: np.ndarray, width: float) -> np.ndarray:
    """The mutation of the breeder genetic algorithm (BGA), on one coordinate of each point."""
    count, dimension = points.shape
    steps = (rng.random((count, len(_BGA_STEPS))) < 1 / 16) @ _BGA_STEPS
    points = points.copy()
    axes = rng.integers(dimension, size=count)
    points[np.arange(count), axes] += np.copysign(width * steps, rng.random(count) - 0.5)
    return points.clip(0.0, 1.0)
