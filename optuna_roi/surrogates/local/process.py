"""Ranking candidates by a Gaussian process on the points nearest to a region."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space
from optuna_roi.surrogates.gaussian_process import (
    GaussianProcess,
    fit_kernel,
    log_expected_improvement,
    log_feasibility,
)
from optuna_roi.surrogates.local.ellipsoid import MOST_ROTATED_AXES, Ellipsoid, nearest_rows
from optuna_roi.surrogates.warps import compress, constraint_targets
from optuna_roi_adapters.toolkit import product

# A fit is cubic in both.
_MOST_TRAINED = 100
_MOST_RUNNING = 64
# Noise over signal, in variance, at which the nearest points no longer show the hill.
_MOSTLY_NOISE = 0.1
# The kernel that fills in unknown values before one is fitted: the prior's, with little noise.
_GUESSED_LENGTH, _GUESSED_NOISE = 2.7, 1e-4


class Results(NamedTuple):
    """Per trial: its score, the objective to model, and its constraints."""

    scores: np.ndarray
    objective: np.ndarray
    constraints: np.ndarray

    def select(self, rows: np.ndarray) -> Results:
        return Results(*(column[rows] for column in self))


class Metric(NamedTuple):
    """Linear maps from embedded points: one makes the region round, one is the kernel's."""

    shape: Ellipsoid
    whitener: np.ndarray
    transform: np.ndarray
    noise: float
    is_wide: bool


def _training_rows(offsets: np.ndarray, space: Space, is_wide: bool) -> np.ndarray:
    """The nearest points, or a selection from near to far."""
    if is_wide:
        rows = nearest_rows(offsets, len(offsets))
        return rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_TRAINED)).astype(int)]
    # Few points keep the model local, but on the plateaus of a grid each one says less.
    size = _MOST_TRAINED if space.grids else min(30 + 8 * space.dimension, _MOST_TRAINED)
    return nearest_rows(offsets, size)


def _targets(results: Results, points: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Where the objective is unknown, it is what the others predict, which teaches nothing."""
    constraints, limits = constraint_targets(results.constraints)
    is_known, objective = ~np.isnan(results.objective), np.zeros(len(points))
    objective[is_known] = compress(results.objective[is_known])
    if is_known.any() and not is_known.all():
        process = GaussianProcess(points[is_known], objective[is_known, None], noise)
        objective[~is_known] = process.predict(points[~is_known])[0][:, 0]
    return np.column_stack([objective, constraints]), limits


def fit_metric(offsets: np.ndarray, results: Results, shape: Ellipsoid, space: Space) -> Metric:
    """Fit the kernel to embedded offsets from a region's best point.

    Length scales are tried along the region's own axes, which suit a slanted valley, and along
    the parameters', which suit one that does not matter. The likelier fit wins.
    """
    n = len(space.ordered)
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
        points /= spreads
        guess = points / (_GUESSED_LENGTH * points.shape[1] ** 0.5)
        targets, _ = _targets(results.select(rows), guess, _GUESSED_NOISE)
        kernel = fit_kernel(points, space.feature_axes, targets)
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
        best_score: float,
        offsets: np.ndarray,
        running: np.ndarray,
        metric: Metric,
        space: Space,
        results: Results,
    ) -> None:
        rows = _training_rows(product(offsets, metric.whitener), space, metric.is_wide)
        known = product(np.vstack([offsets[rows], running[-_MOST_RUNNING:]]), metric.transform)
        targets, self._limits = _targets(results.select(rows), known[: len(rows)], metric.noise)
        self._metric = metric
        self._process = GaussianProcess(known, targets, metric.noise)
        scores = results.scores[rows]
        own_level = (scores <= LARGEST_VALUE) & (scores >= best_score)
        self._noise = metric.noise * self._process.amplitudes[0] ** 2
        self._to_beat = None
        if own_level.any():
            # A value far below what the model expects was luck, and is no fair thing to beat.
            plausible = self._process.fitted[own_level, 0].min() - self._noise**0.5
            self._to_beat = max(targets[own_level, 0].min(), plausible)

    def merits(self, offsets: np.ndarray) -> np.ndarray:
        means, deviations = self._process.predict(product(offsets, self._metric.transform))
        merits = np.zeros(len(offsets))
        if self._to_beat is not None:
            spread = np.sqrt(deviations[:, 0] ** 2 + self._noise)
            merits += log_expected_improvement(self._to_beat - means[:, 0], spread)
        if len(self._limits):
            merits += log_feasibility(means[:, 1:], deviations[:, 1:], self._limits)
        return merits
