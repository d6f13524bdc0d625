"""The hill-valley test: two points share a hill unless the way between them climbs."""

from __future__ import annotations

import numpy as np

from optuna_roi.model.gaussian_process import GaussianProcess
from optuna_roi.model.neighbour_graph import roots_of, squares_to_earlier

# Only points far from any better one can be tops, and the worst of all are not worth testing.
_MOST_SUSPECTS, _ELIGIBLE_SHARE = 24, 0.7
# One better point may lie round a bend; three seldom all do.
N_RIVALS = 3
# Where the way is looked at. The middle goes first, a shallow hill's rim is near its own top, and
# simple ratios would let a periodic landscape fool the test.
FRACTIONS = np.array([0.47, 0.21, 0.76, 0.1, 0.0])
# In deviations of the targets: lower ridges are ripples of the model.
LEAST_RIDGE = 0.03


def between(
    starts: np.ndarray, ends: np.ndarray, fractions: np.ndarray, choices: np.ndarray
) -> np.ndarray:
    """Points on the way. If the end's ``choices`` do no harm there, the two are one hill."""
    points = starts + fractions[:, None] * (ends - starts)
    points[..., choices] = ends[..., choices]
    return points


def hill_tops(process: GaussianProcess, n_ordered: int) -> np.ndarray:
    """For each of a model's trials, the index of its hill's top. The test costs no trial."""
    order = process.fitted.argsort(kind="stable")
    features, levels = process.features[order], process.fitted[order]
    squares = squares_to_earlier(process.kernel.scaled(features))
    parents = squares.argmin(axis=1)
    gaps = squares.min(axis=1)[: int(_ELIGIBLE_SHARE * len(order)) + 1]
    suspects = np.argsort(-gaps, kind="stable")[1 : 1 + _MOST_SUSPECTS]
    rivals = squares[suspects].argsort(axis=1, kind="stable")[:, :N_RIVALS]
    rivals = np.where(rivals < suspects[:, None], rivals, rivals[:, :1])
    starts, ends = features[suspects][:, None, None], features[rivals][:, :, None]
    paths = between(starts, ends, FRACTIONS, np.arange(n_ordered, features.shape[1]))
    means = process.means(paths.reshape(-1, features.shape[1])).reshape(paths.shape[:3])
    is_open = means.max(axis=2) - levels[suspects, None] < LEAST_RIDGE + process.noise / 2
    first_open = rivals[np.arange(len(rivals)), is_open.argmax(axis=1)]
    parents[suspects] = np.where(is_open.any(axis=1), first_open, suspects)
    tops = np.empty_like(order)
    tops[order] = order[roots_of(parents)]
    return tops
