"""What the Jacobian at a solution says: which parameters the data fix, and how well."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from optuna_roi.function.fit.differences import Slopes
from optuna_roi.function.fit.misfit import Loss, Misfit
from optuna_roi.function.fit.run import FitRun
from optuna_roi.function.run import BudgetSpent

# Beside the largest, such an effect of a parameter is a few roundings of a difference.
_NO_EFFECT = 1e-9
# A parameter is loose if it has this part in a move that changes nothing.
_LOOSE_PART = 1e-3
# Residuals vanish if a change of the parameters by this share would make them as large. And
# a parameter has no say if it changes them by no more than this share.
_ROOT_SHARE = 1e-7
# A curve is tested by a move of this share. Other parameters then can undo all but so much of the
# change in the residuals.
_TEST_MOVE, _LEFT_ON_CURVE = 1e-2, 0.1
# Noise of this share of the residuals keeps descents from converging. At a root, they count as
# the second share of the parameters' effects.
_FELT_NOISE, _LEAST_FELT = 0.02, 1e-4


class _Spectrum(NamedTuple):
    """The singular values that stand out from the error, once the columns have ``norms`` of 1."""

    norms: np.ndarray
    left: np.ndarray
    values: np.ndarray
    right: np.ndarray

    @property
    def is_unseen(self) -> np.ndarray:
        return np.asarray(1 - (self.right**2).sum(axis=0) > _LOOSE_PART**2)


class Linearization(NamedTuple):
    misfit: Misfit
    slopes: Slopes
    sizes: np.ndarray

    @property
    def _effects(self) -> np.ndarray:
        return np.asarray(np.linalg.norm(self.slopes.jacobian, axis=0) * self.sizes)

    @property
    def _least_effect(self) -> float:
        size = np.linalg.norm(self.misfit.residuals)
        return float(max(_NO_EFFECT * self._effects.max(), _ROOT_SHARE * size))

    @property
    def is_root(self) -> bool:
        reach = _ROOT_SHARE * self._effects[self.slopes.is_known].sum() + self.slopes.roughness
        return bool(np.linalg.norm(self.misfit.residuals) <= reach)

    @property
    def is_noisy(self) -> bool:
        size = max(np.linalg.norm(self.misfit.residuals), _LEAST_FELT * self._effects.sum())
        return bool(self.slopes.noise > _FELT_NOISE * size)

    def share_to_gain(self, loss: Loss) -> float:
        """Of the cost, by a Gauss-Newton step."""
        plain, factors = loss.as_plain(self.misfit.residuals)
        return float(((plain @ self._spectrum(factors).left) ** 2).sum() / (plain @ plain))

    def loose(self, run: FitRun) -> np.ndarray:
        """The parameters that move along a curve of solutions through this one.

        At a double root the slopes vanish too, so a call tests each direction in which they do.
        """
        spectrum, x, box = self._spectrum(), self.misfit.x, run.box
        scales = np.abs(x).clip(min=1.0).clip(max=box.widths)
        seen = (spectrum.right * spectrum.norms * scales).T
        moves = np.linalg.qr(seen, mode="complete")[0].T[len(spectrum.values) :]
        with contextlib.suppress(BudgetSpent):
            for move in moves * _TEST_MOVE * scales:
                is_inside = ((box.low < x + move) & (x + move < box.high)).all()
                moved = run.measure(box.kept_inside(x + (move if is_inside else -move))[None])[0]
                if math.isnan(moved):
                    continue
                change = moved.residuals - self.misfit.residuals
                left = np.linalg.norm(change - spectrum.left @ (change @ spectrum.left))
                if left <= _LEFT_ON_CURVE * np.linalg.norm(change) + self._least_effect:
                    break
            else:
                return np.zeros(len(x), bool)
        return spectrum.is_unseen

    def standard_errors(self, loss: Loss) -> np.ndarray:
        """As ``curve_fit``'s. They are NaN if the slopes are unknown, or no scatter can show."""
        spectrum = self._spectrum(loss.terms(self.misfit.residuals)[2] ** 0.5)
        is_unseen = spectrum.is_unseen | self._spectrum().is_unseen
        freedom = len(self.misfit.residuals) - len(spectrum.values)
        can_tell = freedom and (self.slopes.is_known | is_unseen).all()
        deviation = (2 * self.misfit / freedom) ** 0.5 if can_tell else math.nan
        errors = np.linalg.norm(spectrum.right / spectrum.values[:, None], axis=0) / spectrum.norms
        return np.where(is_unseen, np.inf, errors * deviation)

    def _spectrum(self, weights: np.ndarray | float = 1.0) -> _Spectrum:
        has_effect = self._effects > self._least_effect
        jacobian = self.slopes.jacobian * has_effect * np.reshape(weights, (-1, 1))
        norms = np.linalg.norm(jacobian, axis=0)
        norms[norms == 0] = 1.0
        left, values, right = np.linalg.svd(jacobian / norms, full_matrices=False)
        kept = values > self.slopes.error * values[0]
        return _Spectrum(norms, left[:, kept], values[kept], right[kept])
