"""The coordinates in which an arm's engine works."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.search.mdl import regularised, weighted_gaussian
from optuna_roi.search.projection import Projection, fit_projection

_SIGNIFICANCE = 0.05


class AffineRegion:
    """The engine works in the search space itself, starting from the region's Gaussian."""

    def to_engine(self, points: np.ndarray) -> np.ndarray:
        return points

    def to_space(self, points: np.ndarray) -> np.ndarray:
        return points


class ProjectiveRegion(AffineRegion):
    """The engine works in a projected cube. Categorical axes pass through unchanged."""

    def __init__(
        self,
        members: np.ndarray,
        axes: np.ndarray,
        others: Sequence[AffineRegion],
        variance: float,
        rng: np.random.Generator,
    ) -> None:
        from scipy.special import chdtri

        self._axes = axes
        rivals = [other.projection for other in others if isinstance(other, ProjectiveRegion)]
        self.projection: Projection = fit_projection(members[:, axes], rivals, variance, rng)
        self._mean, covariance = weighted_gaussian(members[:, axes])
        self._precision = np.linalg.inv(regularised(covariance, len(members)))
        self._critical_value = chdtri(len(axes), _SIGNIFICANCE)

    def to_engine(self, points: np.ndarray) -> np.ndarray:
        points = points.copy()
        points[:, self._axes] = self.projection.repaired(points[:, self._axes])
        return points

    def to_space(self, points: np.ndarray) -> np.ndarray:
        points = points.copy()
        points[:, self._axes] = self.projection.to_space(points[:, self._axes]).clip(0.0, 1.0)
        return points

    def holds(self, point: np.ndarray) -> bool:
        return bool(np.abs(self.projection.to_region(point[None, self._axes]) - 0.5).max() <= 0.5)

    def is_outgrown_by(self, members: np.ndarray) -> bool:
        """The chi-square test of section 6.4: has the members' weighted mean left the centre?"""
        shift = weighted_gaussian(members[:, self._axes])[0] - self._mean
        return bool(len(members) * shift @ self._precision @ shift > self._critical_value)
