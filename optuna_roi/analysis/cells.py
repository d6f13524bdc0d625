"""The finest detail that a report tells apart."""

from __future__ import annotations

import math

import numpy as np

# A length in the unit cube.
CELL = 2e-3


def cells_of(features: np.ndarray) -> np.ndarray:
    """A number for the small cell in which each point lies."""
    weights = np.sqrt(np.arange(2, features.shape[1] + 2) + math.pi)
    return (np.floor(features / CELL + 0.37) * weights).sum(axis=1)


def thinned(features: np.ndarray) -> np.ndarray:
    """The index of the first point in each small cell, so that a converged cloud counts once."""
    return np.sort(np.unique(cells_of(features), return_index=True)[1])
