"""What untried points would give, in the objective's own units."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from optuna_roi.analysis.overview import OVERCONFIDENCE, Overview
from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_MEASURE
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.surrogates.measure_model import fit_warped
from optuna_roi.surrogates.neighbour_graph import spread_out
from optuna_roi.surrogates.walls import Feasibility, fit_walls

# The model takes a spread of so many trials, from those nearest a top and a sample of all.
_MOST_POINTS, _MOST_CONSIDERED, _RESOLUTION = 160, 600, 0.01
# A promise rests on so many times the model's deviations. Real tunings fall off more steeply
# beside their best trials than a smooth model expects.
DOUBT_OF_PROMISES = 3.0
# The default tolerance: this share of the way from the best value to that of a typical setting,
# and no less than a difference that two runs of one setting often show.
_SHARE_OF_SPREAD, _PER_NOISE = 0.02, 2.0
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


def default_tolerance(spread: float, noise: float = 0.0) -> float:
    """To two digits, as it is shown."""
    return float(f"{max(_SHARE_OF_SPREAD * spread, _PER_NOISE * noise):.2g}")


class Outlook:
    """A model that is finest around the row ``top``. The overview must have a process."""

    def __init__(self, space: Space, history: History, overview: Overview, top: int) -> None:
        self.space, self._is_noisy = space, overview.is_noisy
        rows = np.flatnonzero(~overview.has_no_value)
        features = space.embed(history.points[: history.size])
        nearest = squared_distances(features[[top]], features[rows])[0].argsort(kind="stable")
        sample = rows[:: 1 + len(rows) // _MOST_CONSIDERED]
        rows = np.append(top, np.union1d(rows[nearest[:_MOST_CONSIDERED]], sample))
        # Trials that differ only in idle parameters would pile up on the top, and bend the warp.
        places = features[rows][:, ~overview.is_idle[space.feature_axes] | overview.is_idle.all()]
        rows = rows[spread_out(places, _MOST_POINTS, _RESOLUTION)]
        values = history.scores[rows].clip(-LARGEST_MEASURE, LARGEST_MEASURE)
        fit = fit_warped(space, features[rows], values, float(values.min()), thorough=True)
        self.process, self.warp = fit.process, fit.warp
        self._feasibility = None
        if overview.is_wall.any() and (kernel := fit_walls(space, history, overview.is_wall)):
            self._feasibility = Feasibility(space, history, overview.is_wall, kernel)

    def noise_at(self, value: float) -> float:
        """The standard deviation of reruns that give about this value."""
        targets = self.warp.to_targets(np.array([value])) + np.array([0, self.process.noise])
        return float(np.ptp(self.warp.to_values(targets))) * self._is_noisy

    def _predict(self, features: np.ndarray, doubt: float) -> tuple[np.ndarray, np.ndarray]:
        """What the model takes for noise in a study that has none is roughness, which counts."""
        means, deviations = self.process.predict(features)
        roughness = self.process.noise * (not self._is_noisy)
        return means, np.hypot(doubt * deviations, roughness)

    def cautious_values(self, points: np.ndarray) -> np.ndarray:
        """A deviation above the mean, and infinite beyond a wall."""
        features = self.space.embed(points)
        values = self.warp.to_values(np.add(*self._predict(features, DOUBT_OF_PROMISES)))
        return np.where(self._are_blocked(features), np.inf, values)

    def chances_below(
        self, points: np.ndarray, ceiling: float, doubt: float = OVERCONFIDENCE
    ) -> np.ndarray:
        features = self.space.embed(points)
        means, deviations = self._predict(features, doubt)
        chances = ndtr((self.warp.to_targets(np.array(ceiling)) - means) / deviations)
        return chances * ~self._are_blocked(features)

    def _are_blocked(self, features: np.ndarray) -> np.ndarray:
        if self._feasibility is None:
            return np.zeros(len(features), dtype=bool)
        return self._feasibility.blocks(features)
