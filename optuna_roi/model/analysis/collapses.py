"""Runs that collapse: they end far worse than their neighbours, at good settings as at others."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from optuna_roi.core.space import Space
from optuna_roi.model.analysis.evidence import typical_value
from optuna_roi.model.gaussian_process import MOST_POINTS, fit_kernel
from optuna_roi.model.neighbour_graph import squares_to_earlier
from optuna_roi.model.outliers import LEAST_JUDGED, LEAST_NOISE, are_outliers, fit_inliers
from optuna_roi.model.walls import odds_of_places
from optuna_roi.model.warps import Warp

# As a share of the gap. A smaller miss may be a pruned trial's estimate, or a ripple.
_LEAST_FALL = 0.5
# Among the better half of the settings, collapses are at least so common against their share of
# all, and that share is at most so large.
_AMONG_THE_GOOD, _MOST_CHANCE = 0.5, 0.4
# In gaps. Values further off are failures in all but name, and a mean with them says nothing.
_HIGHEST = 100.0
# Chance also strikes a trial that lies this near to an earlier one, as a share of the ranges, and a
# rugged landscape does not. It is ruled out if it would spare so many this seldom.
_BESIDE, _TOO_SELDOM = 0.001, 0.01


class Collapses(NamedTuple):
    """At a good setting they strike by ``chance``, and add ``height`` to the value."""

    chance: float = 0.0
    height: float = 0.0
    n_seen: int = 1

    @property
    def excess(self) -> float:
        return self.chance * self.height

    @property
    def deviation(self) -> float:
        return (self.chance * (1 - self.chance)) ** 0.5 * self.height

    @property
    def excess_error(self) -> float:
        return self.deviation / self.n_seen**0.5


def find_collapses(
    space: Space, points: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, Collapses]:
    none = np.zeros(len(values), bool), Collapses()
    if len(values) < LEAST_JUDGED or not np.ptp(values):
        return none
    gap, features = typical_value(space, points, values) - values.min(), space.embed(points)
    warp = Warp(values, float(values.min()), gap)
    targets, kept = (
        warp.to_targets(values),
        slice(None, None, 1 + len(values) * 3 // 4 // MOST_POINTS),
    )
    plain = fit_kernel(features[kept], targets[kept], space)
    # A fit may have passed through them all, and so show no noise.
    plain = plain._replace(noise=max(plain.noise, LEAST_NOISE))
    if (inliers := fit_inliers(features[kept], targets[kept], space, plain)) is None:
        return none
    levels = warp.to_values(inliers.means(features))
    is_out = are_outliers(inliers, features, targets) & (values - levels > _LEAST_FALL * gap)
    if not _strike_by_chance(space, features, is_out, levels <= np.median(levels)):
        return none
    height = float(np.median(values[is_out]) - levels.min())
    # At a setting that is nearly as bad anyway, a collapse would not show.
    is_seen = is_out | (values < levels.min() + height / 2)
    chance = float((is_out.sum() + 1) / (is_seen.sum() + 2))
    if _spare_repeats(features[is_seen], is_out[is_seen], chance):
        return none
    if height > _HIGHEST * gap:
        return is_out, Collapses()
    return is_out, Collapses(chance, height, int(is_seen.sum()))


def _spare_repeats(features: np.ndarray, is_out: np.ndarray, chance: float) -> bool:
    """Whether trials right beside an earlier good one collapse too seldom for this chance."""
    squares = squares_to_earlier(features)[:, ~is_out]
    is_repeat = squares.min(axis=1, initial=np.inf) < _BESIDE**2
    return bool(bdtr(is_out[is_repeat].sum(), is_repeat.sum(), chance) < _TOO_SELDOM)


def _strike_by_chance(
    space: Space, features: np.ndarray, is_out: np.ndarray, is_good: np.ndarray
) -> bool:
    """The inliers' model may have dropped the very parameter that explains the outliers."""
    share = is_out.mean()
    if (
        is_out[is_good].sum() < max(2, _AMONG_THE_GOOD * share * is_good.sum())
        or share > _MOST_CHANCE
    ):
        return False
    rows = np.arange(0, len(is_out), 1 + len(is_out) // (2 * MOST_POINTS))
    labels = 1.0 * is_out[rows]
    places = fit_kernel(features[rows], labels, space, is_smooth=False)
    return bool(labels.any()) and odds_of_places(places, labels) < 0
