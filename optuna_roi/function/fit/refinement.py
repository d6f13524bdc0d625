"""SciPy's own ``least_squares``, for the user's guess and for the last digits of a solution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from optuna_roi.function.fit.differences import sizes_of, slopes_at
from optuna_roi.function.fit.linearization import Linearization
from optuna_roi.function.fit.misfit import Misfit
from optuna_roi.function.fit.run import FitRun
from optuna_roi.function.run import BudgetSpent

# SciPy's status for a budget that ended first, for a gradient of 0, and for no more gain.
UNFINISHED, STATIONARY, _LEVEL = 0, 1, 2
# SciPy's default ftol. A descent that the budget ends this near to its end has converged.
_SMALL_GAIN = 1e-8


class Precision(NamedTuple):
    """SciPy's ``ftol``, ``xtol`` and ``gtol``, and its ``diff_step``."""

    tolerances: Mapping[str, float | None]
    step: np.ndarray


class Refined(NamedTuple):
    """``linear`` is the view from ``misfit``, if the calls sufficed."""

    misfit: Misfit
    linear: Linearization | None
    status: int


class _Stationary(Exception):
    """SciPy would divide by a gradient of 0, unless it is given an absolute limit for it."""


def refine(
    start: Misfit, run: FitRun, precision: Precision, most_steps: int | None, n_spared: int = 0
) -> Refined:
    """It leaves ``n_spared`` calls. The result is never worse than the start."""
    problem = _Problem(start, run, precision.step, n_spared)
    box, sizes = run.box, problem.sizes
    try:
        with np.errstate(all="ignore"):
            status = least_squares(
                problem.residuals,
                start.x / sizes,
                problem.jacobian,
                (box.low / sizes, box.high / sizes),
                max_nfev=most_steps,
                **precision.tolerances,
            ).status
    except _Stationary:
        status = STATIONARY
    except BudgetSpent:
        status = UNFINISHED
    if (linear := problem.linear) is None:
        return Refined(start, None, UNFINISHED)
    if status == UNFINISHED and (linear.is_root or linear.share_to_gain(run.loss) < _SMALL_GAIN):
        status = _LEVEL
    return Refined(linear.misfit, linear, status)


class _Problem:
    """Each parameter is in units of its size, so that one tolerance suits them all."""

    def __init__(self, start: Misfit, run: FitRun, step: np.ndarray, n_spared: int) -> None:
        self._run, self._step, self._n_spared = run, step, n_spared
        self.sizes, self._latest, self._has_begun = sizes_of(start.x, run.box), start, False
        self._users_errors = np.geterr()
        self.linear: Linearization | None = None

    def residuals(self, place: np.ndarray) -> np.ndarray:
        run = self._run
        # SciPy begins at the start, or a hair from it if that lies on a bound.
        if self._has_begun:
            # A step is of no use without the calls for the Jacobian at its end.
            n_spared = self._n_spared + run.n_calls_for_slopes
            with np.errstate(**self._users_errors):
                x = run.box.kept_inside(place * self.sizes)
                self._latest = run.measure(x[None], n_spared)[0]
        self._has_begun = True
        if math.isnan(self._latest):
            return np.full(run.n_residuals, np.nan)
        return run.loss.as_plain(self._latest.residuals)[0]

    def jacobian(self, _place: np.ndarray) -> np.ndarray:
        """SciPy asks for it right after the residuals of a step that gained."""
        with np.errstate(**self._users_errors):
            slopes = slopes_at(self._latest, self._run, self._step, self._n_spared)
        self.linear = Linearization(self._latest, slopes, sizes_of(self._latest.x, self._run.box))
        plain, factors = self._run.loss.as_plain(self._latest.residuals)
        jacobian = factors[:, None] * slopes.jacobian * self.sizes
        if not (plain @ jacobian).any():
            raise _Stationary
        return jacobian
