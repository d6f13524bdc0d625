"""When a call with SciPy's ``tol`` and ``atol`` has converged.

SciPy stops once the values of its population agree. Ours would agree on the first hill, so we
wait instead for a stretch without gains: a part of what that population needs to draw together.
"""

from __future__ import annotations

import math

import numpy as np

from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.function.options import TheirOptions
from optuna_roi.function.run import Run
from optuna_roi.model.gaussian_process import MOST_POINTS
from optuna_roi.model.neighbour_graph import MOST_COMPARED, RESOLUTION, hill_roots, spread_out

# As a share of the first values' spread: where the best value is 0, no tol is ever met.
_FINEST = 1e-12
# SciPy's spread of values takes over a generation to shrink by e, and longer with more variables.
# The run lasts this share of that, and at least so many times as long as it took to its last gain.
_GENERATIONS_PER_E, _PATIENCE = 0.4, 1.5
# Every further hill slows SciPy down, and makes another likelier. These are generations.
_WAIT_PER_HILL, _LONGEST_WAIT = 1.2, 15.0
# An infeasible point says little of the values, and costs no evaluation.
_INFEASIBLE_WEIGHT = 0.2


class Convergence:
    """``progress`` reaches 1 when the run should end."""

    def __init__(self, run: Run, options: TheirOptions, population: int) -> None:
        self._run, self._options, self._population = run, options, population
        self._level, self._last_gain, self._due = math.inf, 0.0, 0
        self._wait, self.progress = 0.0, 0.0

    def update(self) -> None:
        history = self._run.history
        scores, best = history.scores[: history.size], history.best_score
        if history.size < self._due or best == math.inf:
            return
        self._due = history.size + 1 + history.size // 100
        # Until a point is feasible, the violations take the place of the values.
        values = scores[scores <= LARGEST_VALUE if best <= LARGEST_VALUE else scores < math.inf]
        spread = max(float(np.median(values[: self._population] / 2 - best / 2)) * 2, 0.0)
        options, nfev = self._options, self._run.nfev
        spent = nfev + _INFEASIBLE_WEIGHT * (history.size - nfev)
        tolerance = max(options.atol + options.tol * abs(best), _FINEST * spread)
        if best > LARGEST_VALUE:
            tolerance = _FINEST * spread
        if best < self._level - tolerance:
            self._level, self._last_gain = best, spent
        shrinkage = math.log(max(spread / tolerance, math.e)) if tolerance > 0 else 1.0
        generations = _GENERATIONS_PER_E * history.points.shape[1] ** 0.5 * shrinkage
        if spent >= self._population * (1 + generations + self._wait):
            self._wait = min(_WAIT_PER_HILL * (self._count_hills() - 1), _LONGEST_WAIT)
        needed = self._population * (1 + generations + self._wait)
        self.progress = spent / max(needed, _PATIENCE * self._last_gain)

    def _count_hills(self) -> int:
        """Among the first points, as those lie all over the space."""
        history = self._run.history
        rows = history.ranked(np.arange(min(history.size, MOST_COMPARED)))
        features = self._run.box.space.embed(history.points[rows])
        features = features[spread_out(features, 2 * MOST_POINTS, 2 * RESOLUTION)]
        return len(np.unique(hill_roots(features)))
