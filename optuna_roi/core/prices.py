"""How much the coming trial may cost. All is relative to what the study has spent so far."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Beyond the cap, a gain counts as if divided by this power of the cost: a wall that can be climbed
# where nothing else is left.
_WALL = 10.0
# As a log. It keeps the costliest candidate ahead of those that are ruled out.
_LARGEST_EXCESS = 10.0


class Prices(NamedTuple):
    """``log_shares`` gives the log of each point's expected cost, as a share of the spent.

    Below the ``knee`` a cost is of little account, and above the ``cap`` it is too high. It lies
    above the ``usual_cap`` on the way to costlier settings. It ``holds_back`` the search while much
    of the space costs more than any trial has. With a ``probe_floor``, this trial should go there.
    """

    log_shares: Callable[[np.ndarray], np.ndarray]
    knee: float
    cap: float
    usual_cap: float
    holds_back: bool = False
    probe_floor: float | None = None

    def excesses(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(self.log_shares(points) - self.cap, 0.0)

    def tolls(self, points: np.ndarray) -> np.ndarray:
        """To be taken from the log of an expected gain, which makes that a gain per cost."""
        logs = self.log_shares(points)
        excesses = (logs - self.cap).clip(0.0, _LARGEST_EXCESS)
        return np.logaddexp(0.0, logs - self.knee) + _WALL * excesses
