"""The hill-valley test on a model: must every way from a trial to a better one climb?"""

from __future__ import annotations

import numpy as np

from optuna_roi.core.space import Space
from optuna_roi.surrogates.terrain import Terrain, fit_terrain_kernel
from optuna_roi.surrogates.warps import Knee

# In deviations of the targets: lower ridges are ripples of the model.
_LEAST_RIDGE = 0.03
# Likewise in deviations of the noise: beside a cliff, a smooth model rings.
_RIDGE_PER_NOISE = 1.0
_FRACTIONS = np.linspace(0, 1, 17)[1:, None]
# A trial on a slope first slides down the model, which takes it round bends in a valley.
_SLIDE_STEP, _SLIDE_TURNS, _GROWTH, _SHRINKAGE = 0.01, 25, 1.25, 0.5


def close_up(
    space: Space, features: np.ndarray, scores: np.ndarray, ends: np.ndarray
) -> tuple[Terrain, np.ndarray] | None:
    """A terrain of some trials, stretched to fill the cube, and the ``ends`` within it."""
    if scores.min() == scores.max():
        return None
    n, features, ends = len(space.ordered), features.copy(), ends.copy()
    low, widths = features[:, :n].min(axis=0), np.maximum(np.ptp(features[:, :n], axis=0), 1e-6)
    for points in (features, ends):
        points[:, :n] = (points[:, :n] - low) / widths
    targets = Knee(scores).to_targets(scores)
    kernel = fit_terrain_kernel(features, space.feature_axes, targets)
    return Terrain(features, targets, kernel, n), ends


def slide_down(terrain: Terrain, start: np.ndarray, is_active: np.ndarray) -> np.ndarray:
    """The bottom of the model's mean below ``start``, along the active ordered columns."""
    n = terrain.n_ordered
    path, steps, last = [start], _SLIDE_STEP * is_active, np.zeros(n)
    for _ in range(_SLIDE_TURNS if n else 0):
        signs = -np.sign(terrain.mean_slopes(path[-1][None])[0])
        steps, last = steps * np.where(signs * last < 0, _SHRINKAGE, _GROWTH), signs
        path.append(np.append((path[-1][:n] + steps * signs).clip(0.0, 1.0), start[n:]))
    means = terrain.means(np.array(path))
    # A long step may have jumped a ridge; what lies beyond is not the same hill.
    climbs = np.flatnonzero(means > means[0] + _LEAST_RIDGE)
    return path[means[: climbs[0] if len(climbs) else None].argmin()]


def has_better_choice(terrain: Terrain, space: Space, start: np.ndarray) -> bool:
    """Whether one other choice, which switches no parameter on or off, leads clearly downhill."""
    n, axes = terrain.n_ordered, space.feature_axes
    for axis in set(axes[n:].tolist()) - {condition.parent for condition in space.conditions}:
        columns = axes == axis
        choices = np.unique(terrain.features[:, columns], axis=0)
        choices = choices[choices.any(axis=1) & start[columns].any()]
        switched = np.tile(start, (len(choices) + 1, 1))
        switched[1:, columns] = choices
        heights, deviations = terrain.contrasts(switched)
        if (heights + deviations).min() < -_LEAST_RIDGE:
            return True
    return False


def is_parted(
    terrain: Terrain, space: Space, start: np.ndarray, end: np.ndarray, sureness: float
) -> bool:
    """Whether both routes rise above ``start``, by ``sureness`` standard deviations to spare."""
    least = _LEAST_RIDGE + _RIDGE_PER_NOISE * terrain.noise * (sureness > 0)
    for route in _routes(terrain, space, start, end):
        heights, deviations = terrain.contrasts(np.vstack([start, route]))
        # A ridge has lower ground on both sides.
        ridges = heights - np.maximum(0.0, np.minimum.accumulate(heights[::-1])[::-1])
        if (ridges - sureness * deviations)[:-1].max() < least:
            return False
    return True


def _routes(terrain: Terrain, space: Space, start: np.ndarray, end: np.ndarray) -> list[np.ndarray]:
    """Switch the choices and then walk straight, or walk first. The best switch goes first."""
    n, axes = terrain.n_ordered, space.feature_axes
    switched = np.unique(axes[n:][start[n:] != end[n:]])

    def switches(point: np.ndarray) -> np.ndarray:
        masks = axes == switched[:, None]
        order = terrain.means(np.where(masks, end, point)).argsort()
        return np.where(np.logical_or.accumulate(masks[order]), end, point)

    def walk(point: np.ndarray) -> np.ndarray:
        return point + _FRACTIONS * np.append(end[:n] - point[:n], np.zeros(len(point) - n))

    if not len(switched):
        return [walk(start)]
    first, walked = switches(start), walk(start)
    return [np.vstack([first, walk(first[-1])]), np.vstack([walked, switches(walked[-1])])]
