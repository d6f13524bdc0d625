"""Stepped values, such as an accuracy: a point close to a trial would only repeat its value."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_VALUE, ROUNDING
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.surrogates.flaws.twins import TWIN_REACH
from optuna_roi.surrogates.gaussian_process import MOST_POINTS

# Of the squared distance. With 1, a model's liking for the best point outweighs it, and a search
# on recorded learning curves spends nearly half of its time on repeats.
_NOVELTY_POWER = 2
# Fewer trials may share their best value by chance.
_TIES_ON_A_FLOOR = 5


def on_floor(space: Space, values: np.ndarray) -> np.ndarray:
    """Which values share the best one, if so many do that nothing is likely to lie below it.

    On a grid, ties are no such sign.
    """
    best = values.min(initial=LARGEST_VALUE)
    is_best = values - best <= ROUNDING * (np.quantile(values, 0.9) - best if len(values) else 0.0)
    return is_best & (is_best.sum() >= _TIES_ON_A_FLOOR and len(space.continuous) > 0)


def step_width(space: Space, history: History) -> float:
    """Twice the usual gap between nearest neighbours that share a value, or 0 if none do."""
    scores = history.scores[: history.size]
    ranked = np.sort(scores[scores <= LARGEST_VALUE])
    # A level top of bad values is no step.
    tied = ranked[1:][(ranked[1:] == ranked[:-1]) & (ranked[1:] < ranked[-1:])]
    if not (len(tied) and len(space.continuous)):
        return 0.0
    rows = np.flatnonzero(np.isin(scores, tied))[-MOST_POINTS:]
    features = space.embed(history.points[: history.size])
    squares = squared_distances(features[rows], features)
    squares[np.arange(len(rows)), rows] = np.inf
    gaps = squares.min(axis=1)[scores[squares.argmin(axis=1)] == scores[rows]]
    # Twins tie on any landscape.
    gaps = gaps[gaps > TWIN_REACH**2]
    return 2 * float(np.median(gaps)) ** 0.5 if len(gaps) else 0.0


def log_novelty(squares: np.ndarray, width: float) -> np.ndarray | float:
    """The log of the chance of a new value, by the squared distance to the nearest trial."""
    if not width:
        return 0.0
    return _NOVELTY_POWER * np.log(np.minimum(squares / width**2, 1.0) + ROUNDING)
