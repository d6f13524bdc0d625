"""A polynomial with every term up to the fourth order, for hills with few axes and many points."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np
from scipy.linalg import lapack

_ORDER = 4


def n_quartic_terms(dimension: int) -> int:
    return math.comb(dimension + _ORDER, _ORDER)


@functools.lru_cache(maxsize=8)
def _factors(dimension: int) -> np.ndarray:
    """Each term is the product of four of the numbers 1, x1, x2 and so on: their places."""
    return np.array(list(itertools.combinations_with_replacement(range(dimension + 1), _ORDER))).T


class Quartic:
    """Fitted to points that come nearest first. ``misses`` are its leave-one-out errors.

    It takes a QR decomposition, as the normal equations would lose the near points' digits.
    """

    is_bent = True

    def __init__(self, offsets: np.ndarray, values: np.ndarray) -> None:
        size, dimension = offsets.shape
        squares = np.einsum("ij,ij->i", offsets, offsets)
        self._unit = math.sqrt(squares[size // 2]) + 1e-150
        factors = _factors(dimension)
        weights = 1 / (1 + squares / self._unit**2) ** 2
        extended = np.vstack([np.ones(size), offsets.T / self._unit])
        design = (extended[factors].prod(axis=0) * weights).T
        norms = np.sqrt(np.einsum("ij,ij->j", design, design)) + 1e-300
        basis, triangle = np.linalg.qr(design / norms)
        projected = basis.T @ (values * weights)
        coefficients, is_singular = lapack.dtrtrs(triangle, projected)
        if is_singular:
            raise np.linalg.LinAlgError("the points do not fix a quartic")
        slack = np.maximum(1 - np.einsum("ij,ij->i", basis, basis), 1e-14)
        self.misses = (values * weights - basis @ projected) / slack / weights
        # As a symmetric tensor, its derivatives are contractions.
        tensor = np.zeros((dimension + 1,) * _ORDER)
        tensor[tuple(factors)] = coefficients / norms
        orders = list(itertools.permutations(range(_ORDER)))
        self._tensor = sum(map(tensor.transpose, orders), 0 * tensor) / len(orders)

    def _contracted(self, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        extended = np.append(1.0, step / self._unit)
        return extended, self._tensor @ extended @ extended

    def change(self, step: np.ndarray) -> float:
        """The value at ``step`` less that at 0."""
        extended, matrix = self._contracted(step)
        return float(extended @ matrix @ extended - self._tensor[0, 0, 0, 0])

    def quadratic_at(self, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient at 0 and the Hessian of the quadratic that matches it around ``step``."""
        extended, matrix = self._contracted(step)
        hessian = _ORDER * (_ORDER - 1) * matrix[1:, 1:] / self._unit**2
        return _ORDER * (matrix @ extended)[1:] / self._unit - hessian @ step, hessian
