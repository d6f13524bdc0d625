"""The affine frame of a region: the ellipsoid that its best points fill."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.search.arm import Arm
from optuna_roi.search.history import History
from optuna_roi.search.mdl import rank_weights
from optuna_roi.search.space import Space, filled
from optuna_roi_adapters._serial import product

# With more axes, a few hundred points cannot fix a rotation.
MOST_ROTATED_AXES = 20


class Shape(NamedTuple):
    """Over the ordered axes, centred on the row ``best``."""

    best: int
    axes: np.ndarray
    lengths: np.ndarray


def shape_of(arm: Arm, pulls: int, space: Space, history: History) -> Shape:
    """The shape as it was after the arm's first ``pulls`` results, of which it needs one."""
    n = len(space.ordered)
    elite = history.ranked(arm.rows[:pulls] + arm.first_rows)[: 5 + 3 * n]
    offsets = filled(history.points[elite][:, space.ordered])
    offsets -= offsets[0].copy()
    covariance = product(offsets.T * rank_weights(len(elite)), offsets)
    # While the points are too few to span the space, the region's first size stands in.
    unspanned = max(0.0, 1 - len(elite) / (2 * n + 2))
    least = unspanned * arm.first_radius**2 / max(n, 1) + 1e-6 * covariance.trace() + 1e-32
    floors = least + 0.25 * space.cell_widths[space.ordered] ** 2
    if n > MOST_ROTATED_AXES:
        variances = covariance.diagonal() + covariance.trace() / n + floors
        return Shape(int(elite[0]), np.eye(n), np.sqrt(variances))
    variances, axes = np.linalg.eigh(covariance + np.diag(floors))
    return Shape(int(elite[0]), axes, np.sqrt(np.maximum(variances, least)))


def nearest_rows(offsets: np.ndarray, count: int) -> np.ndarray:
    return np.einsum("ij,ij->i", offsets, offsets).argsort(kind="stable")[:count]
