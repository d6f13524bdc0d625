"""Pareto dominance, for studies with several objectives."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import squared_distances

# Both bound the cost of a trial in a long study.
_MOST_ON_FRONT = 200
_RANKED_AGAINST = 256


class Front:
    """The results that no other dominates; past a limit, the most crowded one is dropped."""

    def __init__(self, n_objectives: int) -> None:
        self.objectives = np.empty((0, n_objectives))
        self.rows = np.empty(0, dtype=int)

    def add(self, objectives: np.ndarray, row: int) -> bool:
        """Returns whether no member was as good in every objective."""
        if (self.objectives <= objectives).all(axis=1).any():
            return False
        kept = (self.objectives < objectives).any(axis=1)
        self.objectives = np.vstack([self.objectives[kept], objectives])
        self.rows = np.append(self.rows[kept], row)
        if len(self.rows) > _MOST_ON_FRONT:
            scaled = self.normalised(self.objectives)
            gaps = np.partition(squared_distances(scaled, scaled), 2, axis=1)[:, :3].sum(axis=1)
            gaps[scaled.argmin(axis=0)] = np.inf
            self.objectives = np.delete(self.objectives, gaps.argmin(), axis=0)
            self.rows = np.delete(self.rows, gaps.argmin())
        return True

    def normalised(self, objectives: np.ndarray) -> np.ndarray:
        """0 at the front's best value of each objective, and 1 at its worst."""
        best, width = self.objectives.min(axis=0), np.ptp(self.objectives, axis=0)
        return (objectives - best) / np.where(width > 0, width, 1.0)


class ParetoRanks:
    """A result's score is the number of recent ones that dominate it; the newer wins a tie."""

    def __init__(self, n_objectives: int) -> None:
        self._recent = np.full((_RANKED_AGAINST, n_objectives), np.inf)
        self._count = 0

    def score(self, objectives: np.ndarray) -> float:
        objectives = np.maximum(objectives, -LARGEST_VALUE)
        rank = int(n_dominating(self._recent, objectives))
        self._recent[self._count % len(self._recent)] = objectives
        self._count += 1
        return rank + 1 / (1 + self._count)


def n_dominating(rivals: np.ndarray, objectives: np.ndarray) -> np.ndarray:
    """For one result or for each of several, how many of the rivals dominate it."""
    if objectives.ndim == 1:
        return (rivals[(rivals <= objectives).all(axis=1)] < objectives).any(axis=1).sum()
    counts, columns = np.zeros(len(objectives), dtype=int), np.ascontiguousarray(objectives.T)
    for rival in rivals[:, :, None]:
        counts += (rival <= columns).all(axis=0) & (rival < columns).any(axis=0)
    return counts


def non_dominated(objectives: np.ndarray) -> np.ndarray:
    """The indices of the results that no other dominates, best first; of equal ones, the first."""
    import moocore

    # Ranks dominate as their values do, and moocore crashes on infinite values.
    ranks = np.column_stack([np.sort(column).searchsorted(column) for column in objectives.T])
    order = np.lexsort(ranks.T[::-1])
    return order[moocore.is_nondominated(ranks)[order]]
