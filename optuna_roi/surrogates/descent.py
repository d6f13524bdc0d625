"""A few quasi-Newton steps within a box. SciPy's L-BFGS-B wakes BLAS threads at any size."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

# The variables are logarithms, for which a longer step is a leap in the dark.
_LONGEST_STEP = 2.0
# Evaluations are few, so a failed step is cut hard, and one that met no curvature grows fast.
_BACKTRACK = 0.3
_STRETCH = 3
# A smaller expected gain in log-likelihood per point changes no decision.
_LEAST_GAIN = 1e-5


def descend(
    loss: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    evaluations: int,
) -> tuple[np.ndarray, float]:
    """The lowest point that BFGS finds, and its value. ``loss`` also returns its gradient."""
    point, (value, gradient) = start, loss(start)
    inverse_hessian, has_scale, length = np.eye(len(start)), False, 1.0
    for _ in range(evaluations - 1):
        is_free = ((point > low) | (gradient < 0)) & ((point < high) | (gradient > 0))
        direction = -(inverse_hessian @ (gradient * is_free)) * is_free
        if -direction @ gradient < _LEAST_GAIN:
            break
        direction *= length * min(1.0, _LONGEST_STEP / np.abs(direction).max())
        trial = (point + direction).clip(low, high)
        trial_value, trial_gradient = loss(trial)
        if not trial_value < value:
            length *= _BACKTRACK
            continue
        step, change = trial - point, (trial_gradient - gradient) * is_free
        point, value, gradient, length = trial, trial_value, trial_gradient, 1.0
        curvature = step @ change
        if curvature <= 1e-12:
            inverse_hessian *= _STRETCH
            continue
        if not has_scale:
            inverse_hessian, has_scale = np.eye(len(start)) * curvature / (change @ change), True
        pulled = inverse_hessian @ change / curvature
        cross = np.outer(step, (1 + pulled @ change) / (2 * curvature) * step - pulled)
        inverse_hessian += cross + cross.T
    return point, value
