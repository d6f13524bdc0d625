"""Terms of a model that can change places. Two solutions show how, and that gives the others."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.spatial.distance import cdist

from optuna_roi.core.messages import ArmKey, Label, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.space import filled
from optuna_roi.search.generators.base import WHOLE_SPACE, Generator, Shares
from optuna_roi.search.regions.archive import KNOWN
from optuna_roi.search.regions.descent import EQUAL_SHARE
from optuna_roi.search.regions.regions import Regions

# Descents end about this near to where they should.
_MATCH = 2 * KNOWN
# So many solutions show the exchanges of any likely model, and the pairs among more take long.
_MOST_COMPARED = 8
_MOST_MISSES = 8


class Symmetry(Generator):
    """Its points are starts for descents, which show whether they are solutions."""

    name = "symmetry"

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions)
        self._tried: list[int] = []
        # A cache, with the counts of bottoms and of tries from which it was made.
        self._images = (0, 0), np.empty((0, self.space.dimension))

    def offers(self, request: Request, shares: Shares) -> Shares:
        if len(self.regions.bottoms) < 2 or request.labels_of(self.name) or request.is_racing():
            return {}
        if self._images[0] != (counts := (len(self.regions.bottoms), len(self._tried))):
            self._images = counts, self._untried_images()
        return WHOLE_SPACE if len(self._images[1]) else {}

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        return self.proposal(self._images[1][0], key, 0)

    def observe(self, rows: range, label: Label) -> None:
        self._tried += rows

    def _untried_images(self) -> np.ndarray:
        history, bottoms = self.history, self.regions.bottoms
        level = min(own.sum_of_squares for own in bottoms) * (1 + EQUAL_SHARE)
        rows = [own.row for own in bottoms if own.has_converged and own.level <= level]
        solutions = filled(history.points[rows])
        # A likeness may be chance, or the images may never be reached, as under a rule.
        if len(self._tried) >= len(solutions) + _MOST_MISSES:
            return solutions[:0]
        orders = []
        for first, second in itertools.permutations(solutions[:_MOST_COMPARED], 2):
            order = first.argsort()[second.argsort().argsort()]
            if np.abs(first[order] - second).max() < _MATCH:
                orders.append(order)
        images = np.vstack([solutions[:0], *(solutions[:, order] for order in orders)])
        known = filled(history.points[[own.row for own in bottoms] + self._tried])
        return images[cdist(images, known, "chebyshev").min(axis=1) > 2 * _MATCH]
