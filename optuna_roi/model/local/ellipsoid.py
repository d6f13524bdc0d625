"""The affine frame of a region: the ellipsoid that its best points fill."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.core.space import Space, filled
from optuna_roi.model.rank_gaussian import rank_weights
from optuna_roi_adapters.toolkit import product

# With more axes, a few hundred points cannot fix a rotation.
MOST_ROTATED_AXES = 20
# The least variance of an axis, as a share of all: no direction may close for good. With
# more, a region cannot narrow to a valley whose walls are a million times as steep.
_FLATTEST = 1e-10


class Ellipsoid(NamedTuple):
    """Over the ordered axes."""

    axes: np.ndarray
    lengths: np.ndarray


def elite_size(space: Space) -> int:
    """Few enough points to follow a bend, and enough to fix a rotation."""
    return 5 + 3 * len(space.ordered)


def fit_ellipsoid(elite: np.ndarray, first_radius: float, space: Space) -> Ellipsoid:
    """The spread of points, given best first, around the best of them."""
    n = len(space.ordered)
    offsets = filled(elite[:, space.ordered])
    offsets -= offsets[0].copy()
    covariance = product(offsets.T * rank_weights(len(elite)), offsets)
    # While the points are too few to span the space, the region's first size stands in.
    unspanned = max(0.0, 1 - len(elite) / (2 * n + 2))
    least = unspanned * first_radius**2 / max(n, 1) + _FLATTEST * covariance.trace() + 1e-32
    floors = least + 0.25 * space.cell_widths[space.ordered] ** 2
    if n > MOST_ROTATED_AXES:
        variances = covariance.diagonal() + covariance.trace() / n + floors
        return Ellipsoid(np.eye(n), np.sqrt(variances))
    variances, axes = np.linalg.eigh(covariance + np.diag(floors))
    return Ellipsoid(axes, np.sqrt(np.maximum(variances, least)))


def nearest_rows(offsets: np.ndarray, count: int) -> np.ndarray:
    return np.einsum("ij,ij->i", offsets, offsets).argsort(kind="stable")[:count]
