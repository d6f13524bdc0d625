"""The minimum of a quadratic fitted near the best point, when the fit can be trusted."""

from __future__ import annotations

import functools

import numpy as np
from scipy.linalg import lapack

from optuna_roi_adapters.toolkit import product

# A full model in 12 dimensions; the fit is cubic in this.
_MOST_COEFFICIENTS = 100
# More points would reach out to where the hill is no longer quadratic.
_POINTS_PER_COEFFICIENT = 1.5
# A model that ranks left-out points worse than this mostly wastes its trial.
_LEAST_CORRELATION = 0.8
# Trying many dampings at once is quicker than solving for the one that meets the radius.
_DAMPINGS = np.append(0.0, np.geomspace(1e-8, 1, 80))


@functools.lru_cache(maxsize=64)
def _pairs(dimension: int, shape: int) -> tuple[np.ndarray, np.ndarray]:
    """The products in a linear (0), diagonal (1) or full (2) model."""
    if shape == 2:
        return np.triu_indices(dimension)
    axes = np.arange(dimension * shape)
    return axes, axes


def _is_diagonal(matrix: np.ndarray) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def fit_quadratic(
    offsets: np.ndarray, values: np.ndarray, shape: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Gradient and Hessian at 0, and the rank correlation of leave-one-out predictions.

    Points come nearest first and count less as they get farther.
    """
    size, dimension = offsets.shape
    left, right = _pairs(dimension, shape)
    design = np.hstack([np.ones((size, 1)), offsets, offsets[:, left] * offsets[:, right]])
    squares = np.einsum("ij,ij->i", offsets, offsets)
    weights = 1 / (1 + squares / (squares[min(dimension, size - 1)] + 1e-300))
    design *= weights[:, None]
    norms = np.sqrt(np.einsum("ij,ij->j", design, design)) + 1e-300
    design /= norms
    normal = product(design.T, design)
    normal.flat[:: len(normal) + 1] += 1e-13
    factor, failed = lapack.dpotrf(normal, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the points do not determine a quadratic")
    root = lapack.dtrtri(factor, lower=True)[0]
    basis = product(design, root.T)
    projected = basis.T @ (values * weights)
    coefficients = root.T @ projected / norms
    leverage = np.einsum("ij,ij->i", basis, basis)
    left_out = values - (values - basis @ projected / weights) / np.maximum(1 - leverage, 1e-9)
    rank_errors = left_out.argsort().argsort() - values.argsort().argsort()
    correlation = 1 - 6 * float(rank_errors @ rank_errors) / (size * (size**2 - 1))
    hessian = np.zeros((dimension, dimension))
    hessian[left, right] = coefficients[dimension + 1 :]
    return coefficients[1 : dimension + 1], hessian + hessian.T, correlation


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


def best_quadratic(offsets: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The richest model that the points can carry, if it predicts them well."""
    size, dimension = offsets.shape
    for shape in (2, 1, 0):
        n_coefficients = 1 + dimension + len(_pairs(dimension, shape)[0])
        if size < n_coefficients + 2 or (shape == 2 and n_coefficients > _MOST_COEFFICIENTS):
            continue
        used = int(_POINTS_PER_COEFFICIENT * n_coefficients) + 3
        gradient, hessian, correlation = fit_quadratic(offsets[:used], values[:used], shape)
        return (gradient, hessian) if correlation > _LEAST_CORRELATION else None
    return None


def step_within_walls(
    center: np.ndarray, basis: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, radius: float
) -> np.ndarray:
    """``center + basis @ step``, where axes that hit a wall stay on it and the rest go on."""
    point = center + basis @ trust_region_step(gradient, hessian, radius)
    pinned = np.zeros(len(center), dtype=bool)
    for _ in range(3):
        outside = ((point < 0) | (point > 1)) & ~pinned
        pinned |= outside
        if not outside.any() or pinned.all():
            break
        walls = point.clip(0.0, 1.0)[pinned]
        point = minimum_given(center, basis, gradient, hessian, radius, pinned, walls)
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
