"""The Jacobian by finite differences, over steps that stand out from the function's roughness."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optuna_roi.function.box import Box
from optuna_roi.function.fit.misfit import Misfit
from optuna_roi.function.fit.run import FitRun

# A difference is taken over this share of a parameter's size, which suits a central one.
USUAL_STEP = 1e-6
# In calls for each parameter: central differences need such a budget, and so much of it left.
_BUDGET_FOR_CENTRAL, _LEFT_FOR_CENTRAL = 60, 6
# A parameter near 0 has this size, or this share of its range if that is narrower than 1.
_LEAST_SIZE = 1e-2
# A slope is clear if the two sides of its difference disagree by less than the first share, and
# of no use above the second. Until it is clear, the step grows by such factors, up to a limit.
_CLEAR, _USELESS, _WIDENING, _WIDEST_STEP = 0.01, 0.3, 100.0, 0.1
# Beside the largest, a singular value below this is within the error of the differences: forward
# ones, and central. The least of NIST's problems is 2e-5.
_FORWARD_ERROR, _CENTRAL_ERROR = 5e-6, 1e-7


class Slopes(NamedTuple):
    """``error`` is a share. Under noise or at a kink, no step gives a column that ``is_known``.

    ``roughness`` is the norm of what the slopes miss over the usual step, and ``noise`` the same
    if it is no curvature.
    """

    jacobian: np.ndarray
    error: float
    is_known: np.ndarray
    roughness: float = 0.0
    noise: float = 0.0


class _Difference(NamedTuple):
    """``bend`` is the norm by which its sides disagree, and ``doubt`` that as a share."""

    doubt: float
    bend: float
    column: np.ndarray


def sizes_of(x: np.ndarray, box: Box) -> np.ndarray:
    """Bounds may be far wider than a parameter's scale, and SciPy's unit of 1 far larger."""
    return np.abs(x).clip(_LEAST_SIZE * box.widths.clip(max=1.0), box.widths)


def slopes_at(centre: Misfit, run: FitRun, steps: np.ndarray, n_spared: int) -> Slopes:
    count = len(centre.x)
    if centre.jacobian is not None:
        return Slopes(centre.jacobian, _CENTRAL_ERROR, np.ones(count, bool))

    def can_afford_central() -> bool:
        is_ample = run.budget >= _BUDGET_FOR_CENTRAL * count
        return is_ample and run.n_calls_left - n_spared >= _LEFT_FOR_CENTRAL * count

    is_central = can_afford_central()
    first = _differences(centre, run, np.arange(count), steps, n_spared, is_central=is_central)
    best, noise = list(first), 0.0
    roughness = max([own.bend for own in first] * (USUAL_STEP / steps).clip(max=1.0) ** 2)
    while can_afford_central() and is_central:
        axes = np.flatnonzero([own.doubt > _CLEAR for own in best] & (steps < _WIDEST_STEP))
        if not len(axes):
            break
        steps = (steps * _WIDENING).clip(max=_WIDEST_STEP)
        wider = _differences(centre, run, axes, steps, n_spared, is_central=True)
        for axis, own in zip(axes.tolist(), wider, strict=True):
            # A curve or a kink bends more over a longer step, and noise does not.
            if own.bend < _WIDENING**0.5 * first[axis].bend:
                noise = max(noise, first[axis].bend)
            if own.doubt < min(best[axis].doubt / 2, _USELESS):
                best[axis] = own
    is_known = np.array([own.doubt < _USELESS or not own.bend for own in best])
    error = _CENTRAL_ERROR if is_central else _FORWARD_ERROR
    return Slopes(np.transpose([own.column for own in best]), error, is_known, roughness, noise)


def _differences(
    centre: Misfit,
    run: FitRun,
    axes: np.ndarray,
    steps: np.ndarray,
    n_spared: int,
    *,
    is_central: bool,
) -> list[_Difference]:
    box, x = run.box, centre.x
    moves = np.diag(np.where(x - box.low < box.high - x, steps, -steps) * sizes_of(x, box))[axes]
    places = box.kept_inside(x + (np.vstack([moves, -moves]) if is_central else moves))
    # Where the model fails on one side, the other serves alone.
    ends = [own if math.isfinite(own) else centre for own in run.measure(places, n_spared)]
    others = ends[len(axes) :] if is_central else [centre] * len(axes)
    differences = []
    for axis, near, far in zip(axes.tolist(), ends[: len(axes)], others, strict=True):
        ahead, behind = near.x[axis] - x[axis], x[axis] - far.x[axis]
        change, bend = near.residuals - far.residuals, 0.0
        if math.isclose(ahead, behind, rel_tol=_CLEAR / 10):
            bend = float(np.linalg.norm(near.residuals + far.residuals - 2 * centre.residuals))
        size = float(np.linalg.norm(change))
        column = change / (ahead + behind) if size and ahead + behind else np.zeros_like(change)
        differences.append(_Difference(bend / size if size else math.inf, bend, column))
    return differences
