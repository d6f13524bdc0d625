"""The finest detail that a report tells apart."""

from __future__ import annotations

import math

import numpy as np

# A length in the unit cube.
CELL = 2e-3
# So many stay in the processor's cache.
_ROWS_AT_ONCE = 2000


def cells_of(features: np.ndarray) -> np.ndarray:
    """A number for the small cell in which each point lies."""
    weights = np.sqrt(np.arange(2, features.shape[1] + 2) + math.pi)
    pieces = np.array_split(features, 1 + len(features) // _ROWS_AT_ONCE)
    return np.concatenate([(np.floor(own / CELL + 0.37) * weights).sum(axis=1) for own in pieces])


def thinned(features: np.ndarray) -> np.ndarray:
    """The index of the first point in each small cell, so that a converged cloud counts once."""
    return np.sort(np.unique(cells_of(features), return_index=True)[1])
