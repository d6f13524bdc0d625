"""Results in the form that a Gaussian process fits best."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from optuna_roi.core.scores import LARGEST_VALUE

# A best value counts as standing out by at most this many times the span of the others.
_LONGEST_LEAD = 3
# For the search, about this share of the values lies on the linear part.
_LINEAR_SHARE = 0.4
# Near a top, gaps grow with a power of the distance: 2 in a bowl, 1 in a cone and 0 under noise.
_CONE_POWERS, _NEAR = (0.6, 1.4), 0.05
# Disasters this many times as far off as a typical value are too much for a logarithm.
_DROWNING = 1e9


class Warp:
    """Linear near ``origin`` and logarithmic beyond ``unit`` from it, with a deviation of 1.

    Disasters then do not drown the differences among good results.
    """

    def __init__(self, values: np.ndarray, origin: float, unit: float) -> None:
        self._origin = origin
        self._unit = max(unit, float(np.abs(values - origin).max()) / LARGEST_VALUE) or 1.0
        self._spread = 1.0
        self._spread = float(self.to_targets(values).std()) or 1.0

    def to_targets(self, values: np.ndarray) -> np.ndarray:
        reach = LARGEST_VALUE * min(self._unit, 1.0)
        return np.arcsinh(np.clip(values - self._origin, -reach, reach) / self._unit) / self._spread

    def log_slopes(self, values: np.ndarray) -> np.ndarray:
        """What makes the likelihoods of the same values under two warps comparable."""
        return -np.log(np.hypot(values - self._origin, self._unit)) - np.log(self._spread)

    def to_values(self, targets: np.ndarray) -> np.ndarray:
        reach = np.arcsinh(LARGEST_VALUE / max(self._unit, 1.0))
        return self._origin + self._unit * np.sinh(np.clip(targets * self._spread, -reach, reach))


def typical_gap(gaps: np.ndarray, share: float) -> float:
    """The size below which this share of the gaps that are not 0 lie."""
    sizes = np.sort(np.abs(gaps[gaps != 0]))
    return float(sizes[int(share * len(sizes))]) if len(sizes) else 0.0


def normal_scores(ranked: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The deviates of the values' ranks among the ``ranked``. Ties share the middle one."""
    ranks = ranked.searchsorted(values) + ranked.searchsorted(values, "right")
    return ndtri(ranks / (2 * len(ranked)))


def objective_targets(values: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    """Through a ``Warp`` that the ``known`` values set. Any that is not finite counts as the worst.

    Half of it is normal scores of the ranks if values tie, as steps do, or disasters drown them.
    """
    ranked = np.sort(values if known is None else known)
    ranked = np.maximum(ranked[ranked <= LARGEST_VALUE], -LARGEST_VALUE)
    if not len(ranked) or ranked[0] == ranked[-1]:
        return np.zeros(len(values))
    # One lucky value must not flatten all the others.
    if len(ranked) > 5 and (span := ranked[len(ranked) * 3 // 4] - ranked[1]) > 0:
        ranked[0] = max(ranked[0], ranked[1] - _LONGEST_LEAD * span)
    unit = typical_gap(ranked - ranked[0], _LINEAR_SHARE)
    values = np.append(ranked, values.clip(ranked[0], ranked[-1]))
    targets = Warp(ranked, ranked[0], unit).to_targets(values)
    has_ties = ((ranked[1:] == ranked[:-1]) & (ranked[1:] < ranked[-1])).any()
    if has_ties or (ranked[-1] - ranked[0]) / _DROWNING > unit:
        scores = normal_scores(ranked, values)
        targets = (targets + (scores - scores[0]) / scores[: len(ranked)].std()) / 2
    return targets[len(ranked) :]


def without_cone(values: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Squared if the best trial is the tip of a cone, which a smooth process would round off.

    ``distances`` are from that trial, and the near ones must span a decade to tell.
    """
    gaps = np.minimum(values, LARGEST_VALUE) - values.min(initial=LARGEST_VALUE)
    is_near = (distances > 0) & (distances < _NEAR) & (gaps > 0)
    logs = np.log([distances[is_near], gaps[is_near]])
    if is_near.sum() < 4 or np.ptp(logs[0]) < np.log(10):
        return values
    (low, high), unit = _CONE_POWERS, typical_gap(gaps, _LINEAR_SHARE)
    is_cone = low < np.cov(logs)[0, 1] / np.cov(logs[0]) < high
    return (np.minimum(gaps, 1e100 * unit) / unit) ** 2 if is_cone else values


def constraint_targets(constraints: np.ndarray) -> np.ndarray:
    """A column for each constraint that is ever violated. Each keeps its sign."""
    columns = []
    for values in constraints.T[(constraints > 0).any(axis=0)]:
        is_known = np.abs(values) <= LARGEST_VALUE
        largest = np.abs(values[is_known]).max(initial=0.0) or 1.0
        values = np.where(is_known, values, np.where(values < 0, -largest, largest))
        columns.append(Warp(values, 0.0, typical_gap(values, 0.5)).to_targets(values))
    return np.reshape(columns, (len(columns), len(constraints))).T
