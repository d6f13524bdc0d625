"""How long settings take, as far as the parameters explain that.

A trial's duration also holds the sampler's own time, which grows with the study, and its wait in
a batch. Neither says anything of its setting.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.knowledge.cost.model import Basis, fit_line

# The first results lie all over the space, and later ones add little.
_LEAST_TIMED, _MOST_TIMED = 10, 200
# The parameters must predict this share of the variance that the batches leave.
_LEAST_EXPLAINED = 0.5
# A wide prior, so that the place in a batch explains all that it can.
_BATCH_EFFECT = 10.0


class Speed(NamedTuple):
    """Each result's ``seconds``, or NaN, and the factor ``explained`` by its setting."""

    seconds: np.ndarray
    explained: np.ndarray


def find_speed(
    basis: Basis, points: np.ndarray, spans: np.ndarray, results: np.ndarray
) -> Speed | None:
    """None if the parameters do not explain the durations."""
    seconds = spans[:, 1] - spans[:, 0]
    rows = results[seconds[results] > 0][:_MOST_TIMED]
    if len(rows) < _LEAST_TIMED:
        return None
    n_waiting = [np.count_nonzero(spans[:row, 1] > spans[row, 0]) for row in rows]
    # Steps from one trial to the next, which leave out whatever changes slowly.
    steps = np.diff(np.log(seconds[rows]))
    moves = np.diff(basis.columns(points[rows]), axis=0)
    places = _BATCH_EFFECT * np.diff(np.c_[np.log1p(n_waiting), np.equal(n_waiting, 0)], axis=0)
    line, kept = fit_line(np.c_[moves, places], steps)
    without = fit_line(places[kept], steps[kept])[0]
    if np.mean(line.misses**2) >= (1 - _LEAST_EXPLAINED) * np.mean(without.misses**2):
        return None
    weights, pieces = line.weights[: moves.shape[1]], 1 + len(results) // _MOST_TIMED
    logs = [basis.columns(points[own]) @ weights for own in np.array_split(results, pieces)]
    return Speed(seconds[results], np.exp(np.concatenate(logs)))
