"""Stepped values, such as an accuracy: a point close to a trial would only repeat its value."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from optuna_roi.core.scores import LARGEST_VALUE, ROUNDING
from optuna_roi.core.space import Space
from optuna_roi.model.twins import TWIN_REACH

# Of the chance of a new value. With 2, a model's liking for the best point outweighs it, and a
# search on recorded learning curves spends nearly half of its time on repeats.
_NOVELTY_POWER = 4
# The steps that matter are those among the better trials. All their pairs are compared.
_COMPARED_SHARE, _LEAST_COMPARED, _MOST_COMPARED = 2 / 3, 8, 60
# A weak prior on the logs: ten steps to a range, and one pair in fifty that ties by chance.
_TYPICAL_LOGS, _LOG_VARIANCE = (2.3, -4.0), 2.0
_EVALUATIONS = 12
# Fewer trials may share their best value by chance.
_TIES_ON_A_FLOOR = 5


def on_floor(space: Space, values: np.ndarray) -> np.ndarray:
    """Which values share the best one, if so many do that nothing is likely to lie below it.

    On a grid, ties are no such sign.
    """
    best = values.min(initial=LARGEST_VALUE)
    is_best = values - best <= ROUNDING * (np.quantile(values, 0.9) - best if len(values) else 0.0)
    return is_best & (is_best.sum() >= _TIES_ON_A_FLOOR and len(space.continuous) > 0)


def step_rates(space: Space, features: np.ndarray, scores: np.ndarray) -> np.ndarray | None:
    """How many steps each column has to a range, or None if no values tie.

    Two trials tie if no step lies between them, or by chance. Each axis has a rate of its own,
    since a long move along an idle one finds no new value.
    """
    count = min(max(int(_COMPARED_SHARE * len(scores)), _LEAST_COMPARED), _MOST_COMPARED)
    rows = scores.argsort(kind="stable")[:count]
    # A level top of bad values is no step.
    rows = rows[scores[rows] < scores[scores <= LARGEST_VALUE].max(initial=-np.inf)]
    if np.diff(scores[rows]).all():
        return None
    left, right = rows[np.array(np.triu_indices(len(rows), 1))]
    gaps, axes = np.abs(features[left] - features[right]), space.feature_axes
    # Twins tie on any landscape.
    is_apart = gaps.max(axis=1) > TWIN_REACH
    gaps, is_tied = gaps[is_apart], (scores[left] == scores[right])[is_apart]
    if not is_tied.any():
        return None
    typical = np.repeat(_TYPICAL_LOGS, [space.dimension, 1])

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        rates, chance = np.exp(logs[axes]), np.exp(logs[-1])
        crossed = -np.expm1(-np.einsum("ij,j->i", gaps, rates))
        differ = (1 - chance) * crossed
        likelihoods = np.where(is_tied, 1 - differ, differ)
        pulls = np.where(is_tied, 1, -1) / likelihoods
        by_rate = (1 - chance) * rates * np.einsum("i,ij->j", pulls * (1 - crossed), gaps)
        slopes = np.append(np.bincount(axes, by_rate), -chance * pulls @ crossed)
        offsets = (logs - typical) / _LOG_VARIANCE
        return offsets @ (logs - typical) / 2 - np.log(likelihoods).sum(), slopes + offsets

    start = typical.copy()
    start[:-1] = max(typical[0], -np.log(np.median(gaps[is_tied].sum(axis=1))))
    bounds = [(None, -np.log(TWIN_REACH))] * space.dimension + [(np.log(ROUNDING), np.log(0.5))]
    fit = minimize(loss, start, jac=True, bounds=bounds, options={"maxfun": _EVALUATIONS})
    return np.exp(fit.x[axes])


def log_novelty(features: np.ndarray, seen: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """What a candidate loses for the chance that it lies on the same step as a trial."""
    steps = cdist(features * rates, seen * rates, "cityblock").min(axis=1)
    return _NOVELTY_POWER * np.log(ROUNDING - np.expm1(-steps))
