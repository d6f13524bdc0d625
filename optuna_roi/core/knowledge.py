"""What the user knows and what trials cost, as the search sees it. Only proposals may read it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from optuna_roi.core.prices import Prices

Mapper = Callable[[np.ndarray], np.ndarray]


class Belief(NamedTuple):
    """``guess`` gives how bad points should be, in about standard deviations of the results.

    ``hints`` are its best points, best first, and NaN on the axes of which it says nothing.
    """

    guess: Mapper
    hints: np.ndarray


class Knowledge(NamedTuple):
    """``allows`` takes one point, as it would be evaluated."""

    allows: Callable[[np.ndarray], bool] | None = None
    beliefs: Sequence[Belief] = ()
    prices: Prices | None = None

    def mapped(self, there: Mapper, back: Mapper) -> Knowledge:
        """The same in other coordinates."""
        allows, prices = self.allows, self.prices

        def moved(belief: Belief) -> Belief:
            return Belief(lambda points: belief.guess(back(points)), there(belief.hints))

        return Knowledge(
            allows and (lambda point: allows(back(point[None])[0])),
            [*map(moved, self.beliefs)],
            prices and prices._replace(log_shares=lambda points: prices.log_shares(back(points))),
        )
