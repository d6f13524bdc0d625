"""Lacroix's regions: the cells of a grid that gets finer as the budget is spent."""

from __future__ import annotations

import math

import numpy as np

from optuna_roi_adapters.scripting.script import Run

# Finer cells than this tell nothing apart that matters, and their indices would overflow.
_MOST_DIVISIONS = 10**6


class Grid:
    """A cell is known by a hash of its indices, as there are too many cells to number."""

    def __init__(self, run: Run, divisions: int, refinements: int, growth: float) -> None:
        self.divisions = divisions
        self._run, self._growth = run, growth
        self._due = [run.horizon * n / (refinements + 1) for n in range(refinements, 0, -1)]
        self._weights = run.rng.integers(2**62, size=run.setup.dimension)

    @property
    def cell_width(self) -> float:
        return self._run.width / self.divisions

    def cells(self, points: np.ndarray) -> list[int]:
        indices = np.minimum(points, 1 - 1e-12) / self.cell_width
        return (indices.astype(np.int64) @ self._weights).tolist()

    def are_outside(self, points: np.ndarray, cells: set[int]) -> np.ndarray:
        return np.array([cell not in cells for cell in self.cells(points)])

    def refine(self) -> None:
        self.divisions = min(math.ceil(self._growth * self.divisions), _MOST_DIVISIONS)

    def refine_if_due(self) -> bool:
        due = bool(self._due) and self._run.spent >= self._due[-1]
        if due:
            self._due.pop()
            self.refine()
        return due

    def sample_outside(self, rng: np.random.Generator, count: int, cells: set[int]) -> np.ndarray:
        """Random points; some lie in the cells only if there is next to no room elsewhere."""
        points = self._run.setup.sample(rng, count + 200)
        return points[np.argsort(~self.are_outside(points, cells), kind="stable")[:count]]
