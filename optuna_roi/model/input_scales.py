"""The scale of each input: a forgotten ``log=True`` crowds all that matters into one end."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.space import Space, stretch
from optuna_roi.model.gaussian_process import MOST_POINTS, GaussianProcess, fit_kernel
from optuna_roi.model.neighbour_graph import RESOLUTION, spread_out
from optuna_roi.model.warps import objective_targets

# From linear to a log scale over six decades.
_STRETCHES = (0.0, 3.0, 6.0, 10.0, 14.0)
# The first stretch needs an objective's best this near the end. That spares most studies the fits.
_END = 0.1
# The log of the odds against a change, for each axis. The regions start anew after one.
_DOUBT = 4.0
# Where a log was forgotten over three decades or more, the best lies about this near the end.
_CROWDED_END = 0.03


def are_borne_out(stretches: np.ndarray, best: np.ndarray) -> bool:
    """Whether the best point lies in every end that is stretched."""
    gaps = np.where(stretches > 0, best, 1 - best)
    return not (gaps[stretches != 0] > _CROWDED_END).any()


def learn_stretches(
    space: Space, points: np.ndarray, scores: np.ndarray, current: np.ndarray
) -> np.ndarray:
    """The stretch of each axis under which the values are likeliest.

    Points come best first. ``scores`` have a column for each objective.
    """
    limits, offsets = space.greatest_stretches, points[np.append(0, scores.argmin(axis=0))] - 0.5
    ends = np.where(offsets.sum(axis=0) < 0, 1, -1)
    is_suspect = (ends * offsets < _END - 0.5).any(axis=0) | current.any()
    if not len(axes := np.flatnonzero(is_suspect & (limits > 0))):
        return current
    widest = stretch(points, ends * is_suspect * np.minimum(limits, np.median(_STRETCHES)))
    kept = spread_out(space.embed(widest), MOST_POINTS, RESOLUTION)
    points, targets = points[kept], np.apply_along_axis(objective_targets, 0, scores[kept])
    if len(kept) < 8 or not targets.any():
        return current
    kernel, best = fit_kernel(space.embed(stretch(points, current)), targets, space), current

    def misfit(stretches: np.ndarray) -> float:
        process = GaussianProcess(space.embed(stretch(points, stretches)), targets, kernel)
        return process.misfit + np.count_nonzero(stretches != current)

    for axis in axes:
        sizes = np.minimum(_STRETCHES, limits[axis])
        sizes = np.union1d(sizes, -sizes) if current.any() else np.unique(ends[axis] * sizes)
        best = min(np.where(np.arange(len(best)) == axis, sizes[:, None], best), key=misfit)
    if not (n_changed := np.count_nonzero(best != current)):
        return current
    gain = kernel.loss - fit_kernel(space.embed(stretch(points, best)), targets, space).loss
    return best if gain * len(targets) > _DOUBT * n_changed**0.5 else current
