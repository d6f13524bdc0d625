"""What to do next: ranges to widen, other good settings, and whether to go on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.request import Request
from optuna_roi.core.space import Space, filled
from optuna_roi.model.analysis.local_posterior import Barrier, LocalPosterior
from optuna_roi.model.analysis.overview import OVERCONFIDENCE, Overview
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
# A study goes on while the model gives some point this chance to gain more than the tolerance.
_PROMISING = 0.25


def cut_ends(posterior: LocalPosterior, point: np.ndarray, matters: np.ndarray) -> dict[int, int]:
    """The axes on which the top lies at an end and still improves towards it: 0 low, 1 high."""
    space, process, ends = posterior.space, posterior.process, {}
    top = slide_down(process, space.embed(point[None])[0], ~np.isnan(point[space.ordered]))
    for column, axis in enumerate(space.ordered.tolist()):
        end, grid = int(point[axis] > 0.5), space.grids.get(axis)
        if not matters[axis] or np.isnan(point[axis]) or (grid and grid.listed):
            continue
        # How far inside lie the end, a place just before it, and the start of the last stretch.
        depths = np.array([0, _LAST_STRETCH / 10, _LAST_STRETCH])
        if grid:
            cells = np.array([grid.levels - 1, grid.levels - 2] if end else [0, 1])
            last, next_to_last = np.abs(end - grid.position(cells))
            depths = np.array([last, next_to_last, max(next_to_last, _LAST_STRETCH)])
        if abs(point[axis] - end) > max(_NEAR_END, depths[0]):
            continue
        way = np.tile(top, (3, 1))
        way[:, column] = np.abs(end - depths)
        rises, deviations = process.contrasts(way)
        if rises[1] > 0 and rises[2] > max(_SURENESS * deviations[2], _LEAST_GAIN):
            ends[axis] = end
    return ends


def alternatives(
    space: Space,
    history: History,
    overview: Overview,
    matters: np.ndarray,
    tops: Sequence[int],
    slack: float,
) -> list[int]:
    """Rows within ``slack`` of the best, each as far as can be from the tops and the others."""
    levels = np.where(overview.has_no_value | overview.is_estimate, np.inf, overview.levels)
    is_choice = np.greater(space.choices, 0)
    rows = np.flatnonzero(levels <= levels.min() + slack)
    rows = rows[levels[rows].argsort(kind="stable")]
    points = history.points[rows][:, matters]

    def distances(row: int) -> np.ndarray:
        own = history.points[row, matters]
        gaps = np.abs(points - own)
        gaps = np.where(is_choice[matters] & (gaps > 0), 1.0, gaps)
        gaps = np.where(np.isnan(gaps), np.isnan(points) != np.isnan(own), gaps)
        return gaps.max(axis=1, initial=0.0)

    nearest, found = np.min([distances(top) for top in tops], axis=0), list[int]()
    while len(found) < _MOST_ALTERNATIVES and nearest.max(initial=0.0) >= _APART:
        found.append(int(rows[nearest.argmax()]))
        nearest = np.minimum(nearest, distances(found[-1]))
    return sorted(found, key=levels.__getitem__)


def is_promising(
    posterior: LocalPosterior, top: np.ndarray, ceiling: float, *, shuns_untried: bool
) -> bool:
    """Whether any point that can be used has a fair chance to end below ``ceiling``."""
    space, rng = posterior.space, np.random.default_rng(0)
    barrier = Barrier(posterior, top, shuns_untried=shuns_untried)

    def chances(points: np.ndarray) -> np.ndarray:
        points = space.snap(points)
        chances = posterior.chances_below(points, ceiling, OVERCONFIDENCE)
        is_likely = chances > _PROMISING
        chances[is_likely] *= ~barrier.blocks(points[is_likely])
        return chances

    points = filled(np.vstack([top, rng.random((4 * BATCH, space.dimension))]))
    request = Request(space, rng, allows=posterior.overview.allows)
    best = ascend(chances, best_starts(chances, points, request), request)[1].max()
    return bool(best > _PROMISING)


def knee(front: np.ndarray) -> int:
    """The member that bulges furthest towards the ideal, with each objective scaled to the front.

    A front that nowhere bulges has no knee, and then its most even member stands in.
    """
    widths = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(widths > 0, widths, 1.0)
    sums = scaled.sum(axis=1)
    has_knee = sums.min() < sums[scaled.argmin(axis=0)].min() - 1e-9
    return int((sums if has_knee else scaled.max(axis=1)).argmin())
