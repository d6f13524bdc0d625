"""Ranking candidates by a Gaussian process on the points nearest to a region."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.search._t import T
from optuna_roi.search.arm import Arm
from optuna_roi.search.gaussian_process import (
    GaussianProcess,
    fit_kernel,
    log_expected_improvement,
    log_feasibility,
)
from optuna_roi.search.history import History
from optuna_roi.search.scores import LARGEST_VALUE
from optuna_roi.search.shape import MOST_ROTATED_AXES, Shape, nearest_rows, shape_of
from optuna_roi.search.space import Space, squared_distances
from optuna_roi.search.targets import compress, constraint_targets

_MOST_RUNNING = 64


class Metric(NamedTuple):
    """Linear maps from embedded points: one makes the region round, one is the kernel's."""

    shape: Shape
    whitener: np.ndarray
    transform: np.ndarray
    noise: float


def _training_rows(offsets: np.ndarray, space: Space) -> np.ndarray:
    return nearest_rows(offsets, 100 if space.grids else min(30 + 8 * space.dimension, 100))


def _targets(history: History, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    measures = history.measures[rows]
    constraints, limits = constraint_targets(measures[:, history.n_objectives :])
    objective = measures[:, 0] if history.n_objectives == 1 else history.scores[rows]
    return np.column_stack([compress(objective), constraints]), limits


def fit_metric(arm: Arm, pulls: int, space: Space, history: History) -> Metric:
    """Fit the kernel to what was known after the arm's first ``pulls`` results.

    Length scales are tried along the region's own axes, which suit a slanted valley, and along
    the parameters', which suit one that does not matter. The likelier fit wins.
    """
    shape, n = shape_of(arm, pulls, space, history), len(space.ordered)
    offsets = space.embed(history.points[: arm.rows[pulls - 1] + 1 if pulls else arm.born])
    offsets -= space.embed(history.points[[shape.best]])
    identity, whitener = np.eye(offsets.shape[1]), np.eye(offsets.shape[1])
    whitener[:n, :n] = shape.axes / shape.lengths
    rows = _training_rows(offsets @ whitener, space)
    targets = _targets(history, rows)[0]
    can_rotate = len(space.continuous) > 1 and 2 * n < len(rows) and n <= MOST_ROTATED_AXES
    fits = []
    for frame in (whitener, identity) if can_rotate else (identity,):
        points = offsets[rows] @ frame
        spreads = points.std(axis=0)
        spreads = np.maximum(spreads, 1e-3 * spreads[:n].max(initial=0) + 1e-30)
        if frame is identity:
            spreads[:n] = np.maximum(spreads[:n], 0.25 * (space.cell_widths[space.ordered] > 0))
        spreads[n:] = 0.5
        kernel = fit_kernel(points / spreads, space.feature_axes, targets)
        metric = Metric(shape, whitener, frame * (kernel.scales / spreads), kernel.noise)
        fits.append((kernel.loss, metric))
    return min(fits, key=lambda fit: fit[0])[1]


class Screen:
    """Expected improvement on the region's best, times the chance of being feasible.

    All points are given as offsets from the region's best point, embedded.
    """

    def __init__(
        self,
        arm: Arm,
        offsets: np.ndarray,
        running: np.ndarray,
        metric: Metric,
        space: Space,
        history: History,
    ) -> None:
        rows = _training_rows(offsets @ metric.whitener, space)
        targets, self._limits = _targets(history, rows)
        known = np.vstack([offsets[rows], running[-_MOST_RUNNING:]])
        self._metric = metric
        self._process = GaussianProcess(known @ metric.transform, targets, metric.noise)
        scores = history.scores[rows]
        own_level = (scores <= LARGEST_VALUE) & (scores >= arm.best_score)
        self._to_beat = targets[own_level, 0].min() if own_level.any() else None
        if not T("obsinc", 1) and own_level.any():
            self._to_beat = self._process.fitted[own_level, 0].min()
        self._failed = ~(history.measures[rows, 0] < np.inf)
        self._neighbours = offsets[rows] @ metric.whitener

    def merits(self, offsets: np.ndarray) -> np.ndarray:
        means, deviations = self._process.predict(offsets @ self._metric.transform)
        merits = np.zeros(len(offsets))
        if self._to_beat is not None:
            # The next value will be noisy too. Counting that keeps a lucky best within reach of
            # wherever the mean is good, so the search does not cling to the lucky point.
            noise = T("obs", 1) * self._metric.noise * self._process.amplitudes[0] ** 2
            spread = np.sqrt(deviations[:, 0] ** 2 + noise)
            merits += log_expected_improvement(self._to_beat - means[:, 0], spread)
        if len(self._limits):
            merits += log_feasibility(means[:, 1:], deviations[:, 1:], self._limits)
        if self._failed.any():
            distances = squared_distances(offsets @ self._metric.whitener, self._neighbours)
            to_success = distances[:, ~self._failed].min(axis=1, initial=np.inf)
            merits -= 1e3 * (distances[:, self._failed].min(axis=1) < 2 * to_success)
        return merits
