"""The hills of a terrain: the hill-valley test on its mean, which costs no trial."""

from __future__ import annotations

import numpy as np

from optuna_roi.surrogates.neighbour_graph import roots_of, squares_to_earlier
from optuna_roi.surrogates.terrain import Terrain

# Only points far from any better one can be tops, and the worst of all are not worth testing.
_MOST_SUSPECTS = 24
_ELIGIBLE_SHARE = 0.7
# One better point may lie round a bend; three seldom all do.
_RIVALS = 3
# Denser near the worse end, since a shallow hill's rim is close to its top.
_FRACTIONS = np.array([0.0, 0.12, 0.3, 0.5, 0.75])
# In deviations of the targets, and of the noise: lower ridges are ripples of the model.
_LEAST_RIDGE = 0.03
_RIDGE_PER_NOISE = 0.5


def hill_tops(terrain: Terrain) -> np.ndarray:
    """For each of the terrain's trials, the index of the top of its hill."""
    order, n = terrain.fitted.argsort(kind="stable"), terrain.n_ordered
    features, levels = terrain.features[order], terrain.fitted[order]
    squares = squares_to_earlier(features * terrain.scales)
    parents = squares.argmin(axis=1)
    gaps = squares.min(axis=1)[: int(_ELIGIBLE_SHARE * len(order)) + 1]
    suspects = np.argsort(-gaps, kind="stable")[1 : 1 + _MOST_SUSPECTS]
    rivals = squares[suspects].argsort(axis=1, kind="stable")[:, :_RIVALS]
    rivals = np.where(rivals < suspects[:, None], rivals, rivals[:, :1])
    starts, ends = features[suspects][:, None, None], features[rivals][:, :, None]
    paths = starts + _FRACTIONS[:, None] * (ends - starts)
    # If the rival's choices do no harm on the way, the two are one hill.
    paths[..., n:] = ends[..., n:]
    means = terrain.means(paths.reshape(-1, features.shape[1])).reshape(paths.shape[:3])
    ridges = means.max(axis=2) - levels[suspects, None]
    is_open = ridges < _LEAST_RIDGE + _RIDGE_PER_NOISE * terrain.noise
    first_open = rivals[np.arange(len(rivals)), is_open.argmax(axis=1)]
    parents[suspects] = np.where(is_open.any(axis=1), first_open, suspects)
    tops = np.empty_like(order)
    tops[order] = order[roots_of(parents)]
    return tops
