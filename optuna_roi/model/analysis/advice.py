"""What to do next: ranges to widen, other good settings, and whether to go on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.request import Request
from optuna_roi.core.space import filled
from optuna_roi.model.analysis.study_model import StudyModel
from optuna_roi.model.analysis.untried import Barrier
from optuna_roi.model.analysis.valleys import slide_down
from optuna_roi.model.ascent import BATCH, ascend, best_starts

# As shares of a range: how near an end the best trial must be, as other samplers never reach
# it, and how far before the end the slope is read.
_NEAR_END, _LAST_STRETCH = 0.25, 0.1
# In standard deviations: how sure the slope must be.
_SURENESS = 1.5
# In deviations of the targets: a smaller gain on the last stretch is not worth a wider range.
_LEAST_GAIN = 0.005
# Alternatives differ by this share of a range, or by a choice, in a parameter that matters.
_APART, _MOST_ALTERNATIVES = 0.2, 3
# A gain is possible while the model gives some point one chance in six of it.
_HOPEFUL_DEVIATE = 1.0


def cut_ends(model: StudyModel, row: int) -> dict[int, int]:
    """The axes on which the top lies at an end and still improves towards it: 0 low, 1 high."""
    space, point, trend, ends = model.space, model.points[row], model.around(row), {}
    process, matters = trend.process, model.effects.are_shown
    # A model that passes through every trial is surer than its own misses allow.
    least = trend.large_miss * (not model.scatter)
    top = slide_down(process, space.embed(point[None])[0], ~np.isnan(point[space.ordered]))
    for column, axis in enumerate(space.ordered.tolist()):
        end, grid = int(point[axis] > 0.5), space.grids.get(axis)
        if not matters[axis] or np.isnan(point[axis]) or (grid and grid.listed):
            continue
        last = abs(end - float(grid.position(np.array((grid.levels - 1) * end)))) if grid else 0.0
        if abs(point[axis] - end) > max(_NEAR_END, last):
            continue
        stretch = max(_LAST_STRETCH, 2 * last)
        way = np.tile(top, (3, 1))
        way[:, column] = np.abs(end - last - stretch * np.arange(3))
        rises, (_, doubt, _) = process.contrasts(way)
        last_value, near, far = trend.warp.to_values(process.means(way[:1]) + rises)
        # A parabola through the three values must still fall at the very end.
        kept = 1 - max(far - last_value, near - last_value) / (4 * (near - last_value) or 1.0)
        if rises[1] > least and kept * rises[1] > max(_SURENESS * doubt, _LEAST_GAIN):
            ends[axis] = end
    return ends


def alternatives(model: StudyModel, tops: Sequence[int], slack: float) -> list[int]:
    """Rows within ``slack`` of the best, each as far as can be from the tops and the others."""
    levels = np.where(model.has_no_value | model.is_estimate, np.inf, model.levels)
    is_choice, matters = np.greater(model.space.choices, 0), model.effects.are_shown
    rows = np.flatnonzero(levels <= levels.min() + slack)
    if model.is_noisy and model.trend is not None:
        # Their means must be as good, and not only seem so. Luck would be part of those.
        rows = model.nearest(tops[0], rows)
        worst = levels[rows] + model.trend.errors(model.points[rows])
        has_run_well = model.values[rows] <= model.values[tops[0]] + slack
        rows = rows[(worst <= levels[tops[0]] + slack) & (has_run_well | model.reruns_differ)]
    rows = rows[levels[rows].argsort(kind="stable")]
    points = model.points[rows][:, matters]

    def distances(row: int) -> np.ndarray:
        own = model.points[row, matters]
        gaps = np.abs(points - own)
        gaps = np.where(is_choice[matters] & (gaps > 0), 1.0, gaps)
        gaps = np.where(np.isnan(gaps), np.isnan(points) != np.isnan(own), gaps)
        return gaps.max(axis=1, initial=0.0)

    nearest, found = np.min([distances(top) for top in tops], axis=0), list[int]()
    while len(found) < _MOST_ALTERNATIVES and nearest.max(initial=0.0) >= _APART:
        found.append(int(rows[nearest.argmax()]))
        nearest = np.minimum(nearest, distances(found[-1]))
    return sorted(found, key=levels.__getitem__)


def possible_gain(model: StudyModel, *, shuns_untried: bool) -> float:
    """How far the trend may well lie below the best trial's, at any point that can be used."""
    space, trend, rng = model.space, model.trend, np.random.default_rng(0)
    assert trend is not None
    top = model.points[best := model.history.best_row]
    level = trend.at(top[None])[0] if model.scatter else model.values[best]
    barrier = Barrier(model, trend, top, shuns_untried=shuns_untried)

    def gains(points: np.ndarray) -> np.ndarray:
        points = space.snap(points)
        gains = level - trend.at(points) + trend.errors(points, -_HOPEFUL_DEVIATE)
        gains[gains > 0] *= ~barrier.blocks(points[gains > 0])
        return gains

    points = filled(np.vstack([top, rng.random((4 * BATCH, space.dimension))]))
    request = Request(space, rng, allows=model.allows)
    return max(float(ascend(gains, best_starts(gains, points, request), request)[1].max()), 0.0)


def knee(front: np.ndarray) -> int:
    """The member that bulges furthest towards the ideal, with each objective scaled to the front.

    A front that nowhere bulges has no knee, and then its most even member stands in.
    """
    widths = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(widths > 0, widths, 1.0)
    sums = scaled.sum(axis=1)
    has_knee = sums.min() < sums[scaled.argmin(axis=0)].min() - 1e-9
    return int((sums if has_knee else scaled.max(axis=1)).argmin())
