"""The hill-valley test on a model: must every way from a trial to a better one climb?"""

from __future__ import annotations

import numpy as np

from optuna_roi.core.space import Space
from optuna_roi.model.gaussian_process import GaussianProcess, fit_kernel
from optuna_roi.model.hills import LEAST_RIDGE
from optuna_roi.model.warps import Warp, typical_gap

# Many trials on one top must not make a spike of it.
_LEAST_KNEE = 0.03
_FRACTIONS = np.linspace(0, 1, 17)[1:, None]
# A trial on a slope first slides down the model, which takes it round bends in a valley.
_SLIDE_STEP, _SLIDE_TURNS, _GROWTH, _SHRINKAGE = 0.01, 25, 1.25, 0.5


def report_warp(values: np.ndarray) -> Warp:
    """Linear over the better half of the values, where noise must average out."""
    gaps = values - values.min()
    knee = max(typical_gap(gaps, 0.5), _LEAST_KNEE * typical_gap(gaps, 0.9))
    return Warp(values, float(values.min()), knee)


def close_up(
    space: Space, features: np.ndarray, scores: np.ndarray, ends: np.ndarray
) -> tuple[GaussianProcess, np.ndarray] | None:
    """A process of some trials, stretched to fill the cube, and the ``ends`` within it."""
    if scores.min() == scores.max():
        return None
    n, features, ends = len(space.ordered), features.copy(), ends.copy()
    low, widths = features[:, :n].min(axis=0), np.maximum(np.ptp(features[:, :n], axis=0), 1e-6)
    for points in (features, ends):
        points[:, :n] = (points[:, :n] - low) / widths
    targets = report_warp(scores).to_targets(scores)
    kernel = fit_kernel(features, targets, space)
    return GaussianProcess(features, targets, kernel), ends


def slide_down(process: GaussianProcess, start: np.ndarray, is_active: np.ndarray) -> np.ndarray:
    """The bottom of the model's mean below ``start``, along the active ordered columns."""
    n = len(is_active)
    nudges = 1e-5 * np.eye(n, len(start))
    path, steps, last = [start], _SLIDE_STEP * is_active, np.zeros(n)
    for _ in range(_SLIDE_TURNS if n else 0):
        signs = np.sign(process.means(path[-1] - nudges) - process.means(path[-1] + nudges))
        steps, last = steps * np.where(signs * last < 0, _SHRINKAGE, _GROWTH), signs
        path.append(np.append((path[-1][:n] + steps * signs).clip(0.0, 1.0), start[n:]))
    means = process.means(np.array(path))
    # A long step may have jumped a ridge; what lies beyond is not the same hill.
    climbs = np.flatnonzero(means > means[0] + LEAST_RIDGE)
    return path[means[: climbs[0] if len(climbs) else None].argmin()]


def has_better_choice(process: GaussianProcess, space: Space, start: np.ndarray) -> bool:
    """Whether one other choice, which switches no parameter on or off, leads clearly downhill."""
    n, axes = len(space.ordered), space.feature_axes
    for axis in set(axes[n:].tolist()) - {condition.parent for condition in space.conditions}:
        columns = axes == axis
        choices = np.unique(process.features[:, columns], axis=0)
        choices = choices[choices.any(axis=1) & start[columns].any()]
        switched = np.tile(start, (len(choices) + 1, 1))
        switched[1:, columns] = choices
        heights, deviations = process.contrasts(switched)
        if (heights + deviations).min() < -LEAST_RIDGE:
            return True
    return False


def is_parted(
    process: GaussianProcess,
    space: Space,
    start: np.ndarray,
    end: np.ndarray,
    sureness: float,
    misfit: float,
) -> bool:
    """Whether both routes rise above ``start``, by ``sureness`` standard deviations to spare."""
    # Beside a cliff a smooth model rings, by as much as it misses its trials.
    least = LEAST_RIDGE + max(process.noise, misfit) * (sureness > 0)
    for route in _routes(process, space, start, end):
        heights, deviations = process.contrasts(np.vstack([start, route]))
        # A ridge has lower ground on both sides.
        ridges = heights - np.maximum(0.0, np.minimum.accumulate(heights[::-1])[::-1])
        if (ridges - sureness * deviations)[:-1].max() < least:
            return False
    return True


def _routes(
    process: GaussianProcess, space: Space, start: np.ndarray, end: np.ndarray
) -> list[np.ndarray]:
    """Switch the choices and then walk straight, or walk first. The best switch goes first."""
    n, axes = len(space.ordered), space.feature_axes
    switched = np.unique(axes[n:][start[n:] != end[n:]])

    def switches(point: np.ndarray) -> np.ndarray:
        masks = axes == switched[:, None]
        order = process.means(np.where(masks, end, point)).argsort()
        return np.where(np.logical_or.accumulate(masks[order]), end, point)

    def walk(point: np.ndarray) -> np.ndarray:
        return point + _FRACTIONS * np.append(end[:n] - point[:n], np.zeros(len(point) - n))

    if not len(switched):
        return [walk(start)]
    first, walked = switches(start), walk(start)
    return [np.vstack([first, walk(first[-1])]), np.vstack([walked, switches(walked[-1])])]
