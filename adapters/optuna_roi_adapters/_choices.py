"""Sampling categories by pheromone, after ACO_MV and CES_MV (Liao 2013, chapter 5)."""

from __future__ import annotations

import numpy as np

from optuna_roi_adapters._protocol import EngineSetup
from optuna_roi_adapters.toolkit import draw_indices

# The pheromone sharpens with each generation, but only this far, so that a choice that was bad
# at first can come back: the width of the rank weights, and the weight shared by all choices.
_LEAST_WIDTH = 0.5
_LEAST_NOVELTY = 0.1


def choice_weights(
    ranked: np.ndarray, rank_weights: np.ndarray, n_choices: int, novelty: float
) -> np.ndarray:
    """Weigh each category by its best rank over its share of the population (Eq. 5.8).

    ``ranked`` holds the population's coordinates on one axis, best first. Liao divides by the
    count, not the share; that makes a category that everyone agrees on barely likelier than
    the others, and the search stalls. ``novelty`` is spread over all categories, so that none
    is lost for good.
    """
    categories = np.minimum((ranked * n_choices).astype(int), n_choices - 1)
    used, best_rank, counts = np.unique(categories, return_index=True, return_counts=True)
    weights = np.full(n_choices, novelty / n_choices)
    weights[used] += rank_weights[best_rank] * len(ranked) / counts
    return weights


class ChoiceTrail:
    """The pheromone of every categorical axis of one engine."""

    def __init__(self, setup: EngineSetup) -> None:
        self._weights = {axis: np.ones(n) for axis, n in enumerate(setup.choices) if n}
        self._generation = 0
        if len(setup.values):
            self.update(setup.points, setup.values)

    def update(self, points: np.ndarray, values: np.ndarray) -> None:
        if not self._weights:
            return
        self._generation += 1
        ranked = points[np.argsort(values, kind="stable")]
        width = max(1 / self._generation, _LEAST_WIDTH)
        rank_weights = np.exp(-0.5 * (np.arange(len(ranked)) / width) ** 2)
        novelty = max(1 / self._generation, _LEAST_NOVELTY) / len(self._weights)
        for axis, weights in self._weights.items():
            self._weights[axis] = choice_weights(
                ranked[:, axis], rank_weights, len(weights), novelty
            )

    def fill(self, rng: np.random.Generator, points: np.ndarray) -> None:
        """Overwrite the categorical coordinates of the points."""
        for axis, weights in self._weights.items():
            points[:, axis] = (draw_indices(rng, weights, len(points)) + 0.5) / len(weights)
