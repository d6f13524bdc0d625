"""A Gaussian fitted to points given best first (Peng 2017, section 3.3)."""

from __future__ import annotations

import functools
import math

import numpy as np


@functools.lru_cache(maxsize=256)
def rank_weights(size: int) -> np.ndarray:
    """Eq. 3.1, scaled to sum to 1."""
    weights = math.log(size + 0.5) - np.log(np.arange(1, size + 1))
    return weights / weights.sum()


def weighted_gaussian(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eqs. 3.2 and 3.3."""
    weights = rank_weights(len(points))
    mean = weights @ points
    offsets = points - mean
    return mean, (offsets.T * weights) @ offsets


def regularised(covariance: np.ndarray, size: int) -> np.ndarray:
    """A matrix that can be inverted, also when there are too few points to span the space."""
    dimension = len(covariance)
    share = 0.5 if size <= dimension + 1 else 1e-10
    return covariance + (share * covariance.trace() / dimension + 1e-30) * np.eye(dimension)
