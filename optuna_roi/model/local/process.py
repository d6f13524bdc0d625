"""A Gaussian process on the points nearest to a region's best, which are given as offsets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from optuna_roi.core.space import UNIFORM_SPREAD, Space
from optuna_roi.model.gaussian_process import (
    MOST_LOCAL_POINTS,
    GaussianProcess,
    Kernel,
    fit_kernel,
    log_expected_improvement,
    typical_kernel,
)
from optuna_roi.model.local.ellipsoid import MOST_ROTATED_AXES, Ellipsoid, nearest_rows
from optuna_roi.model.warps import constraint_targets, objective_targets
from optuna_roi_adapters.toolkit import product


class Metric(NamedTuple):
    """Maps of the ordered axes: ``whitener`` makes the region round, ``frame`` is the kernel's."""

    shape: Ellipsoid
    whitener: np.ndarray
    frame: np.ndarray
    kernel: Kernel


def _mapped(offsets: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The columns of choices, which may be thousands, stay as they are."""
    n = len(matrix)
    return np.hstack([product(offsets[:, :n], matrix), offsets[:, n:]])


def _training_rows(offsets: np.ndarray, space: Space) -> np.ndarray:
    """Few points keep the model local, but on the plateaus of a grid each one says less."""
    size = MOST_LOCAL_POINTS if space.grids else min(30 + 8 * space.dimension, MOST_LOCAL_POINTS)
    return nearest_rows(offsets, size)


def _targets(measures: np.ndarray, points: np.ndarray, kernel: Kernel) -> np.ndarray:
    """Where the objective is unknown, it is what the others predict, which teaches nothing."""
    is_known, objective = ~np.isnan(measures[:, 0]), np.zeros(len(points))
    objective[is_known] = objective_targets(measures[is_known, 0])
    if is_known.any() and not is_known.all():
        process = GaussianProcess(points[is_known], objective[is_known], kernel)
        objective[~is_known] = process.means(points[~is_known])
    return np.column_stack([objective, constraint_targets(measures[:, 1:])])


def fit_metric(offsets: np.ndarray, measures: np.ndarray, shape: Ellipsoid, space: Space) -> Metric:
    """Length scales are tried along the region's own axes, which suit a slanted valley, and along
    the parameters', which suit one that does not matter. The likelier fit wins.
    """
    n = len(space.ordered)
    identity, whitener = np.eye(n), shape.axes / shape.lengths
    rows = _training_rows(_mapped(offsets, whitener), space)

    def fit(frame: np.ndarray) -> Metric:
        spreads = product(offsets[rows, :n], frame).std(axis=0)
        spreads = np.maximum(spreads, 1e-3 * spreads.max(initial=0) + 1e-30) / UNIFORM_SPREAD
        if frame is identity:
            spreads[space.cell_widths[space.ordered] > 0] = 1.0
        points = _mapped(offsets[rows], frame / spreads)
        targets = _targets(measures[rows], points, typical_kernel(space))
        return Metric(shape, whitener, frame / spreads, fit_kernel(points, targets, space))

    can_rotate = len(space.continuous) > 1 and 2 * n < len(offsets) and n <= MOST_ROTATED_AXES
    frames = (whitener, identity) if can_rotate else (identity,)
    return min(map(fit, frames), key=lambda metric: metric.kernel.loss)


class LocalProcess:
    """``measures`` are the objective and the constraints. It aims to beat ``is_rival`` rows."""

    def __init__(
        self,
        offsets: np.ndarray,
        running: np.ndarray,
        measures: np.ndarray,
        is_rival: np.ndarray,
        metric: Metric,
        space: Space,
    ) -> None:
        rows, self._frame = _training_rows(_mapped(offsets, metric.whitener), space), metric.frame
        points = _mapped(np.vstack([offsets[rows], running[-MOST_LOCAL_POINTS:]]), metric.frame)
        targets = _targets(measures[rows], points[: len(rows)], metric.kernel)
        self._process = process = GaussianProcess(points, targets, metric.kernel)
        self._to_beat = None
        if (own := is_rival[rows]).any():
            # A value far below what the model expects was luck, and is no fair thing to beat.
            plausible = process.fitted[own, 0].min() - process.noise[0]
            self._to_beat = max(targets[own, 0].min(), plausible)

    def acquire(self, offsets: np.ndarray, curiosity: np.ndarray) -> np.ndarray:
        """The log of the expected gain on the region's best, times the chance of being feasible."""
        means, deviations = self._process.predict(_mapped(offsets, self._frame))
        values = log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1)
        if self._to_beat is not None:
            spread = np.hypot(curiosity * deviations[:, 0], self._process.noise[0])
            values += log_expected_improvement(self._to_beat - means[:, 0], spread)
        return values
