"""Merging clusters by minimum description length (Peng 2017, section 3.3).

Points are given best first, and a cluster is an ascending array of their indices.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from optuna_roi.model.rank_gaussian import regularised, weighted_gaussian


def cluster_length(points: np.ndarray, total: int) -> float:
    """One cluster's part of Eq. 3.12.

    The weights of Eq. 3.10 are those of the covariance, so its squared Mahalanobis distances
    average to the dimension and only the determinant needs computing.
    """
    size, dimension = points.shape
    log_determinant = np.linalg.slogdet(regularised(weighted_gaussian(points)[1], size))[1]
    log_density = -0.5 * (dimension * (math.log(2 * math.pi) + 1) + log_determinant)
    parameters = (dimension**2 + 3 * dimension + 2) / 2
    return -size * (math.log(size / total) + log_density) + 0.5 * parameters * math.log(total)


def merge_clusters(points: np.ndarray, clusters: list[np.ndarray]) -> list[np.ndarray]:
    """Merge the pair that shortens the description most, until no pair shortens it."""
    members = dict(enumerate(clusters))
    lengths = {i: cluster_length(points[rows], len(points)) for i, rows in members.items()}

    def union(pair: tuple[int, int]) -> np.ndarray:
        return np.sort(np.concatenate([members[i] for i in pair]))

    def change(pair: tuple[int, int]) -> float:
        merged = cluster_length(points[union(pair)], len(points))
        return merged - lengths[pair[0]] - lengths[pair[1]]

    changes = {pair: change(pair) for pair in itertools.combinations(members, 2)}
    while changes:
        kept, dropped = pair = min(changes, key=changes.__getitem__)
        if changes[pair] >= 0:
            break
        members[kept] = union(pair)
        lengths[kept] += lengths.pop(dropped) + changes[pair]
        del members[dropped]
        changes = {p: change(p) if kept in p else c for p, c in changes.items() if dropped not in p}
    return sorted(members.values(), key=lambda rows: rows[0])
