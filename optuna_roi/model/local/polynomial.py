"""A polynomial around a region's best point: a quadratic, with terms that let a valley bend."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np

from optuna_roi.model.gaussian_process import MOST_POINTS, inverse_root
from optuna_roi_adapters.toolkit import product

# With more axes, a full quadratic has more terms than a fit has points.
MOST_FULL_AXES = 12
# More points would reach out to where the hill is no longer quadratic, unless the model bends.
_POINTS_PER_TERM, _POINTS_PER_TERM_IF_BENT = 1.5, 6
# The variance of the cubic terms over that of the misfit: from a slight bend to an exact fit.
_BENDS = (0.1, 10.0, 1e4)
# The variance of the quartic terms over that of the cubic ones. With more, a long bent valley
# is followed more slowly.
_QUARTIC = 0.02


class Polynomial(NamedTuple):
    """A quadratic, and a term of third and fourth order along each of some ``directions``."""

    gradient: np.ndarray
    hessian: np.ndarray
    directions: np.ndarray
    bends: np.ndarray

    def change(self, step: np.ndarray) -> float:
        """The value at ``step`` less that at 0."""
        dots = self.directions @ step
        bent = self.bends @ (dots**3 * (1 + _QUARTIC * dots))
        return float(step @ (self.gradient + 0.5 * self.hessian @ step) + bent)

    def quadratic_at(self, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient at 0 and the Hessian of the quadratic that matches it around ``step``."""
        dots, directions = self.directions @ step, self.directions
        slope = directions.T @ (self.bends * dots**2 * (3 + 4 * _QUARTIC * dots))
        curve = (directions.T * (self.bends * dots * (6 + 12 * _QUARTIC * dots))) @ directions
        return self.gradient + slope - curve @ step, self.hessian + curve


def has_cross_terms(size: int, dimension: int) -> bool:
    """Whether so many points carry a full quadratic, with two to spare."""
    return dimension <= MOST_FULL_AXES and size >= (dimension + 1) * (dimension + 2) // 2 + 2


class Regression:
    """Generalised least squares on the nearest of some offsets, which come nearest first.

    It takes the richest of a linear, diagonal and full quadratic that they can carry. The terms of
    third and fourth order are too many to fit, so they are random effects with the kernel
    ``bend * (g³ + _QUARTIC * g⁴)``, where ``g`` is the scaled dot product of two offsets.
    """

    def __init__(self, offsets: np.ndarray, bend: float = 0.0) -> None:
        size, dimension = offsets.shape
        squared = np.arange(dimension * (size >= 2 * dimension + 3))
        is_full = has_cross_terms(size, dimension)
        self._pairs = left, right = np.triu_indices(dimension) if is_full else (squared, squared)
        n_terms = 1 + dimension + len(left)
        size = int(_POINTS_PER_TERM * n_terms) + 3
        offsets = offsets[: min(_POINTS_PER_TERM_IF_BENT * n_terms, MOST_POINTS) if bend else size]
        self.size, self._bend = len(offsets), bend
        squares = np.einsum("ij,ij->i", offsets, offsets)
        self._directions = offsets / (unit := squares[dimension] + 1e-300)
        self._weights = weights = 1 / (1 + squares / unit)
        design = np.column_stack(
            [np.ones(self.size), offsets, offsets[:, left] * offsets[:, right]]
        )
        design *= weights[:, None]
        self._whitener = np.eye(self.size)
        if bend:
            dots = product(self._directions, offsets.T)
            covariance = dots * dots * dots * (1 + _QUARTIC * dots)
            covariance *= np.outer(bend * weights, weights)
            covariance.flat[:: self.size + 1] = covariance.diagonal() * (1 + 1e-12) + 1
            self._whitener = inverse_root(covariance)
            design = product(self._whitener, design)
        norms = np.sqrt(np.einsum("ij,ij->j", design, design)) + 1e-300
        design /= norms
        normal = product(design.T, design)
        normal.flat[:: n_terms + 1] += 1e-13
        root = inverse_root(normal)
        self._basis, self._to_terms = product(design, root.T), root.T / norms[:, None]
        basis = product(self._whitener.T, self._basis)
        precisions = (self._whitener**2).sum(axis=0) - (basis**2).sum(axis=1)
        self._precisions = np.maximum(precisions, 1e-14)

    def _solve(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        whitened = self._whitener @ (values[: self.size] * self._weights)
        projected = self._basis.T @ whitened
        return self._to_terms @ projected, self._whitener.T @ (whitened - self._basis @ projected)

    def misses(self, values: np.ndarray) -> np.ndarray:
        """The errors of leave-one-out predictions."""
        return self._solve(values)[1] / self._precisions / self._weights

    def fit(self, values: np.ndarray) -> Polynomial:
        (terms, pulls), dimension = self._solve(values), self._directions.shape[1]
        upper = np.zeros((dimension, dimension))
        upper[self._pairs] = terms[dimension + 1 :]
        bends = self._bend * pulls * self._weights
        return Polynomial(terms[1 : dimension + 1], upper + upper.T, self._directions, bends)


def best_polynomial(offsets: np.ndarray, gaps: np.ndarray) -> tuple[Polynomial, float]:
    """The model that best predicts the nearest points, and the rank correlation with which it does.

    ``gaps`` lie above the value at 0. A cone is a quadratic once it is squared about its tip, so
    each model is also tried on ``gap² + depth * gap``, with the depth that suits it best.
    """
    regressions = [Regression(offsets)]
    near = regressions[0].size
    # A bend shows only in twice as many points as the quadratic takes.
    if has_cross_terms(*offsets.shape) and near < min(len(offsets), MOST_POINTS // 2):
        for bend in _BENDS:
            with contextlib.suppress(np.linalg.LinAlgError):
                regressions.append(Regression(offsets, bend))
    gaps = gaps[: regressions[-1].size] / (np.abs(gaps[:near]).max() or 1.0)
    own, tried = gaps[:near], []
    for regression in regressions:
        plain, squared = regression.misses(gaps)[:near], regression.misses(gaps**2)[:near]
        tried.append((plain, regression, gaps))
        if own.min() >= 0 and plain.any():
            weights = 1 / (own + np.median(own) + 1e-30) ** 2
            depth = max(-(weights * plain) @ squared / ((weights * plain) @ plain + 1e-300), 0.0)
            predicted = (own + depth / 2) ** 2 - squared - depth * plain
            misses = own + depth / 2 - np.sign(predicted) * np.sqrt(np.abs(predicted))
            tried.append((misses, regression, gaps * (gaps + depth)))
    misses, regression, values = min(tried, key=lambda one: np.log(np.abs(one[0]) + 1e-300).sum())
    return regression.fit(values), rank_correlation(own - misses, own)


def rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    errors = first.argsort().argsort() - second.argsort().argsort()
    return 1 - 6 * float(errors @ errors) / (len(errors) * (len(errors) ** 2 - 1))
