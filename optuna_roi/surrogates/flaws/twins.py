"""Trials at all but the same point. Roughness gives them one value; noise and drift do not."""

from __future__ import annotations

import numpy as np

# As a share of a range: too short to change any result, yet well clear of rounding.
TWIN_STEP = 1e-8
TWIN_REACH = 100 * TWIN_STEP
# A twin costs a trial, which a shorter study cannot spare.
FIRST_TWIN = 36
# The next is due once the study has grown by this factor; sooner if its best may be out of date.
_GROWTH, _GROWTH_IF_STUCK = 2.0, 1.5


def twin_pairs(features: np.ndarray) -> np.ndarray:
    """A row of two indices for each pair, the lower first. A cloud gives a chain of pairs."""
    # Along a slanted line, nothing is likely to fall between two twins.
    order = np.einsum("ij,j->i", features, np.sqrt(np.pi + np.arange(features.shape[1]))).argsort()
    is_close = np.abs(np.diff(features[order], axis=0)).max(axis=1, initial=0.0) < TWIN_REACH
    return np.sort(np.column_stack([order[:-1], order[1:]])[is_close], axis=1)


def is_twin_due(features: np.ndarray, best_row: int) -> bool:
    """A search that polishes its best point makes twins anyway, and needs none."""
    if len(features) < FIRST_TWIN:
        return False
    last = int(twin_pairs(features).max(initial=0))
    return len(features) > last * (_GROWTH if best_row > last else _GROWTH_IF_STUCK)
