"""Where each kind of region of the default strategy starts, and with how large a population."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import FRESH, HILL, WIDE, ArmKey
from optuna_roi.core.space import Space, filled
from optuna_roi.search.regions.archive import N_ELITE
from optuna_roi.search.regions.retirement import CONVERGED_RADIUS
from optuna_roi_adapters.toolkit import standard_population

GOLDEN = (math.sqrt(5) - 1) / 2
# As in IPOP-CMA-ES, as is the start of a wide region, away from the walls.
_MOST_DOUBLINGS = 9
_WIDE_SPREAD = 0.25
# Slow, since a hill's population is paid for again on every hill.
_HILL_GROWTH = 0.15
# The ripples around an optimum may have any size, so successive levels cover 0.003 to 0.1
# evenly on a log scale, with populations both small and large.
_WIDEST_AROUND, _AROUND_RANGE, _AROUND_GROWTH = 0.1, 0.03, 0.7


class Start(NamedTuple):
    center: np.ndarray
    spreads: np.ndarray
    population: int
    seeds: np.ndarray


def start_of(
    key: ArmKey,
    row: int,
    spread: float,
    space: Space,
    history: History,
    rng: np.random.Generator,
) -> Start:
    """The start of the arm ``key``, whose root is ``row``. Only a hill takes ``spread``."""
    center, seeds = filled(history.points[row]), np.empty(0, dtype=int)
    if key.kind == HILL:
        seeds, growth = np.array([row]), 1 + _HILL_GROWTH * key.level
    elif key.kind == WIDE:
        center, spread = rng.uniform(_WIDE_SPREAD, 1 - _WIDE_SPREAD, space.dimension), _WIDE_SPREAD
        growth = 2.0 ** min(1 + key.level, _MOST_DOUBLINGS)
    elif key.kind == FRESH:
        center, spread, growth = rng.random(space.dimension), _WIDEST_AROUND, 1.0
    else:
        spread = _WIDEST_AROUND * _AROUND_RANGE ** (key.level * GOLDEN % 1)
        center = (center + spread * rng.standard_normal(space.dimension)).clip(0.0, 1.0)
        growth = (2 + key.level) ** (_AROUND_GROWTH * rng.random())
    population = int(growth * standard_population(space.dimension))
    return Start(center, np.maximum(spread, 0.5 * space.cell_widths), population, seeds)


def root_to_surround(ranked: np.ndarray, level: int) -> int:
    """One of the best tops: the very best half of the time."""
    return int(ranked[int(min(len(ranked), N_ELITE) * (level * math.sqrt(2) % 1) ** 3)])


def hill_spread(row: int, samples: Sequence[int], space: Space, history: History) -> float:
    """A hill is taken to be about as wide as the gaps between the samples around it."""
    offsets = space.embed(history.points[list(samples)]) - space.embed(history.points[[row]])
    squares = np.einsum("ij,ij->i", offsets, offsets)
    squares = squares[squares > 0]
    if not len(squares):
        return _WIDE_SPREAD
    rank = min(2, len(squares) - 1)
    gap = math.sqrt(np.partition(squares, rank)[rank] / space.dimension)
    return min(max(gap / 2, CONVERGED_RADIUS), _WIDE_SPREAD)
