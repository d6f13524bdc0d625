"""A polynomial around a region's best point: a quadratic, with terms that let a valley bend."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence

import numpy as np

from optuna_roi.surrogates.gaussian_process import inverse_root
from optuna_roi.surrogates.local.quartic import Quartic, n_quartic_terms
from optuna_roi_adapters.toolkit import product

# A full quadratic in 12 dimensions; the fit is cubic in these two.
_MOST_COEFFICIENTS = 100
_MOST_POINTS = 120
# More points would reach out to where the hill is no longer quadratic, unless the model bends.
_POINTS_PER_COEFFICIENT = 1.5
_POINTS_PER_COEFFICIENT_IF_BENT = 4
# The variance of the cubic terms over that of the misfit: from a slight bend to an exact fit.
_BENDS = (0.1, 10.0, 1e4)
# The variance of the quartic terms over that of the cubic ones.
_QUARTIC = 0.1
# Where a bend shows, and the points suffice, those terms are also fitted in full: up to 5 axes.
_SPARE_POINTS, _MOST_QUARTIC_POINTS = 2, 160


@functools.lru_cache(maxsize=64)
def _pairs(dimension: int, shape: int) -> tuple[np.ndarray, np.ndarray]:
    """The products in a linear (0), diagonal (1) or full (2) model."""
    if shape == 2:
        return np.triu_indices(dimension)
    axes = np.arange(dimension * shape)
    return axes, axes


class Polynomial:
    """Fitted by generalised least squares to points that come nearest first.

    The terms of third and fourth order are too many to fit, so they are random effects with the
    kernel ``bend * (g³ + _QUARTIC * g⁴)``, where ``g`` is the scaled dot product of two offsets.
    ``misses`` are the errors of leave-one-out predictions.
    """

    def __init__(self, offsets: np.ndarray, values: np.ndarray, shape: int, bend: float) -> None:
        size, dimension = offsets.shape
        left, right = _pairs(dimension, shape)
        squares = np.einsum("ij,ij->i", offsets, offsets)
        self.is_bent = bend > 0
        self._scaled = offsets / (unit := squares[min(dimension, size - 1)] + 1e-300)
        weights = 1 / (1 + squares / unit)
        design = np.hstack([np.ones((size, 1)), offsets, offsets[:, left] * offsets[:, right]])
        design *= weights[:, None]
        whitener = np.eye(size)
        if self.is_bent:
            dots = product(self._scaled, offsets.T)
            covariance = dots * dots * dots * (1 + _QUARTIC * dots)
            covariance *= np.outer(bend * weights, weights)
            covariance.flat[:: size + 1] = covariance.diagonal() * (1 + 1e-12) + 1
            whitener = inverse_root(covariance)
            design = product(whitener, design)
        norms = np.sqrt(np.einsum("ij,ij->j", design, design)) + 1e-300
        design /= norms
        normal = product(design.T, design)
        normal.flat[:: len(normal) + 1] += 1e-13
        root = inverse_root(normal)
        basis, whitened = product(design, root.T), whitener @ (values * weights)
        projected = basis.T @ whitened
        coefficients = root.T @ projected / norms
        pulls = whitener.T @ (whitened - basis @ projected)
        basis = product(whitener.T, basis)
        precisions = np.einsum("ij,ij->j", whitener, whitener) - np.einsum("ij,ij->i", basis, basis)
        self.misses = pulls / np.maximum(precisions, 1e-14) / weights
        self._pulls = bend * pulls * weights
        hessian = np.zeros((dimension, dimension))
        hessian[left, right] = coefficients[dimension + 1 :]
        self._gradient, self._hessian = coefficients[1 : dimension + 1], hessian + hessian.T

    def change(self, step: np.ndarray) -> float:
        """The value at ``step`` less that at 0."""
        dots = self._scaled @ step
        bent = self._pulls @ (dots**3 * (1 + _QUARTIC * dots))
        return float(step @ (self._gradient + 0.5 * self._hessian @ step) + bent)

    def quadratic_at(self, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient at 0 and the Hessian of the quadratic that matches it around ``step``."""
        dots = self._scaled @ step
        slope = self._scaled.T @ (self._pulls * dots**2 * (3 + 4 * _QUARTIC * dots))
        curve = (self._scaled.T * (self._pulls * dots * (6 + 12 * _QUARTIC * dots))) @ self._scaled
        return self._gradient + slope - curve @ step, self._hessian + curve


def rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    errors = first.argsort().argsort() - second.argsort().argsort()
    return 1 - 6 * float(errors @ errors) / (len(errors) * (len(errors) ** 2 - 1))


def _best_of(models: Sequence[Polynomial | Quartic], near: int) -> Polynomial | Quartic:
    return min(models, key=lambda model: np.log(np.abs(model.misses[:near]) + 1e-300).sum())


def best_polynomial(offsets: np.ndarray, values: np.ndarray) -> Polynomial | Quartic | None:
    """Of the models that the points can carry, the one that best predicts the nearest."""
    size, dimension = offsets.shape
    for shape in (2, 1, 0):
        n_coefficients = 1 + dimension + len(_pairs(dimension, shape)[0])
        if size < n_coefficients + 2 or (shape == 2 and n_coefficients > _MOST_COEFFICIENTS):
            continue
        near = int(_POINTS_PER_COEFFICIENT * n_coefficients) + 3
        far = min(_POINTS_PER_COEFFICIENT_IF_BENT * n_coefficients, _MOST_POINTS)
        models = [Polynomial(offsets[:near], values[:near], shape, 0.0)]
        for bend in _BENDS if shape == 2 and near <= min(size, far) else ():
            with contextlib.suppress(np.linalg.LinAlgError):
                models.append(Polynomial(offsets[:far], values[:far], shape, bend))
        model = _best_of(models, near)
        n_terms = n_quartic_terms(dimension)
        if model.is_bent and n_terms + _SPARE_POINTS <= min(size, _MOST_QUARTIC_POINTS):
            far = min(int(_POINTS_PER_COEFFICIENT * n_terms), _MOST_QUARTIC_POINTS)
            with contextlib.suppress(np.linalg.LinAlgError):
                model = _best_of([model, Quartic(offsets[:far], values[:far])], near)
        correlation = rank_correlation(values[:near] - model.misses[:near], values[:near])
        # Even a rough model is worth a trial, since a miss lands where it needs a point.
        return model if correlation > 0 else None
    return None
