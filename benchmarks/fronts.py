"""Scoring Pareto fronts whose true extent is unknown, on a scale set by the rivals' runs."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks import tables
from benchmarks.scores import hypervolume
from benchmarks.store import Result

# The rivals' pooled front spans 0 to 1 in each objective.
REFERENCE = 1.1


def advances(values: np.ndarray) -> list[list[float]]:
    """Each finite result that no earlier one matched or beat, led by its count of evaluations."""
    return [
        [count, *point.tolist()]
        for count, point in enumerate(values, start=1)
        if np.isfinite(point).all() and not (values[: count - 1] <= point).all(axis=1).any()
    ]


def non_dominated(points: np.ndarray) -> np.ndarray:
    points = np.unique(points, axis=0)
    return points[[(points <= point).all(axis=1).sum() == 1 for point in points]]


def scaled(results: tables.BySolver) -> dict[str, list[Result]]:
    """The runs with minus their hypervolume as the value. Our own runs never set the scale."""
    rivals = [solver for solver in results if not solver.startswith("roi")] or list(results)
    pooled = defaultdict(list)
    for result in (result for solver in rivals for result in results[solver]):
        pooled[result.run.task] += [point[1:] for point in result.front]
    extents = {task: non_dominated(np.array(points)) for task, points in pooled.items() if points}

    def score(result: Result) -> Result:
        volume, extent = 0.0, extents.get(result.run.task)
        if result.front and extent is not None:
            widths = np.where(np.ptp(extent, axis=0) > 0, np.ptp(extent, axis=0), 1.0)
            points = (np.array(result.front)[:, 1:] - extent.min(axis=0)) / widths
            volume = hypervolume(non_dominated(points), [REFERENCE] * len(widths))
        return dataclasses.replace(result, curve={result.run.budget: -round(volume, 12)})

    return {solver: [score(result) for result in runs] for solver, runs in results.items()}


def report(
    results: tables.BySolver, per_problem: bool, groups: Mapping[str, Sequence[str]]
) -> list[str]:
    return tables.grouped_wins_report(scaled(results), per_problem, groups)
