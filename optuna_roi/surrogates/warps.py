"""Results in the form that a Gaussian process fits best."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.scores import LARGEST_VALUE

# A best value counts as standing out by at most this many times the span of the others.
_LONGEST_LEAD = 3
# The terrain sees about this share of the values on a linear scale, and the worse ones on a log.
_LINEAR_SHARE = 0.38
_LEAST_KNEE = 0.03
# These keep a result that lies far outside the modelled ones finite.
_DEEPEST, _LARGEST_LOG = 1e3, 700


def _without_excess_lead(gaps: np.ndarray, positive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One lucky value must not flatten all the others. ``positive`` are the sorted gaps above 0."""
    if len(positive) == len(gaps) - 1 > 4:
        excess = positive[0] - _LONGEST_LEAD * (positive[-1 - len(positive) // 4] - positive[0])
        if 0 < excess < positive[0]:
            return np.maximum(gaps - excess, 0.0), positive - excess
    return gaps, positive


def compress(values: np.ndarray) -> np.ndarray:
    """Standardised values: linear near the best, logarithmic above, the worst if unusable.

    They level off, which keeps disastrous results from drowning the differences among good ones.
    That also sharpens valleys, until a smooth model sees ridges across their floors.
    """
    values = np.maximum(values, -LARGEST_VALUE)
    usable = values <= LARGEST_VALUE
    if not usable.any():
        return np.zeros(len(values))
    gaps = np.where(usable, values, values[usable].max()) - values[usable].min()
    positive = np.sort(gaps[gaps > 0])
    if not len(positive):
        return (~usable).astype(float)
    gaps, positive = _without_excess_lead(gaps, positive)
    unit = min(positive[len(positive) // 2], 2 * positive[len(positive) // 4])
    targets = np.tanh(0.5 * (np.log(gaps + unit) - np.log(unit)))
    targets -= targets.sum() / len(targets)
    return targets / np.sqrt(targets @ targets / len(targets))


def log_gaps(values: np.ndarray) -> np.ndarray:
    """Finite values as the terrain takes them: 0 for the best, and a deviation of 1."""
    gaps = values - values.min(initial=np.inf)
    positive = np.sort(gaps[gaps > 0])
    if not len(positive):
        return gaps
    gaps, positive = _without_excess_lead(gaps, positive)
    unit = positive[int(_LINEAR_SHARE * len(positive))]
    targets = np.log(gaps + unit) - np.log(unit)
    return targets / targets.std()


class Knee:
    """Values as a report takes them: linear over the better half, where noise must average out."""

    def __init__(self, values: np.ndarray) -> None:
        self._best = float(values.min())
        gaps = np.sort(values[values > self._best]) - self._best
        # Many trials on one top must not make a spike of it.
        self._knee = max(gaps[len(gaps) // 2], _LEAST_KNEE * gaps[len(gaps) * 9 // 10])
        self._unit = 1.0
        self._unit = float(self.to_targets(values).std())

    def to_targets(self, values: np.ndarray) -> np.ndarray:
        gaps, knee = values - self._best, self._knee
        linear = np.clip(gaps, -_DEEPEST * knee, knee) / knee
        return (linear + np.log(np.maximum(gaps, knee)) - np.log(knee)) / self._unit

    def to_values(self, targets: np.ndarray) -> np.ndarray:
        heights = targets * self._unit
        above = np.exp(np.minimum(np.maximum(heights - 1, 0.0) + np.log(self._knee), _LARGEST_LOG))
        return self._best + np.where(heights > 1, above, self._knee * np.minimum(heights, 1.0))


def constraint_targets(constraints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Standardised columns for the constraints that are ever violated, and where each binds."""
    columns, limits = [], []
    for values in constraints.T:
        if not (values > 0).any():
            continue
        known = np.abs(values) <= LARGEST_VALUE
        sizes = np.sort(np.abs(values[known & (values != 0)]))
        unit, largest = (sizes[len(sizes) // 2], sizes[-1]) if len(sizes) else (1.0, 1.0)
        values = np.where(known, values, np.where(values < 0, -largest, largest))
        values = np.arcsinh(values / max(unit, 1e-12 * largest))
        mean, spread = values.mean(), values.std() + 1e-9
        columns.append((values - mean) / spread)
        limits.append(-mean / spread)
    return np.reshape(columns, (len(limits), len(constraints))).T, np.array(limits)
