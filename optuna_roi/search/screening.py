"""Ranking candidates by a Gaussian process on the points nearest to a region."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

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
from optuna_roi_adapters._serial import product

_MOST_TRAINED = 100
_MOST_RUNNING = 64
# Noise over signal, in variance, at which the nearest points no longer show the hill.
_MOSTLY_NOISE = 0.1


class Metric(NamedTuple):
    """Linear maps from embedded points: one makes the region round, one is the kernel's."""

    shape: Shape
    whitener: np.ndarray
    transform: np.ndarray
    noise: float
    is_wide: bool


def _training_rows(offsets: np.ndarray, space: Space, is_wide: bool) -> np.ndarray:
    """The nearest points, or a selection from near to far."""
    if is_wide:
        rows = nearest_rows(offsets, len(offsets))
        return rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_TRAINED)).astype(int)]
    size = _MOST_TRAINED if space.grids else min(30 + 8 * space.dimension, _MOST_TRAINED)
    return nearest_rows(offsets, size)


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

    def fit(frame: np.ndarray, is_wide: bool) -> tuple[float, Metric]:
        rows = _training_rows(product(offsets, whitener), space, is_wide)
        points = product(offsets[rows], frame)
        spreads = points.std(axis=0)
        spreads = np.maximum(spreads, 1e-3 * spreads[:n].max(initial=0) + 1e-30)
        if frame is identity:
            spreads[:n] = np.maximum(spreads[:n], 0.25 * (space.cell_widths[space.ordered] > 0))
        spreads[n:] = 0.5
        kernel = fit_kernel(points / spreads, space.feature_axes, _targets(history, rows)[0])
        transform = frame * (kernel.scales / spreads)
        return kernel.loss, Metric(shape, whitener, transform, kernel.noise, is_wide)

    can_rotate = len(space.continuous) > 1 and 2 * n < len(offsets) and n <= MOST_ROTATED_AXES
    fits = [fit(frame, False) for frame in ((whitener, identity) if can_rotate else (identity,))]
    metric = min(fits, key=lambda pair: pair[0])[1]
    if metric.noise > _MOSTLY_NOISE and len(_training_rows(offsets, space, False)) < len(offsets):
        return fit(identity, True)[1]
    return metric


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
        rows = _training_rows(product(offsets, metric.whitener), space, metric.is_wide)
        targets, self._limits = _targets(history, rows)
        known = np.vstack([offsets[rows], running[-_MOST_RUNNING:]])
        self._metric = metric
        self._process = GaussianProcess(product(known, metric.transform), targets, metric.noise)
        scores = history.scores[rows]
        own_level = (scores <= LARGEST_VALUE) & (scores >= arm.best_score)
        self._noise = metric.noise * self._process.amplitudes[0] ** 2
        self._to_beat = None
        if own_level.any():
            # A value far below what the model expects was luck, and is no fair thing to beat.
            plausible = self._process.fitted[own_level, 0].min() - self._noise**0.5
            self._to_beat = max(targets[own_level, 0].min(), plausible)
        self._failed = ~(history.measures[rows, 0] < np.inf)
        self._neighbours = product(offsets[rows], metric.whitener)

    def merits(self, offsets: np.ndarray) -> np.ndarray:
        means, deviations = self._process.predict(product(offsets, self._metric.transform))
        merits = np.zeros(len(offsets))
        if self._to_beat is not None:
            spread = np.sqrt(deviations[:, 0] ** 2 + self._noise)
            merits += log_expected_improvement(self._to_beat - means[:, 0], spread)
        if len(self._limits):
            merits += log_feasibility(means[:, 1:], deviations[:, 1:], self._limits)
        if self._failed.any():
            distances = squared_distances(product(offsets, self._metric.whitener), self._neighbours)
            to_success = distances[:, ~self._failed].min(axis=1, initial=np.inf)
            merits -= 1e3 * (distances[:, self._failed].min(axis=1) < 2 * to_success)
        return merits
