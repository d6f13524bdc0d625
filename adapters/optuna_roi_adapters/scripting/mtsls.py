"""Mtsls1 (Tseng and Chen 2008): a local search along one coordinate at a time."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from optuna_roi_adapters.scripting.script import Batch, Run, Script, Solution


def mtsls1(
    run: Run, point: np.ndarray, value: float, step: float, sweeps: int, until: float = math.inf
) -> Script[tuple[np.ndarray, float, float]]:
    """Return the point, its value and the step, which halves after each sweep with no gain."""
    for _ in range(sweeps):
        before = value
        for axis, n_choices in enumerate(run.setup.choices):
            here = float(point[axis])
            targets = run.rng.random(2).tolist() if n_choices else (here - step, here + step / 2)
            for target in targets:
                if run.spent >= until:
                    return point, value, step
                probe = point.copy()
                probe[axis] = min(max(target, 0.0), 1.0)
                if probe[axis] == here:
                    continue
                probe, probe_value = yield from evaluated(probe, step)
                if probe_value < value:
                    point, value = probe, probe_value
                    break
        if value == before:
            step /= 2
    return point, value, step


def evaluated(point: np.ndarray, step: float) -> Script[Solution]:
    """Evaluate one point. Workers that find it taken get it moved by up to a step on one axis."""
    points, values = yield Batch(
        1, lambda _, jobs: point[None].repeat(len(jobs), 0), spare=partial(_nudged, point, step)
    )
    return points[0], float(values[0])


def _nudged(
    point: np.ndarray, step: float, rng: np.random.Generator, jobs: np.ndarray
) -> np.ndarray:
    count = len(jobs)
    points = np.tile(point, (count, 1))
    points[np.arange(count), rng.integers(len(point), size=count)] += rng.uniform(
        -step, step, count
    )
    return points
