"""Landscapes of randomly placed and rotated wells in the unit cube."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist

DEPTH_STEP = 0.06


class Wells:
    """The least of several ``log1p(squared distance)``, each ``step`` shallower than the last."""

    def __init__(self, count: int, dim: int, instance: int, step: float = DEPTH_STEP) -> None:
        rng = np.random.default_rng([count, dim, instance])
        self.depths = step * np.arange(count)
        while True:
            self.centers = rng.uniform(0.1, 0.9, (count, dim))
            if pdist(self.centers).min() < 0.7 * count ** (-1 / dim):
                continue
            rotations = np.linalg.qr(rng.standard_normal((count, dim, dim)))[0]
            self._frames = rotations / rng.uniform(0.2, 0.5, (count, dim, 1))
            # No well may lie so low on another's slope that it is hardly a well.
            heights = np.array([self.each(center) for center in self.centers])
            if ((heights < self.depths[:, None] + 0.2).sum(axis=1) == 1).all():
                return

    def each(self, x: np.ndarray) -> np.ndarray:
        offsets = np.einsum("wij,wj->wi", self._frames, x - self.centers)
        return self.depths + np.log1p((offsets**2).sum(axis=1))

    def __call__(self, x: np.ndarray) -> float:
        return float(self.each(x).min())
