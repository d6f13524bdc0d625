"""Nearest-better clustering (NBC). Points are given best first, so a lower index is better."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

_CHUNK = 128
_NOT_BETTER = np.triu(np.full((_CHUNK, _CHUNK), np.inf))
_LEAST_SPLIT = 5


def nearest_better(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's nearest better one and the distance to it. The best links to itself."""
    links = np.empty(len(points), dtype=int)
    for start in range(0, len(points), _CHUNK):
        stop = min(start + _CHUNK, len(points))
        squares = cdist(points[start:stop], points[:stop], "sqeuclidean")
        squares[:, start:] += _NOT_BETTER[: stop - start, : stop - start]
        links[start:stop] = squares.argmin(axis=1)
    return links, np.sqrt(((points - points[links]) ** 2).sum(axis=1))


def species_seeds(links: np.ndarray, edges: np.ndarray, least_size: int) -> np.ndarray:
    """Cut the edges in turn, unless a part would be too small. Returns each point's seed."""
    above, followers = links.tolist(), [1] * len(links)
    for point in range(len(above) - 1, 0, -1):
        followers[above[point]] += followers[point]
    for point in edges.tolist():
        if followers[point] < least_size:
            continue
        ancestors = [above[point]]
        while above[ancestors[-1]] != ancestors[-1]:
            ancestors.append(above[ancestors[-1]])
        if followers[ancestors[-1]] - followers[point] >= least_size:
            above[point] = point
            for ancestor in ancestors:
                followers[ancestor] -= followers[point]
    for point in range(len(above)):
        above[point] = above[above[point]]
    return np.array(above)


def balanced(sizes: np.ndarray) -> np.ndarray:
    """Cap the species at twice the mean size, and share the surplus among those below it."""
    quotas = np.minimum(sizes, round(2 * sizes.mean()))
    small = np.flatnonzero(sizes < sizes.mean())
    if len(small):
        share, rest = divmod(int(sizes.sum() - quotas.sum()), len(small))
        quotas[small] += share + (np.arange(len(small)) < rest)
    return quotas


def promising_seed(points: np.ndarray, values: np.ndarray, cut: float, recursive: bool) -> int:
    """The best point of the part of a species that has the highest upper confidence bound."""
    links, lengths = (column.tolist() for column in nearest_better(points))
    fitness = (-values.clip(-1e300, 1e300)).tolist()
    members = list(range(len(points)))
    while len(members) > (_LEAST_SPLIT if recursive else 1):
        # A part is a subtree, so clustering it again finds the same edges.
        longest = cut * sum(lengths[member] for member in members[1:]) / (len(members) - 1)
        part_of: dict[int, list[int]] = {}
        parts: list[list[int]] = []
        for member in members:
            if not parts or lengths[member] > longest:
                parts.append([])
                part_of[member] = parts[-1]
            else:
                part_of[member] = part_of[links[member]]
            part_of[member].append(member)
        bonus = 2 * math.log(len(members))
        bounds = [sum(fitness[m] for m in p) / len(p) + math.sqrt(bonus / len(p)) for p in parts]
        chosen = parts[bounds.index(max(bounds))]
        if not recursive or len(members) - len(chosen) < _LEAST_SPLIT:
            return chosen[0]
        members = chosen
    return members[0]
