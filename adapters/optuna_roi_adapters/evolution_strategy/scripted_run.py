"""One run of CMA-ES as a step of a script, with categories drawn as in CES_MV."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import numpy as np

from optuna_roi_adapters._choices import ChoiceTrail
from optuna_roi_adapters.evolution_strategy.adaptive_gaussian import AdaptiveGaussian
from optuna_roi_adapters.scripting.script import Batch, Run, Script

# In units of the whole ranking, for a point one standard deviation outside on every axis.
_WALL_PENALTY = 0.3


class CMARun:
    """``point`` and ``value`` are the best so far, counting the start if its value is given."""

    def __init__(
        self,
        run: Run,
        start: np.ndarray,
        value: float = math.inf,
        *,
        step: float,
        size: int,
        parent_ratio: float = 2.0,
    ) -> None:
        self.point, self.value = start.copy(), value
        self._run, self._size, self._axes = run, size, run.setup.ordered
        factor = max(step, 1e-15) * np.eye(len(self._axes))
        parents = min(max(int(size / parent_ratio), 1), size - 1)
        self._gaussian = AdaptiveGaussian(start[self._axes], factor, size, parents)
        known = slice(int(value < math.inf))
        self._trail = ChoiceTrail(
            replace(run.setup, points=start[None][known], values=np.array([value])[known])
        )
        self._bests: deque[float] = deque(maxlen=10 + math.ceil(30 * len(start) / size))
        self._worst = math.inf
        self._broken = False

    def generation(self) -> Script[None]:
        samples = self._draw(self._run.rng, np.arange(self._size))
        points, values = yield Batch(self._size, lambda _, jobs: samples[jobs], spare=self._draw)
        best = values.argmin()
        if values[best] < self.value:
            self.point, self.value = points[best], float(values[best])
        self._bests.append(float(values[best]))
        self._worst = float(values.max())
        self._trail.update(points, values)
        if len(self._axes) and not self._broken:
            try:
                unrepaired = _as_sampled(points[:, self._axes], samples[:, self._axes])
                self._gaussian.update(unrepaired, self._penalised_ranks(unrepaired, values))
            except (ArithmeticError, np.linalg.LinAlgError):
                self._broken = True

    def improve(self, evaluations: int) -> Script[float]:
        """Run whole generations for at least so many evaluations, and return the gain."""
        before = self.value
        for _ in range(math.ceil(evaluations / self._size)):
            yield from self.generation()
        return before - self.value if self.value < before else 0.0

    def has_stopped(self, tol_fun: float, tol_fun_history: float, tol_x: float) -> bool:
        if not self._bests:
            return False
        if self._broken:
            return True
        if len(self._axes) and np.abs(self._gaussian.factor).max() < tol_x * self._run.width:
            return True
        if len(self._bests) != self._bests.maxlen:
            return False
        low, high = min(self._bests), max(self._bests)
        # Values far from zero cannot agree more closely than their rounding errors.
        flat = math.isclose(low, high, rel_tol=1e-13, abs_tol=tol_fun_history)
        return flat or max(high, self._worst) - low < tol_fun

    def _penalised_ranks(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Clamping makes the outside flat, so a penalty must keep the mean from drifting away."""
        variances = np.maximum((self._gaussian.factor**2).sum(axis=1), 1e-40)
        excess = ((points - points.clip(0.0, 1.0)) ** 2 / variances).mean(axis=1)
        return np.sort(values).searchsorted(values) / len(values) + _WALL_PENALTY * excess

    def _draw(self, rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
        points = np.empty((len(jobs), len(self.point)))
        points[:, self._axes] = self._gaussian.sample(rng, len(jobs))
        self._trail.fill(rng, points)
        return points


def _as_sampled(points: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Undo the clamping and rounding of our own samples; keep points from elsewhere as they are.

    Repaired points lie far off a narrow Gaussian. Learning from them inflates the step until the
    search diverges at a wall, and slows it severalfold beside integer axes.
    """
    clamped = samples.clip(0.0, 1.0)
    agree = np.abs(points - clamped) < 1e-13
    own = agree.all(axis=1) | (agree & (clamped == samples)).any(axis=1)
    return np.where(own[:, None], samples, points)
