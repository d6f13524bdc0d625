"""A model of every residual around one point, and the Gauss-Newton step that it gives.

It interpolates the nearest trials, so a step costs one evaluation and not one for each axis. What
they leave open goes to the least curvature, as in Powell's NEWUOA.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from optuna_roi.core.residuals import Residuals

# In sides of the unit cube: at this distance, terms of higher order count as much as squares. From
# 5 to 100 the results were alike, and with 1 they were worse.
_REACH = 10.0
# The first lets nearly equal trials be told apart. The second is a trial's own rounding, squared.
_NUGGET, _ROUNDING = 1e-8, 1e-30
# The error of a slope that no trial shows.
_UNKNOWN = 100.0
# The dampings among which a step is sought, as shares of the largest squared singular value.
_DAMPINGS = np.logspace(-24, 6, 121)
_CORRECTIONS = 3


class ResidualModel:
    """``offsets`` lead from the centre to other trials, whose residuals are the rows of ``others``.

    ``errors`` says, worst first, how wrong the slopes along the ``directions`` may be: as wrong as
    a finite difference over that distance. All residuals are in units of the centre's norm.
    """

    def __init__(self, centre: Residuals, offsets: np.ndarray, others: np.ndarray) -> None:
        (count, dimension), unit = offsets.shape, centre.sum_of_squares**0.5 or 1.0
        self._offsets, self._residuals = offsets, centre.vector / unit
        changes, squares = (others - centre.vector) / unit, (offsets**2).sum(axis=1)
        covariance = _curvature(offsets, offsets)
        own = covariance.diagonal() * (1 + _NUGGET + (squares / _REACH**2) ** 2) + _ROUNDING
        np.fill_diagonal(covariance, own)
        whitening = np.diag(weights := own**-0.5)
        if count:
            factor = np.linalg.cholesky(covariance * weights * weights[:, None])
            whitening = solve_triangular(factor, whitening, lower=True, check_finite=False)
        design, changes = whitening @ offsets, whitening @ changes
        if centre.jacobian is None:
            prior = np.eye(dimension) / _UNKNOWN
            left, values, right = np.linalg.svd(np.vstack([design, prior]), full_matrices=False)
            self.errors, self.directions = 1 / values[::-1], right[::-1]
            self._slopes = (right.T / values) @ left[:count].T @ changes
        else:
            self.errors, self.directions = np.zeros(dimension), np.eye(dimension)
            self._slopes = centre.jacobian.T / unit
        self._bends = whitening.T @ (changes - design @ self._slopes)

    @property
    def steepness(self) -> float:
        return float(np.linalg.norm(self._slopes))

    def predict(self, step: np.ndarray) -> np.ndarray:
        return self._residuals + step @ self._slopes + _curvature(step, self._offsets) @ self._bends

    def step(self, place: np.ndarray, radius: float) -> tuple[np.ndarray, float]:
        """A step in the cube, and the share of the sum of squares that the slopes say it leaves."""
        low, high = -place, 1 - place
        step, is_free = np.zeros(len(place)), np.ones(len(place), bool)
        while is_free.any():
            rest = self._residuals + step[~is_free] @ self._slopes[~is_free]
            solver = _Damped(self._slopes[is_free].T, rest, radius)
            step[is_free] = solver.step
            if not (is_out := (step < low) | (step > high)).any():
                break
            # The axis that meets its limit first stays there, and the others are solved again.
            limits = np.where(step < 0, low, high)[is_out]
            axis = np.flatnonzero(is_out)[np.argmin(limits / step[is_out])]
            step[axis], is_free[axis] = step[axis].clip(low[axis], high[axis]), False
        linear = self._residuals + step @ self._slopes
        # Corrections by the curvature bend the step along a narrow valley.
        straight, expected = step, self.predict(step)
        for _ in range(_CORRECTIONS * is_free.any()):
            bent = step.copy()
            bent[is_free] = solver.corrected(step[is_free], expected)
            residuals = self.predict(bent := bent.clip(low, high))
            is_wild = np.linalg.norm(bent - straight) > np.linalg.norm(straight)
            if is_wild or residuals @ residuals >= expected @ expected:
                break
            step, expected = bent, residuals
        return step, float(linear @ linear)


class _Damped:
    """Levenberg and Marquardt's step, with the least damping that keeps it within the radius."""

    def __init__(self, jacobian: np.ndarray, residuals: np.ndarray, radius: float) -> None:
        self._left, self._values, self._right = np.linalg.svd(jacobian, full_matrices=False)
        gradient = self._values * (self._left.T @ residuals)
        # The last is enough for any step, however flat the residuals are.
        dampings = np.append(self._values[0] ** 2 * _DAMPINGS, np.linalg.norm(gradient) / radius)
        dampings = np.sort(dampings) + np.finfo(float).tiny
        lengths = np.linalg.norm(gradient / (self._values**2 + dampings[:, None]), axis=1)
        self._damping = dampings[min((lengths > radius).sum(), len(dampings) - 1)]
        self.step = self.corrected(np.zeros(jacobian.shape[1]), residuals)

    def corrected(self, step: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        gradient = self._values * (self._left.T @ residuals) + self._damping * (self._right @ step)
        return step - self._right.T @ (gradient / (self._values**2 + self._damping))


def _curvature(steps: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The covariance of the terms of second and third order."""
    products = steps @ offsets.T
    return products**2 * (1 + products / _REACH**2)
