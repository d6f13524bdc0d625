"""What settings cost: a robust Bayesian regression of the log, in which the axes' effects add."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.core.space import Space, stretch
from optuna_roi_adapters.toolkit import product

# Prior deviations of the change in the log cost along a whole axis. Counts set the size of a job,
# but in either direction: a larger batch shortens it.
_COUNT_EFFECT, _CHOICE_EFFECT, _OTHER_EFFECT = 2.0, 1.5, 0.7
# What effects that add leave unexplained, as a deviation of the log.
_SCATTER = 0.4
# In deviations from what the other trials predict: at least sevenfold. Measured times stay within.
_OUTLYING = 5.0
# Of two trials that contradict each other the slower is the suspect, as machines only stall.
_SLOW_SUSPICION = 1.2
# More than so many are no accidents, but a pattern that effects which add cannot follow.
_MOST_OUTLIERS = 8
# A trial's time grows with its steps, but by a lower power if it takes long to set up.
_POWER_DOUBT = 0.4
# So many stay in the processor's cache.
_CELLS_AT_ONCE = 40_000


class Basis:
    """The columns of the regression, each scaled so that its weight has a prior deviation of 1.

    ``log_spans`` put a linear range of counts on a log scale, as time goes with a power of them.
    """

    def __init__(self, space: Space, is_count: np.ndarray, log_spans: np.ndarray) -> None:
        self._space, self._log_spans = space, log_spans if log_spans.any() else None
        effects = np.where(is_count, _COUNT_EFFECT, _OTHER_EFFECT)
        effects[space.categorical] = _CHOICE_EFFECT
        self._effects = effects[space.feature_axes]

    def columns(self, points: np.ndarray) -> np.ndarray:
        """A slope and a bend for each number, an effect for each choice and each absent axis."""
        n, spans = len(self._space.ordered), self._log_spans
        features = self._space.embed(points if spans is None else stretch(points, spans))
        features[:, :n] -= 0.5
        bends = features[:, :n] ** 2 * self._effects[:n]
        features *= self._effects
        return np.concatenate([features, bends, np.isnan(points)], axis=1)


class Line(NamedTuple):
    """It passes through ``mean`` at ``middle``. ``misses`` are those of each row by the others.

    The weights had a prior variance of 1, and ``learnt`` has the directions in which it fell.
    """

    middle: np.ndarray
    mean: float
    weights: np.ndarray
    learnt: np.ndarray
    misses: np.ndarray

    def at(self, columns: np.ndarray) -> np.ndarray:
        return self.mean + np.einsum("ij,j->i", columns - self.middle, self.weights)

    def variances(self, columns: np.ndarray) -> np.ndarray:
        offsets = columns - self.middle
        known = product(offsets, self.learnt.T)
        return np.einsum("ij,ij->i", offsets, offsets) - np.einsum("ij,ij->i", known, known)


def fit_line(columns: np.ndarray, targets: np.ndarray) -> tuple[Line, np.ndarray]:
    """A ridge regression with a free level, and the rows that it kept as no outliers."""
    rows = np.arange(len(targets))
    while True:
        middle, mean = columns[rows].mean(axis=0), targets[rows].mean()
        centred, gaps = (columns[rows] - middle) / _SCATTER, (targets[rows] - mean) / _SCATTER
        # Many choices make far more columns than there are rows, and this is linear in them.
        left, sizes, right = np.linalg.svd(centred, full_matrices=False)
        shares = sizes**2 / (1 + sizes**2)
        weights = (gaps @ left * sizes / (1 + sizes**2)) @ right
        # Each is judged by the others, as a far point would otherwise explain itself.
        freedoms = np.maximum(1 - left**2 @ shares - 1 / len(rows), 1e-12)
        residuals = gaps - centred @ weights
        learnt = np.sqrt(shares)[:, None] * right
        line = Line(middle, mean, weights, learnt, _SCATTER * residuals / freedoms)
        deviates = residuals / np.sqrt(freedoms)
        worst = np.maximum(_SLOW_SUSPICION * deviates, -deviates).argmax()
        if abs(deviates[worst]) < _OUTLYING or len(targets) - len(rows) == _MOST_OUTLIERS:
            return line, rows
        rows = np.delete(rows, worst)


class CostModel:
    """The log cost of a whole trial. ``log_steps`` is NaN for a trial that reported none.

    ``log_paid`` is the log of the share of their whole costs that the pruner has let trials run,
    and ``ceiling`` is the highest cost that can be believed.
    """

    def __init__(
        self,
        basis: Basis,
        points: np.ndarray,
        costs: np.ndarray,
        log_steps: np.ndarray,
        is_pruned: np.ndarray,
    ) -> None:
        self._basis, columns, logs = basis, basis.columns(points), np.log(costs)
        shortfalls = _shortfalls(columns, log_steps, is_pruned)
        line, rows = fit_line(
            np.column_stack([columns, _POWER_DOUBT * shortfalls]), logs + shortfalls
        )
        # Predictions are for a trial that falls short by nothing.
        mean = line.mean - line.middle[-1] * line.weights[-1]
        self._line = Line(
            line.middle[:-1], mean, line.weights[:-1], line.learnt[:, :-1], line.misses
        )
        wholes = logs + shortfalls * max(1 - _POWER_DOUBT * line.weights[-1], 0.0)
        self.log_paid = float(np.logaddexp.reduce(logs[rows]) - np.logaddexp.reduce(wholes[rows]))
        self.ceiling = float(costs[rows].max())
        # Lasting caution would keep the search from all that it has not tried, cheap or not.
        self._caution = 1 / len(rows) ** 2

    def logs(self, points: np.ndarray) -> np.ndarray:
        """At first higher where they are in doubt, so that the search feels its way."""
        logs, step = np.empty(len(points)), 1 + _CELLS_AT_ONCE // len(self._line.weights)
        for start in range(0, len(points), step):
            columns = self._basis.columns(points[start : start + step])
            doubts = self._caution * self._line.variances(columns)
            logs[start : start + step] = self._line.at(columns) + doubts
        return logs


def _shortfalls(columns: np.ndarray, log_steps: np.ndarray, is_pruned: np.ndarray) -> np.ndarray:
    """The log of the steps that each trial would have run over those that it did.

    The number of epochs or trees may be a parameter, so that too is learnt.
    """
    if not is_pruned.any():
        return np.zeros(len(columns))
    is_whole, full = ~is_pruned & ~np.isnan(log_steps), np.nanmax(log_steps)
    if is_whole.any():
        full = fit_line(columns[is_whole], log_steps[is_whole])[0].at(columns)
    return np.where(is_pruned, np.maximum(full - log_steps, 0.0), 0.0)
