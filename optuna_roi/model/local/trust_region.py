"""The lowest point of a quadratic within a trust radius and the unit cube."""

from __future__ import annotations

import numpy as np

from optuna_roi_adapters.toolkit import product

# Trying many dampings at once is quicker than solving for the one that meets the radius.
_DAMPINGS = np.append(0.0, np.geomspace(1e-8, 1, 80))


def _is_diagonal(matrix: np.ndarray) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def trust_region_step(gradient: np.ndarray, hessian: np.ndarray, radius: float) -> np.ndarray:
    """The step of at most ``radius`` that lowers the quadratic most."""
    if _is_diagonal(hessian):
        curvatures, axes = hessian.diagonal(), np.eye(len(hessian))
    else:
        curvatures, axes = np.linalg.eigh(hessian)
    slopes = axes.T @ gradient
    largest = np.linalg.norm(slopes) / radius + 1e-300
    dampings = max(-curvatures.min(), 0.0) + largest * _DAMPINGS
    steps = -slopes / np.maximum(curvatures + dampings[:, None], 1e-30 * largest + 1e-300)
    inside = np.einsum("ij,ij->i", steps, steps) <= radius**2 * 1.0001
    return axes @ steps[inside.argmax()]


def step_within_bounds(
    center: np.ndarray, basis: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, radius: float
) -> np.ndarray:
    """``center + basis @ step``, where axes that hit a bound stay on it and the rest go on."""
    point = center + basis @ trust_region_step(gradient, hessian, radius)
    pinned = np.zeros(len(center), dtype=bool)
    for _ in range(3):
        outside = ((point < 0) | (point > 1)) & ~pinned
        pinned |= outside
        if not outside.any() or pinned.all():
            break
        bounds = point.clip(0.0, 1.0)[pinned]
        point = minimum_given(center, basis, gradient, hessian, radius, pinned, bounds)
    return point.clip(0.0, 1.0)


def minimum_given(
    center: np.ndarray,
    basis: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    radius: float,
    pinned: np.ndarray,
    positions: np.ndarray,
) -> np.ndarray:
    """The best point whose ``pinned`` axes have the given positions."""
    count, shifts = len(positions), positions - center[pinned]
    if _is_diagonal(basis):
        step, free = np.zeros(len(center)), np.eye(len(center))[:, ~pinned]
        step[pinned] = shifts / basis.diagonal()[pinned]
    else:
        left, lengths, right = np.linalg.svd(basis[pinned])
        step, free = right[:count].T @ (left.T @ shifts / lengths), right[count:].T
    slope = free.T @ (gradient + hessian @ step)
    step += free @ trust_region_step(slope, product(product(free.T, hessian), free), radius)
    point = center + basis @ step
    point[pinned] = positions
    return point
