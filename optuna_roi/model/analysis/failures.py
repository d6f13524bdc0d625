"""Where the trials of one kind, such as the failed ones, lie."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import xlogy

from optuna_roi.core.space import Space

# A zone must explain the failures better than chance by these log odds. The best of a hundred
# cuts on each of ten axes reaches that by chance about once in a hundred studies.
_EVIDENCE = 9.0
_MOST_ZONES = 2


class Zone(NamedTuple):
    """The trials whose place on ``axis`` has this relation to that of ``row``."""

    axis: int
    relation: Literal["<=", ">=", "="]
    row: int


def find_zones(
    space: Space, points: np.ndarray, has_failed: np.ndarray
) -> tuple[list[Zone], np.ndarray]:
    """Up to two zones in which trials fail more often than elsewhere, and the trials in either."""
    zones, is_inside = list[Zone](), np.zeros(len(points), dtype=bool)
    while len(zones) < _MOST_ZONES:
        rest = np.flatnonzero(~is_inside)
        cuts = _best_cuts(space, points, has_failed, rest)
        evidence, zone = max(cuts, default=(0.0, None))
        if zone is None or evidence < _EVIDENCE:
            break
        holds = {"<=": np.less_equal, ">=": np.greater_equal, "=": np.equal}[zone.relation]
        is_inside |= holds(points[:, zone.axis], points[zone.row, zone.axis])
        zones.append(zone)
    return zones, is_inside


def _best_cuts(
    space: Space, points: np.ndarray, has_failed: np.ndarray, rest: np.ndarray
) -> Iterator[tuple[float, Zone]]:
    size, failures = len(rest), int(has_failed[rest].sum())
    for axis in range(space.dimension):
        rows = rest[~np.isnan(points[rest, axis])]
        if not len(rows):
            continue
        _, firsts, cells = np.unique(points[rows, axis], return_index=True, return_inverse=True)
        counts = np.array([np.bincount(cells), np.bincount(cells, has_failed[rows])])
        ways: dict[Literal["<=", ">=", "="], np.ndarray] = {"=": counts}
        if not space.choices[axis]:
            ways = {"<=": counts.cumsum(axis=1), ">=": counts[:, ::-1].cumsum(axis=1)[:, ::-1]}
        for relation, (inside, failed) in ways.items():
            gains = _fit(inside, failed) + _fit(size - inside, failures - failed)
            gains = (gains - _fit(size, failures)) * (failed * size > failures * inside)
            yield float(gains.max()), Zone(axis, relation, int(rows[firsts[gains.argmax()]]))


def _fit(size: np.ndarray | int, failed: np.ndarray | int) -> np.ndarray:
    """The log-likelihood of one rate of failure."""
    return xlogy(failed, failed) + xlogy(size - failed, size - failed) - xlogy(size, size)
