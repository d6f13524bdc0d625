"""The ``cma`` package as a Gaussian that adapts to any points it is shown."""

from __future__ import annotations

import functools
import math
import pickle
from typing import Any

import numpy as np

from optuna_roi_adapters.evolution_strategy import private_cma
from optuna_roi_adapters.toolkit import IMPORT_LOCK, product

# Below this, steps vanish in the rounding of unit-cube coordinates.
_SMALLEST_STEP = 2e-16
_LARGEST_STEP = 0.6
_LARGEST_AXIS_RATIO = 1e6


def _no_randomness(*shape: int) -> np.ndarray:
    return np.zeros(shape)


@functools.lru_cache(maxsize=64)
def _template(dimension: int, population_size: int, parents: int | None) -> bytes:
    """A new strategy, serialised: copying one costs a tenth of constructing it."""
    with IMPORT_LOCK:
        strategies, adaptations = map(private_cma.load, ("evolution_strategy", "sigma_adaptation"))
        options = {
            "popsize": population_size,
            "CMA_mu": parents,
            "randn": _no_randomness,
            "seed": np.nan,
            "verbose": -10,
            # Mirrors and two-point adaptation inject samples that we would never evaluate.
            "CMA_mirrors": 0,
            "AdaptSigma": adaptations.CMAAdaptSigmaCSA,
            "conditioncov_alleviate": False,
        }
        return pickle.dumps(strategies.CMAEvolutionStrategy(np.zeros(dimension), 1.0, options))


class AdaptiveGaussian:
    """Samples are ``mean + factor @ z``; ``update`` takes one generation.

    The package works in coordinates of its own, in which the first distribution is standard
    normal. A change of coordinates then only changes our basis, and its state carries over.
    """

    def __init__(
        self, mean: np.ndarray, factor: np.ndarray, population_size: int, parents: int | None = None
    ) -> None:
        self.mean = mean
        self.factor = factor
        self._basis = factor
        self._inverse_basis = np.linalg.inv(factor)
        self._whitener = np.eye(len(mean))
        self._sizes = (len(mean), population_size, parents)
        self._strategy: Any = None
        # The longest step that the package itself accepts from a point it did not sample.
        self._longest = math.sqrt(len(mean)) + 2 * len(mean) / (len(mean) + 2)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.mean + product(rng.standard_normal((count, len(self.mean))), self.factor.T)

    def update(self, points: np.ndarray, values: np.ndarray) -> None:
        if self._strategy is None:
            self._strategy = pickle.loads(_template(*self._sizes))
        strategy = self._strategy
        steps = (points - self.mean) @ self._inverse_basis.T
        whitened = steps @ self._whitener
        lengths = np.sqrt(np.einsum("ij,ij->i", whitened, whitened))
        steps *= (self._longest / np.maximum(lengths, self._longest))[:, None]
        # Ranks keep infinite and huge values away from the package's statistics.
        ranks = values.argsort(kind="stable").argsort().astype(float).tolist()
        before = strategy.mean
        try:
            strategy.ask(1)  # tell refuses to run twice without an ask
            strategy.tell(list(before + steps), ranks, check_points=False)
            strategy.sm.update_now()
        except (AssertionError, RuntimeError, ValueError) as error:
            raise ArithmeticError("CMA-ES broke down") from error
        self.mean = self.mean + self._basis @ (strategy.mean - before)
        self._read_shape()

    def transform(self, mean: np.ndarray, jacobian: np.ndarray) -> None:
        """Continue in other coordinates, in which the mean is ``mean``."""
        self.mean = mean
        self.factor = jacobian @ self.factor
        self._basis = jacobian @ self._basis
        self._inverse_basis = np.linalg.inv(self._basis)

    def _read_shape(self) -> None:
        strategy = self._strategy
        axes, lengths = strategy.sm.B, strategy.sm.D
        factor = product(self._basis, axes * (strategy.sigma * lengths))
        reach = np.abs(factor).max()
        if not reach < math.inf:
            raise ArithmeticError("CMA-ES broke down")
        bounded = min(max(reach, _SMALLEST_STEP), _LARGEST_STEP)
        strategy.sigma *= bounded / reach
        self.factor = factor * (bounded / reach)
        self._whitener = axes / (strategy.sigma * lengths)
        if lengths[-1] > _LARGEST_AXIS_RATIO * lengths[0] or not 1e-6 < lengths[-1] < 1e6:
            self._absorb_shape()

    def _absorb_shape(self) -> None:
        """Move the learnt shape into our basis before the package's matrix turns singular."""
        axes, lengths, _ = np.linalg.svd(self.factor)
        lengths = np.maximum(lengths, _SMALLEST_STEP)
        self.factor = self._basis = axes * lengths
        self._inverse_basis = (axes / lengths).T
        self._whitener = np.eye(len(lengths))
        self._strategy = None
