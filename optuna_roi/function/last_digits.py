"""The digits of the best point that the unit cube cannot hold.

Its floats lie 1e-16 of a range apart, which in bounds of ±1e9 is the seventh decimal. So a search
that has come down to that spacing ends with CMA-ES in the user's own numbers.
"""

from __future__ import annotations

import sys

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.function.box import Box
from optuna_roi_adapters import CMA, EngineSetup
from optuna_roi_adapters.toolkit import standard_population

# In the cube: a few hundred of its smallest steps.
_REACH = 1e-13
# It needs so many evaluations per variable, and may take only this share of the budget.
_EVALUATIONS_PER_AXIS, _LARGEST_SHARE = 100, 0.02
# The values differ by a few roundings only, which a larger population averages out.
_POPULATIONS = 2


def n_evaluations(box: Box, budget: int) -> int:
    """How many of the last evaluations it may get."""
    needed = _EVALUATIONS_PER_AXIS * len(box.low)
    is_plain = len(box.space.continuous) == len(box.low)
    return needed if is_plain and needed <= _LARGEST_SHARE * budget else 0


class LastDigits:
    """The engine's cube reaches just past the best points, with the very best in its middle."""

    def __init__(self, box: Box, start: np.ndarray, spread: float) -> None:
        dimension = len(start)
        self._box, self._start, self._widths = box, start, 2 * _REACH * box.widths
        settings = CMA(
            population_size=_POPULATIONS * standard_population(dimension),
            step_size=spread / (2 * _REACH),
        )
        self._engine = settings(EngineSetup(choices=(0,) * dimension))
        self._points = np.empty((0, dimension))

    @classmethod
    def if_needed(cls, box: Box, history: History) -> LastDigits | None:
        """None unless the best points lie too close together for the cube."""
        if history.best_score > LARGEST_VALUE:
            return None
        rows = history.ranked(np.arange(history.size))[: standard_population(len(box.low))]
        offsets = history.points[rows] - history.points[history.best_row]
        if np.abs(offsets).max() > _REACH:
            return None
        spread = max(float(offsets.std()), sys.float_info.epsilon)
        return cls(box, box.to_user(history.points[[history.best_row]])[0], spread)

    def ask(self, rng: np.random.Generator, limit: int) -> np.ndarray:
        """Points in the user's numbers."""
        self._points = self._engine.ask(rng, min(self._engine.batch_size, limit), [])[0]
        return self._box.kept_inside(self._start + (self._points - 0.5) * self._widths)

    def tell(self, scores: np.ndarray) -> None:
        self._engine.tell(self._points, scores, [None] * len(scores))
