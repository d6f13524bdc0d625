"""The coordinates in which an arm's engine works."""

from __future__ import annotations

import numpy as np


class AffineRegion:
    """The engine works in the search space itself, starting from the region's Gaussian."""

    def to_engine(self, points: np.ndarray) -> np.ndarray:
        return points

    def to_space(self, points: np.ndarray) -> np.ndarray:
        return points

    def holds(self, point: np.ndarray) -> bool:
        return True
