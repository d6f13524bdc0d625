"""Ground that no trial vouches for: a large half-space without one, as a hidden rule leaves."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.optimize import nnls

from optuna_roi.core.space import filled
from optuna_roi.model.analysis.study_model import StudyModel
from optuna_roi.model.analysis.trend import Trend
from optuna_roi.model.gaussian_process import GaussianProcess

# Shares of the space. Any sampler leaves smaller corners empty, and on a smooth landscape it
# leaves larger ones that the model knows to be no better.
_LEAST_EMPTY, _LEAST_EMPTY_IF_SMOOTH, _PROBES = 0.1, 0.3, 512
# Planes are tried at so many angles in each pair of the parameters that matter most.
_ANGLES, _MOST_PAIRED = 16, 8
# How far the model's slope is followed from the top, and how sure its gain must be there.
_DOWNHILL_STEP, _SURENESS = 0.1, 3.0
# In the unit cube: a search ends this near a plane that it cannot cross.
_MARGIN = 1e-4
_MOST_IN_HULL = 2000


class Barrier:
    """What bars the settings around ``top``: walls, untried ground and the user's rule."""

    def __init__(
        self, model: StudyModel, trend: Trend, top: np.ndarray, *, shuns_untried: bool = True
    ) -> None:
        self._model, self._untried = (
            model,
            UntriedGround(model, trend, top) if shuns_untried else None,
        )

    def blocks(self, points: np.ndarray) -> np.ndarray:
        is_blocked = self._untried.holds(points) if self._untried else np.zeros(len(points), bool)
        if (feasibility := self._model.feasibility) is not None:
            is_blocked |= feasibility.blocks(self._model.space.embed(points))
        if (allows := self._model.allows) is not None:
            is_blocked[~is_blocked] = [not allows(point) for point in points[~is_blocked]]
        return is_blocked


class UntriedGround:
    """Planes with all the trials on one side."""

    def __init__(self, model: StudyModel, trend: Trend, top: np.ndarray) -> None:
        space, tried, process = model.space, model.points[~model.is_exempt], trend.process
        is_active = ~np.isnan(top[space.ordered])
        self._axes = space.ordered[is_active]
        # A trial without one of the parameters vouches for the top's value of it.
        places = filled(tried[:, self._axes], top[self._axes])
        scales = process.kernel.scales[: len(is_active)][is_active]
        normals = _pair_normals(np.argsort(-scales)[:_MOST_PAIRED], len(self._axes))
        least = np.full(len(normals), _LEAST_EMPTY_IF_SMOOTH if trend.is_smooth else _LEAST_EMPTY)
        if (beyond := _downhill(process, space.embed(top[None])[0], is_active)) is not None:
            normals = np.vstack([normals, _away_from_hull(places, beyond)])
        least = np.append(least, [_LEAST_EMPTY] * (len(normals) - len(least)))
        limits = np.array([(places @ normal).max() for normal in normals]) + _MARGIN
        anywhere = space.round(np.random.default_rng(0).random((_PROBES, space.dimension)))
        is_large = (anywhere[:, self._axes] @ normals.T > limits).mean(axis=0) > least
        # Behind any of them may lie what a rule forbids.
        is_large |= model.hides_rule
        self._normals, self._limits = normals[is_large], limits[is_large]

    def holds(self, points: np.ndarray) -> np.ndarray:
        return (points[:, self._axes] @ self._normals.T > self._limits).any(axis=1)


def _pair_normals(columns: np.ndarray, dimension: int) -> np.ndarray:
    axes, angles = np.eye(dimension), np.linspace(0, 2 * np.pi, _ANGLES, endpoint=False)[:, None]
    slanted = [
        np.cos(angles) * axes[first] + np.sin(angles) * axes[second]
        for first, second in itertools.combinations(columns, 2)
    ]
    return np.vstack([axes, -axes, *slanted])


def _downhill(
    process: GaussianProcess, top: np.ndarray, is_active: np.ndarray
) -> np.ndarray | None:
    """The active coordinates of a place that is surely better, and yet was not tried."""
    nudges = 1e-5 * np.eye(len(is_active), len(top))[is_active]
    if not len(nudges):
        return None
    fall = (process.means(top - nudges) - process.means(top + nudges)) @ nudges
    fall[((top <= 0) & (fall < 0)) | ((top >= 1) & (fall > 0))] = 0.0
    if not fall.any():
        return None
    beyond = (top + _DOWNHILL_STEP * fall / np.linalg.norm(fall)).clip(-1.0, 1.0)
    beyond[: len(is_active)] = beyond[: len(is_active)].clip(0.0)
    heights, deviations = process.contrasts(np.array([top, beyond]))
    is_sure = heights[1] + _SURENESS * np.hypot(deviations[1], process.noise) < 0
    return beyond[: len(is_active)][is_active] if is_sure else None


def _away_from_hull(places: np.ndarray, point: np.ndarray) -> np.ndarray:
    """A row with the direction to the point from the hull of the places, if it lies outside."""
    offsets = places - point
    offsets = offsets[(offsets**2).sum(axis=1).argsort()[:_MOST_IN_HULL]]
    system = np.c_[offsets, np.ones(len(offsets))].T
    try:
        away = -nnls(system, np.eye(len(system))[-1])[0] @ offsets
    except RuntimeError:  # It ran out of iterations, and so has shown nothing.
        return offsets[:0]
    length = np.linalg.norm(away)
    return away[None] / length if length > _MARGIN else offsets[:0]
