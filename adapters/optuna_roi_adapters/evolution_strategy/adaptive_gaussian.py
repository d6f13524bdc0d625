"""The ``cma`` package as a Gaussian that adapts to any points it is shown."""

from __future__ import annotations

import functools
import math
import pickle
from typing import NamedTuple

import numpy as np

from optuna_roi_adapters.evolution_strategy import private_cma
from optuna_roi_adapters.toolkit import IMPORT_LOCK, product

# Below this, steps vanish in the rounding of unit-cube coordinates.
_SMALLEST_STEP = 2e-16
_LARGEST_STEP = 0.6
_LARGEST_AXIS_RATIO = 1e6


def _no_randomness(*shape: int) -> np.ndarray:
    return np.zeros(shape)


class _Constants(NamedTuple):
    """The package's own, in Hansen's symbols. ``sampler`` is a new covariance, serialised."""

    weights: np.ndarray
    mu: int
    mueff: float
    c1: float
    cmu: float
    cc: float
    cs: float
    damps: float
    chi: float
    sampler: bytes


@functools.lru_cache(maxsize=64)
def _constants(dimension: int, population_size: int, parents: int | None) -> _Constants:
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
        }
        strategy = strategies.CMAEvolutionStrategy(np.zeros(dimension), 1.0, options)
    weights, steps = strategy.sp.weights, strategy.adapt_sigma.initialize(strategy)
    rates = strategy.sm.parameters(mueff=weights.mueff, lam=weights.lambda_)
    weights.finalize_negative_weights(dimension, rates["c1"], rates["cmu"])
    return _Constants(
        np.array(weights(population_size)),
        weights.mu,
        weights.mueff,
        rates["c1"],
        rates["cmu"],
        strategy.sp.cc,
        steps.cs,
        steps.damps,
        strategies.Mh.chiN(dimension),
        pickle.dumps(strategy.sm),
    )


class _Adaptation:
    """The package's covariance and constants, with the two paths of Hansen's tutorial (2016).

    Its ``tell`` takes the same step, but spends three times as long on records of each point.
    """

    def __init__(self, dimension: int, population_size: int, parents: int | None) -> None:
        self._constants = _constants(dimension, population_size, parents)
        self.sampler, self.sigma = pickle.loads(self._constants.sampler), 1.0
        self._shape_path, self._size_path = np.zeros((2, dimension))
        self._generation = 0

    def update(self, ranked_steps: np.ndarray) -> np.ndarray:
        """Returns the step of the mean."""
        weights, mu, mueff, c1, cmu, cc, cs, damps, chi, _ = self._constants
        sampler, dimension = self.sampler, ranked_steps.shape[1]
        self._generation += 1
        shift = weights[:mu] @ ranked_steps[:mu]
        direction = shift * (math.sqrt(mueff) / self.sigma)
        whitened = sampler.B @ (direction @ sampler.B / sampler.D)
        self._size_path = (1 - cs) * self._size_path + math.sqrt(cs * (2 - cs)) * whitened
        square = float(self._size_path @ self._size_path)
        unbiased = square / (1 - (1 - cs) ** (2 * self._generation))
        is_steady = unbiased / dimension < 2 + 4 / (dimension + 1)
        self._shape_path *= 1 - cc
        self._shape_path += is_steady * math.sqrt(cc * (2 - cc)) * direction
        rank_one = c1 * (1 - (not is_steady) * cc * (2 - cc))
        path = math.sqrt(c1 / rank_one) * self._shape_path if c1 else self._shape_path
        vectors = np.concatenate([path[None], ranked_steps / self.sigma])
        sampler.update(vectors, np.concatenate([[rank_one], cmu * weights]))
        sampler.update_now()
        self.sigma *= math.exp(min((math.sqrt(square) / chi - 1) * cs / damps, 1.0))
        return shift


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
        self._adaptation: _Adaptation | None = None
        # The longest step that the package itself accepts from a point it did not sample.
        self._longest = math.sqrt(len(mean)) + 2 * len(mean) / (len(mean) + 2)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.mean + product(rng.standard_normal((count, len(self.mean))), self.factor.T)

    def update(self, points: np.ndarray, values: np.ndarray) -> None:
        adaptation = self._adaptation = self._adaptation or _Adaptation(*self._sizes)
        steps = (points[values.argsort(kind="stable")] - self.mean) @ self._inverse_basis.T
        whitened = steps @ self._whitener
        lengths = np.sqrt(np.einsum("ij,ij->i", whitened, whitened))
        steps *= (self._longest / np.maximum(lengths, self._longest))[:, None]
        try:
            shift = adaptation.update(steps)
        except (AssertionError, RuntimeError, ValueError) as error:
            raise ArithmeticError("CMA-ES broke down") from error
        self.mean = self.mean + self._basis @ shift
        self._read_shape(adaptation)

    def transform(self, mean: np.ndarray, jacobian: np.ndarray) -> None:
        """Continue in other coordinates, in which the mean is ``mean``."""
        self.mean = mean
        self.factor = jacobian @ self.factor
        self._basis = jacobian @ self._basis
        self._inverse_basis = np.linalg.inv(self._basis)

    def _read_shape(self, adaptation: _Adaptation) -> None:
        axes, lengths = adaptation.sampler.B, adaptation.sampler.D
        factor = product(self._basis, axes * (adaptation.sigma * lengths))
        reach = np.abs(factor).max()
        if not reach < math.inf:
            raise ArithmeticError("CMA-ES broke down")
        bounded = min(max(reach, _SMALLEST_STEP), _LARGEST_STEP)
        adaptation.sigma *= bounded / reach
        self.factor = factor * (bounded / reach)
        self._whitener = axes / (adaptation.sigma * lengths)
        if lengths[-1] > _LARGEST_AXIS_RATIO * lengths[0] or not 1e-6 < lengths[-1] < 1e6:
            self._absorb_shape()

    def _absorb_shape(self) -> None:
        """Move the learnt shape into our basis before the package's matrix turns singular."""
        axes, lengths, _ = np.linalg.svd(self.factor)
        lengths = np.maximum(lengths, _SMALLEST_STEP)
        self.factor = self._basis = axes * lengths
        self._inverse_basis = (axes / lengths).T
        self._whitener = np.eye(len(lengths))
        self._adaptation = None
