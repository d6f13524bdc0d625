"""The tops of finished regions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.search.history import History
from optuna_roi.search.messages import ArmKey
from optuna_roi.search.space import Space


class Top(NamedTuple):
    key: ArmKey
    row: int
    score: float
    noise: float
    converged: bool


class Archive:
    """``rows`` has every finished region; ``tops`` only those that were climbed to the end."""

    def __init__(self, space: Space, history: History) -> None:
        self._space, self._history = space, history
        self.rows: list[int] = []
        self.tops: list[Top] = []
        self._features = np.empty((0, len(space.feature_axes)))

    def add(self, top: Top) -> None:
        self.tops.append(top)
        self._features = np.vstack([self._features, self._embed(top.row)])

    def remove(self, key: ArmKey) -> None:
        kept = [index for index, top in enumerate(self.tops) if top.key != key]
        self.tops, self._features = [self.tops[index] for index in kept], self._features[kept]

    def nearest(self, row: int) -> tuple[Top, float] | None:
        if not self.tops:
            return None
        offsets = self._features - self._embed(row)
        squares = np.einsum("ij,ij->i", offsets, offsets)
        index = squares.argmin()
        return self.tops[index], float(squares[index]) ** 0.5

    def _embed(self, row: int) -> np.ndarray:
        return self._space.embed(self._history.points[row : row + 1])
