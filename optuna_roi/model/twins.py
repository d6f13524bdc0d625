"""Trials at all but the same point. Roughness gives them one value; noise and drift do not."""

from __future__ import annotations

import numpy as np

# As a share of a range: too short to change any result, yet well clear of rounding.
TWIN_STEP = 1e-8
TWIN_REACH = 100 * TWIN_STEP


def twin_pairs(features: np.ndarray) -> np.ndarray:
    """A row of two indices for each pair, the lower first. A cloud gives a chain of pairs."""
    # Along a slanted line, nothing is likely to fall between two twins.
    order = np.einsum("ij,j->i", features, np.sqrt(np.pi + np.arange(features.shape[1]))).argsort()
    is_close = np.abs(np.diff(features[order], axis=0)).max(axis=1, initial=0.0) < TWIN_REACH
    return np.sort(np.column_stack([order[:-1], order[1:]])[is_close], axis=1)
