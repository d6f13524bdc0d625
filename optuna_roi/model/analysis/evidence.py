"""What the trials show with no model: the values' scale, whether reruns agree, and a cone's tip."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtrc

from optuna_roi.core.scores import LARGEST_MEASURE
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.neighbour_graph import squares_to_earlier
from optuna_roi.model.twins import twin_pairs

# The first trials that are nearest to so many random points stand for the typical setting.
_TYPICAL_POINTS, _FIRST_TRIALS = 200, 600
# Among many parameters the nearest are central and good ones, so the very first trials count too.
_MANY_AXES, _DRAWN_TRIALS = 10, 10
# As shares of the gap. Reruns that differ by less are alike, as a twin's step moves a value too.
_ALIKE = 1e-4
# From here on, sizes are shares of the scatter. Without noise, twins agree to this share of it.
_TWINS_AGREEMENT, _MOST_TIE_CHANCE = 1e-3, 0.1
# A few twins that agree to this share rule out noise, if that would seldom allow as many.
_CLOSE_TWINS, _MOST_CHANCE = 0.02, 0.03
# Roughness shrinks with the distance, so most of the closest pairs agree to this share.
_PAIRS, _AGREEING_PAIRS, _AGREEMENT = 9, 0.7, 0.25
# A cone's slope differs with the direction by up to this factor. Beside a lucky trial it grows
# without end as the distance shrinks, or vanishes where the trials share their luck.
_CONE_SLOPES, _INSIDE_TIP, _AROUND_TIP = 3.0, 3, 8


def typical_value(space: Space, points: np.ndarray, values: np.ndarray) -> float:
    """The median over the space, wherever the trials lie; of the rest, if most tie for the best."""
    anywhere = np.random.default_rng(0).random((_TYPICAL_POINTS, space.dimension))
    tried = space.embed(points[:_FIRST_TRIALS])
    rows = squared_distances(space.features(anywhere), tried).argmin(axis=1)
    values = values.clip(-LARGEST_MEASURE, LARGEST_MEASURE)
    worse = values[rows][values[rows] > values.min()]
    nearest = np.median(worse if 0 < len(worse) <= len(rows) / 2 else values[rows])
    weight = min(space.dimension / _MANY_AXES, 1.0)
    return float(nearest + weight * max(np.median(values[:_DRAWN_TRIALS]) - nearest, 0.0))


def reruns_differ(features: np.ndarray, values: np.ndarray, gap: float) -> bool:
    """Whether most reruns, and two at least, gave another value."""
    differs = np.abs(np.diff(values[twin_pairs(features)])) > _ALIKE * gap
    return bool(differs.sum() > max(1, len(differs) / 2))


def twins_agree(features: np.ndarray, targets: np.ndarray, scatter: float) -> bool | None:
    """Whether twins rule out noise of this size. None if they cannot tell."""
    twins = twin_pairs(features)
    differences = np.abs(np.diff(targets[twins]))
    # A twin's small step can draw other luck, but noise would let none of them agree.
    n_close = np.count_nonzero(differences < _CLOSE_TWINS * scatter)
    apart = np.sort(np.delete(targets, twins[:, 1]))[: 1 + len(targets) // 2]
    ties = np.unique(apart, return_counts=True)[1]
    chance = _CLOSE_TWINS / 2 + ties @ (ties - 1) / len(apart) ** 2
    if n_close and bdtrc(n_close - 1, len(twins), min(chance, 1.0)) < _MOST_CHANCE:
        return True
    lead = 2 * np.count_nonzero(differences < _TWINS_AGREEMENT * scatter) - len(twins)
    # Good results that take few values would often agree by chance.
    counts = np.unique(np.sort(targets)[: 1 + len(targets) // 2], return_counts=True)[1]
    tie_chance = counts @ counts / counts.sum() ** 2
    return bool(lead > 0) if lead < 0 or tie_chance**lead < _MOST_TIE_CHANCE else None


def neighbours_agree(features: np.ndarray, targets: np.ndarray, scatter: float) -> bool:
    squares = squares_to_earlier(features)
    closest = squares.min(axis=1).argsort(kind="stable")[: min(_PAIRS, len(targets) - 1)]
    differences = np.abs(targets[closest] - targets[squares[closest].argmin(axis=1)])
    return bool(np.quantile(differences, _AGREEING_PAIRS) < _AGREEMENT * scatter)


def is_cone_tip(features: np.ndarray, values: np.ndarray, radius: float) -> bool:
    """Whether values rise in proportion to the distance from the first, within ``radius`` as
    beyond it. The trials are in the order of that distance."""
    distances = np.linalg.norm(features - features[0], axis=1)
    is_apart = distances > 0
    slopes = (values[is_apart] - values[0]) / distances[is_apart]
    n_inside = np.count_nonzero(distances[is_apart] < radius)
    if not _INSIDE_TIP <= n_inside <= len(slopes) - _AROUND_TIP:
        return False
    slopes = slopes[n_inside - _INSIDE_TIP : n_inside + _AROUND_TIP]
    return bool(slopes.max() < _CONE_SLOPES * slopes.min())
