"""ACO_R (Socha and Dorigo 2008), with categories sampled as in ACO_MV."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optuna_roi_adapters._choices import ChoiceTrail
from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.toolkit import (
    check_population,
    check_positive,
    draw_indices,
    standard_population,
)

_SMALLEST_DEVIATION = 1e-16


@dataclass(frozen=True, kw_only=True)
class ACO:
    """Settings of the ``"aco"`` engine. The defaults are those of Peng's table 7.1.

    Attributes:
        archive_size: k, the solutions kept; by default 50, or fewer in a compact region.
        ants: m, the points of one iteration.
        locality: q; the smaller, the more often the best solution is the guide.
        spread: ξ; the larger, the slower the convergence.
        rotate: Sample along axes that follow the archive, which suits correlated parameters.
    """

    archive_size: int | None = None
    ants: int = 2
    locality: float = 1e-4
    spread: float = 0.85
    rotate: bool = False

    def __post_init__(self) -> None:
        check_population("archive_size", self.archive_size, 2, optional=True)
        check_population("ants", self.ants, 1)
        check_positive("locality", self.locality)
        check_positive("spread", self.spread)

    def __call__(self, setup: EngineSetup) -> Engine:
        return ACOEngine(self, setup)


def guide_weights(size: int, locality: float) -> np.ndarray:
    """The Gaussian weight of each rank, without its constant factor."""
    return np.exp(-0.5 * np.minimum(np.arange(size) / (locality * size), 30.0) ** 2)


def deviations(offsets: np.ndarray, spread: float) -> np.ndarray:
    """ξ times the mean distance per axis from a guide to the other solutions."""
    mean_distance = np.abs(offsets).sum(axis=-2) / (offsets.shape[-2] - 1)
    return np.maximum(spread * mean_distance, _SMALLEST_DEVIATION)


def rotated_steps(rng: np.random.Generator, offsets: np.ndarray, spread: float) -> np.ndarray:
    """One step per ant, along axes that point from its guide to far solutions.

    ``offsets`` has the shape (ants, solutions, axes). Each new axis points at a solution drawn
    in proportion to the fourth power of its distance within the directions still left.
    """
    n_ants, _, dimension = offsets.shape
    ants = np.arange(n_ants)
    steps = np.zeros((n_ants, dimension))
    left = offsets + _SMALLEST_DEVIATION * rng.standard_normal(offsets.shape)
    for normal, uniform in zip(
        rng.standard_normal((dimension, n_ants)), rng.random((dimension, n_ants, 1)), strict=True
    ):
        squares = np.einsum("asd,asd->as", left, left)
        totals = (squares**2).cumsum(axis=1)
        picked = (totals >= uniform * totals[:, -1:]).argmax(axis=1)
        axis = left[ants, picked] / np.sqrt(squares[ants, picked] + 1e-300)[:, None]
        along = left @ axis[:, :, None]
        steps += axis * deviations(along, spread) * normal[:, None]
        left = left - along * axis[:, None, :]
    return steps


class ACOEngine:
    """The archive is the whole state, so every result counts the same, whoever asked for it."""

    def __init__(self, settings: ACO, setup: EngineSetup) -> None:
        usual = setup.dimension + 2 * standard_population(setup.dimension)
        usual = usual if setup.compact else max(usual, 50)
        self.population_size = max(settings.archive_size or usual, setup.min_population)
        self._settings = settings
        self._setup = setup
        self._weights = guide_weights(self.population_size, settings.locality)
        self._points = setup.points[: self.population_size].reshape(-1, setup.dimension)
        self._values = setup.values[: self.population_size]
        self._trail = ChoiceTrail(setup)
        self._told = 0

    @property
    def batch_size(self) -> int:
        return max(self._settings.ants, self.population_size - len(self._values))

    def ask(
        self, rng: np.random.Generator, count: int, pending: Sequence[int]
    ) -> tuple[np.ndarray, Sequence[int]]:
        if len(self._values) < self.population_size:
            return self._setup.sample(rng, count), [0] * count
        axes, spread = self._setup.ordered, self._settings.spread
        points = self._points[draw_indices(rng, self._weights, count)]
        offsets = (self._points - points[:, None, :])[:, :, axes]
        if self._settings.rotate:
            points[:, axes] += rotated_steps(rng, offsets, spread)
        else:
            points[:, axes] += deviations(offsets, spread) * rng.standard_normal((count, len(axes)))
        self._trail.fill(rng, points)
        return points.clip(0.0, 1.0), [0] * count

    def tell(self, points: np.ndarray, values: np.ndarray, tickets: Sequence[int | None]) -> None:
        # Newcomers go first, so that they win ties and the archive drifts across a plateau.
        values = np.concatenate([values[::-1], self._values])
        kept = values.argsort(kind="stable")[: self.population_size]
        self._points = np.concatenate([points[::-1], self._points])[kept]
        self._values = values[kept]
        self._told += len(points)
        if self._told >= standard_population(self._setup.dimension):
            self._told = 0
            self._trail.update(self._points, self._values)

    def move(self, transform: Callable[[np.ndarray], np.ndarray]) -> None:
        self._points = transform(self._points)
