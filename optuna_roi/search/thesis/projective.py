"""Regions that confine their engines, and move with their members (Peng 2017, chapter 4)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.messages import ArmKey
from optuna_roi.model.rank_gaussian import regularised, weighted_gaussian
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.frame import AffineRegion
from optuna_roi.search.regions.regions import Regions
from optuna_roi.search.thesis.projection_fit import Projection, fit_projection

# Of the test for drift in section 6.4.
_SIGNIFICANCE = 0.05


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


def fit_region(
    regions: Regions, members: np.ndarray, without: ArmKey | None = None
) -> AffineRegion:
    """A region of the kind that the settings name, around members given best first."""
    switches, ordered = regions.settings.strategy, regions.space.ordered
    if switches.region == "affine" or not len(ordered):
        return AffineRegion()
    others = [arm.region for key, arm in regions.arms.items() if key != without]
    rng = np.random.default_rng([regions.state.seed, regions.history.size, len(others)])
    return ProjectiveRegion(members, ordered, others, switches.region_variance, rng)


def found_around(
    regions: Regions,
    key: ArmKey,
    seeds: np.ndarray,
    members: np.ndarray,
    min_population: int = 0,
    *,
    compact: bool = False,
) -> Arm:
    """Start an arm in a region fitted to the points ``members``."""
    region = fit_region(regions, members)
    center, covariance = weighted_gaussian(region.to_engine(members))
    covariance = regularised(covariance, len(members))
    return regions.found(
        key, seeds, center, covariance, min_population, compact=compact, region=region
    )


def follow(regions: Regions, arm: Arm) -> bool:
    """Move the arm's region if its members have drifted. Returns whether it moved."""
    if not isinstance(arm.region, ProjectiveRegion):
        return False
    members = arm.member_points()
    if not arm.region.is_outgrown_by(members):
        return False
    arm.move(fit_region(regions, members, without=arm.key))
    return True
