"""The measures by which runs are compared."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

SOLVED_ERROR = 1e-8
ERROR_TARGETS = np.array([10.0 ** (fifths / 5) for fifths in range(10, -41, -1)])
NICHING_ACCURACIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


def targets(errors: Sequence[float]) -> float:
    """Share of the 51 error targets 1e2 ... 1e-8 that are reached, averaged over runs."""
    return float(np.mean(np.asarray(errors)[:, None] <= ERROR_TARGETS))


def wins(
    ours: Mapping[Hashable, Sequence[float]], theirs: Mapping[Hashable, Sequence[float]]
) -> float:
    """Chance that one of our runs ends lower than one of theirs on the same task.

    All pairs of runs count, ties count half, and each task that both have run weighs the same.
    """
    shares = []
    for task in ours:
        if task in theirs:
            mine, other = np.asarray(ours[task])[:, None], np.asarray(theirs[task])
            shares.append(np.mean(mine < other) + np.mean(mine == other) / 2)
    return float(np.mean(shares)) if shares else float("nan")


def hypervolume(points: Sequence[Sequence[float]], reference: Sequence[float]) -> float:
    """Volume that the points dominate below the reference point, in two or more objectives."""
    corner = np.asarray(reference, dtype=float)
    inside = np.asarray(points, dtype=float).reshape(-1, len(corner))
    inside = inside[np.all(inside < corner, axis=1)]
    inside = inside[np.argsort(inside[:, -1])]
    thicknesses = np.diff(inside[:, -1], append=corner[-1])
    if len(corner) == 2:
        sections = corner[0] - np.minimum.accumulate(inside[:, 0])
    else:
        sections = [hypervolume(inside[: n + 1, :-1], corner[:-1]) for n in range(len(inside))]
    return float(np.dot(thicknesses, sections))


def niching_scores(
    points: Sequence[Sequence[float]], errors: Sequence[float], n_optima: int, radius: float
) -> dict[str, float]:
    """Peak ratio and static F1 of the reported points, by the CEC 2013 niching rules."""
    coordinates = np.asarray(points, dtype=float)
    distinct: list[int] = []
    for index in np.argsort(errors, kind="stable"):
        if np.all(np.linalg.norm(coordinates[distinct] - coordinates[index], axis=1) > radius):
            distinct.append(index)
    distinct_errors = np.abs(np.asarray(errors, dtype=float)[distinct])
    found = np.mean(
        [min(n_optima, np.sum(distinct_errors <= accuracy)) for accuracy in NICHING_ACCURACIES]
    )
    return {
        "peak_ratio": float(found / n_optima),
        "static_f1": float(2 * found / (n_optima + len(coordinates))),
    }
