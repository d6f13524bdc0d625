"""Finding hills on the nearest-neighbour graph (Peng 2017, section 3.2).

Points are always given best first, so a lower index is a better point.
"""

from __future__ import annotations

import numpy as np

from optuna_roi.core.space import squared_distances
from optuna_roi_adapters.toolkit import standard_population

# Points that are made or compared at once, which bounds the memory.
CHUNK = 256
# Comparing all pairs is quadratic in the points, and a warm start may bring any number.
MOST_COMPARED = 2000
# The global surrogate sees no finer. A converged cloud would bend its length scales to one hill.
RESOLUTION = 0.015


def hill_roots(points: np.ndarray, neighbours: int | None = None) -> np.ndarray:
    """For each point, the top that is reached by stepping to the best of its neighbourhood."""
    size = min(neighbours or standard_population(points.shape[1]), len(points))
    parents = np.arange(len(points))
    for start in range(0, len(points), CHUNK):
        rows = slice(start, start + CHUNK)
        distances = squared_distances(points[rows], points)
        radius = np.partition(distances, size - 1, axis=1)[:, size - 1 : size]
        parents[rows] = (distances <= radius).argmax(axis=1)
    return roots_of(parents)


def roots_of(parents: np.ndarray) -> np.ndarray:
    """Where each chain of parents ends: at a point that is its own."""
    while not np.array_equal(parents, parents[parents]):
        parents = parents[parents]
    return parents


def squares_to_earlier(points: np.ndarray) -> np.ndarray:
    """Each point's squared distances to those before it, and inf for itself and the rest."""
    squares = squared_distances(points, points)
    squares[np.tri(len(squares), dtype=bool).T] = np.inf
    return squares


def spread_out(features: np.ndarray, most: int, least_gap: float) -> np.ndarray:
    """The indices of up to ``most`` points that no earlier point can stand in for."""
    gaps = squares_to_earlier(features).min(axis=1, initial=np.inf)
    kept = np.argsort(-gaps, kind="stable")[:most]
    return np.sort(kept[gaps[kept] > least_gap**2])


def hill_clusters(points: np.ndarray) -> list[np.ndarray]:
    roots = hill_roots(points)
    return [np.flatnonzero(roots == root) for root in np.unique(roots)]


def nearest_better(
    points: np.ndarray, indices: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """For some ascending indices, the nearest better points and their distances, or -1 and inf."""
    nearest = np.full((len(indices), count), -1)
    distances = np.full((len(indices), count), np.inf)
    for start in range(0, len(indices), CHUNK):
        chunk = indices[start : start + CHUNK]
        squares = squared_distances(points[chunk], points[: chunk[-1] + 1])
        squares[np.arange(squares.shape[1]) >= chunk[:, None]] = np.inf
        own = np.arange(len(chunk))
        for column in range(count):
            closest = squares.argmin(axis=1)
            distances[start + own, column] = np.sqrt(squares[own, closest])
            nearest[start + own, column] = closest
            squares[own, closest] = np.inf
    return np.where(np.isfinite(distances), nearest, -1), distances
