"""Where each kind of region of the default strategy starts, and with how large a population."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optuna_roi.search.history import History
from optuna_roi.search.messages import HILL, WIDE, ArmKey
from optuna_roi.search.space import Space, filled
from optuna_roi_adapters._common import standard_population

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_DOUBLINGS = 9


class Start(NamedTuple):
    center: np.ndarray
    spreads: np.ndarray
    population: int
    seeds: np.ndarray


def start_of(
    key: ArmKey,
    row: int,
    samples: Sequence[int],
    space: Space,
    history: History,
    rng: np.random.Generator,
) -> Start:
    """The start of the arm ``key``, whose root is ``row``, given the explorer's samples."""
    center, seeds = filled(history.points[row]), np.empty(0, dtype=int)
    if key.kind == HILL:
        seeds, spread = np.array([row]), _hill_spread(row, samples, space, history)
        growth = 1 + 0.15 * key.level
    elif key.kind == WIDE:
        center, spread = rng.uniform(0.2, 0.8, space.dimension), 0.25
        growth = 2.0 ** min(1 + key.level, _MOST_DOUBLINGS)
    else:
        # Successive levels cover the sizes from 0.003 to 0.1 evenly, on a log scale.
        spread = 0.1 * 0.03 ** (key.level * _GOLDEN % 1)
        center = (center + spread * rng.standard_normal(space.dimension)).clip(0.0, 1.0)
        growth = (2 + key.level) ** (0.7 * rng.random())
    population = int(growth * standard_population(space.dimension))
    return Start(center, np.maximum(spread, 0.5 * space.cell_widths), population, seeds)


def root_to_surround(ranked: np.ndarray, level: int) -> int:
    """One of the eight best tops: the very best half of the time."""
    return int(ranked[int(min(len(ranked), 8) * (level * math.sqrt(2) % 1) ** 3)])


def _hill_spread(row: int, samples: Sequence[int], space: Space, history: History) -> float:
    """A hill is taken to be about as wide as the gaps between the samples around it."""
    offsets = space.embed(history.points[list(samples)]) - space.embed(history.points[[row]])
    squares = np.einsum("ij,ij->i", offsets, offsets)
    squares = squares[squares > 0]
    if not len(squares):
        return 0.2
    rank = min(2, len(squares) - 1)
    gap = math.sqrt(np.partition(squares, rank)[rank] / space.dimension)
    return min(max(0.5 * gap, 1e-6), 0.3)
