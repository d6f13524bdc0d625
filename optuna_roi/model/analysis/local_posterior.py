"""What untried points would give, in the objective's own units."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_MEASURE
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.analysis.overview import Overview
from optuna_roi.model.analysis.untried import UntriedGround
from optuna_roi.model.luck import estimate_luck
from optuna_roi.model.measure_model import fit_warped
from optuna_roi.model.neighbour_graph import spread_out
from optuna_roi.model.scatter import fit_trend, shows_scatter
from optuna_roi.model.twins import TWIN_REACH

# The model takes a spread of so many trials, from those nearest a top and a sample of all.
_MOST_POINTS, _MOST_CONSIDERED, _RESOLUTION = 160, 600, 0.01
# A top is refined if so many trials lie closer to it than that.
_LEAST_REFINED = 3
# Branches differ in their luck, so one with this many trials is modelled by itself.
_LEAST_IN_BRANCH = 12
# Near neighbours must show this weight of luck, or a cone's tip would pass for a lucky trial.
_LEAST_LUCK = 0.1
# In deviations of the values: each trial of a bowl is predicted by the others to a tenth of this,
# and of a surrogate of real tunings to no better than twice this.
_MOST_SMOOTH_MISFIT = 0.01
# A promise rests on so many times the model's deviations. Real tunings fall off more steeply
# beside their best trials than a smooth model expects; a model of scatter has seen some of that.
_DOUBT, _DOUBT_IF_SCATTERED = 3.0, 2.5
# The default tolerance: this share of the way from the best value to that of a typical setting,
# and no less than a difference that two trials at nearly one setting often show.
_SHARE_OF_SPREAD, _PER_SCATTER = 0.02, 2.0
# It also covers the settings beside the best up to so many deviations, which leaves ranges room.
_COVERED_DEVIATIONS = 2.3
# The trials nearest to so many random points stand for the typical setting.
_TYPICAL_POINTS = 200


def usual_spread(space: Space, points: np.ndarray, values: np.ndarray) -> float:
    """How far a typical setting lies above the best, wherever the sampler spent its trials."""
    anywhere = np.random.default_rng(0).random((_TYPICAL_POINTS, space.dimension))
    tried = space.embed(points[:_MOST_CONSIDERED])
    rows = squared_distances(space.features(anywhere), tried).argmin(axis=1)
    values = values.clip(-LARGEST_MEASURE, LARGEST_MEASURE)
    gaps = values[rows] - values.min()
    return float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0


def default_tolerance(spread: float, least: float = 0.0) -> float:
    """To two digits, as it is shown."""
    return float(f"{max(_SHARE_OF_SPREAD * spread, least):.2g}")


class LocalPosterior:
    """A model that is finest around the row ``top``. The overview must have a process.

    It ``is_scattered`` if near neighbours differ beyond the trend: by noise if reruns differ too,
    and else by luck. It ``is_smooth`` if it predicts its trials all but exactly. It knows the
    other conditional branches for sure only if it ``sees_all``.
    """

    def __init__(
        self,
        space: Space,
        history: History,
        overview: Overview,
        top: int,
        *,
        sees_all: bool = False,
    ) -> None:
        self.space, self.history, self.overview = space, history, overview
        points, scores = history.points[: history.size], history.scores
        features, rows = space.embed(points), np.flatnonzero(~overview.has_no_value)
        is_peer = (np.isnan(points) == np.isnan(points[top])).all(axis=1)
        peers = rows[is_peer[rows]]
        if not sees_all and len(peers) >= _LEAST_IN_BRANCH and np.ptp(scores[peers]):
            rows = peers
        nearest = squared_distances(features[[top]], features[rows])[0].argsort(kind="stable")
        near = rows[nearest[:_MOST_CONSIDERED]]
        seen = near[is_peer[near]]
        is_lucky = estimate_luck(features[seen], scores[seen]).weight > _LEAST_LUCK
        gaps = np.abs(features[seen] - features[top]).max(axis=1)
        self._is_refined = np.sum((gaps > TWIN_REACH) & (gaps < _RESOLUTION)) >= _LEAST_REFINED
        rows = np.append(top, np.union1d(near, rows[:: 1 + len(rows) // _MOST_CONSIDERED]))
        # Trials that differ only in idle parameters would pile up on the top, and bend the warp.
        places = features[rows][:, ~overview.is_idle[space.feature_axes] | overview.is_idle.all()]
        rows = rows[spread_out(places, _MOST_POINTS, _RESOLUTION)]
        values = scores[rows].clip(-LARGEST_MEASURE, LARGEST_MEASURE)
        plain = fit_warped(space, features[rows], values, float(values.min()), thorough=True)
        trend = fit_trend(space, features[rows], values) if is_lucky else None
        self.is_scattered = trend is not None and shows_scatter(trend, plain, values)
        self.process, self.warp, _ = trend if trend and self.is_scattered else plain
        misfit = np.median(np.abs(self.process.leave_one_out()[0]))
        self.is_smooth = not self.is_scattered and misfit < _MOST_SMOOTH_MISFIT
        self._doubt = _DOUBT_IF_SCATTERED if self.is_scattered else _DOUBT

    def scatter_at(self, value: float) -> float:
        """The standard deviation of trials around a trend of this value."""
        targets = self.warp.to_targets(np.array([value])) + np.array([0, self.process.noise])
        return float(np.ptp(self.warp.to_values(targets)))

    def noise_at(self, value: float) -> float:
        return self.scatter_at(value) * self.overview.is_noisy

    def trend_at(self, point: np.ndarray) -> float:
        return float(self.warp.to_values(self.process.means(self.space.embed(point[None])))[0])

    def usual_difference(self, point: np.ndarray) -> float:
        """What two trials at the best point, or right beside it, often differ by."""
        if self.overview.is_noisy:
            return _PER_SCATTER * self.scatter_at(float(self.overview.levels.min()))
        return _PER_SCATTER * self.scatter_at(self.trend_at(point)) * self.is_scattered

    def least_tolerance(self, point: np.ndarray, level: float) -> float:
        """What noise and luck call for around a point whose reruns give ``level``."""
        # Around a refined top the trials know better than the model, which sees no such detail.
        if self._is_refined and not self.is_scattered:
            return self.usual_difference(point)
        return max(self.usual_difference(point), self.covering_tolerance(point, level))

    def covering_tolerance(self, point: np.ndarray, level: float) -> float:
        """Enough for the model to vouch for the settings right beside the point."""
        return float(self.cautious_values(point[None], _COVERED_DEVIATIONS)[0]) - level

    def _predict(self, points: np.ndarray, doubt: float) -> tuple[np.ndarray, np.ndarray]:
        """What the model takes for noise in a study that has none is luck, which counts."""
        means, deviations = self.process.predict(self.space.embed(points))
        luck = self.process.noise * (not self.overview.is_noisy)
        return means, np.hypot(doubt * deviations, luck)

    def cautious_values(self, points: np.ndarray, n_deviations: float = 1.0) -> np.ndarray:
        means, deviations = self._predict(points, self._doubt)
        return self.warp.to_values(means + n_deviations * deviations)

    def chances_below(
        self, points: np.ndarray, ceiling: float, doubt: float | None = None
    ) -> np.ndarray:
        """With the doubt of a promise, unless another is given."""
        means, deviations = self._predict(points, doubt or self._doubt)
        return ndtr((self.warp.to_targets(np.array(ceiling)) - means) / deviations)


class Barrier:
    """What bars the settings around ``top``: walls, untried ground and the user's rule."""

    def __init__(
        self, posterior: LocalPosterior, top: np.ndarray, *, shuns_untried: bool = True
    ) -> None:
        self._space, history, self._shuns_untried = (
            posterior.space,
            posterior.history,
            shuns_untried,
        )
        tried = history.points[: history.size][~posterior.overview.is_exempt]
        self._untried = UntriedGround(
            self._space,
            tried,
            top,
            posterior.process,
            is_smooth=posterior.is_smooth,
            hides_rule=posterior.overview.hides_rule,
        )
        self._feasibility, self._allows = posterior.overview.feasibility, posterior.overview.allows

    def blocks(self, points: np.ndarray) -> np.ndarray:
        is_blocked = self._untried.holds(points) & self._shuns_untried
        if self._feasibility is not None:
            is_blocked |= self._feasibility.blocks(self._space.embed(points))
        if (allows := self._allows) is not None:
            is_blocked[~is_blocked] = [not allows(point) for point in points[~is_blocked]]
        return is_blocked
