"""What a call of ``least_squares`` returns, and says of itself."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import OptimizeResult

from optuna_roi.function.fit.refinement import STATIONARY, UNFINISHED
from optuna_roi.function.fit.run import FitRun
from optuna_roi.function.fit.solutions import Solution, Solutions
from optuna_roi.function.turning_up import turning_up
from optuna_roi.search.regions.descent import EQUAL_SHARE

# As a share of its size: a parameter this near to a bound lies on it.
_ON_BOUND = 1e-8
_MOST_NAMED = 8


def result_of(run: FitRun, solutions: Solutions) -> OptimizeResult:
    """It makes no call, so it serves after an exception too."""
    least, count = run.least, run.box.space.dimension
    is_solved, listed = solutions.is_solved, solutions.standing()
    refined = listed[0].refined if is_solved else solutions.unfinished
    if (
        refined
        and not is_solved
        and least is not None
        and refined.misfit > least * (1 + EQUAL_SHARE)
    ):
        refined = None
    misfit = refined.misfit if refined else least
    unknown = np.full(count, np.nan)
    result = OptimizeResult(
        message=_message(run, listed, is_solved=is_solved),
        success=is_solved,
        status=max(refined.status if refined else 0, STATIONARY) if is_solved else UNFINISHED,
        x=unknown.copy() if misfit is None else misfit.x,
        cost=math.inf if misfit is None else float(misfit),
        stderr=unknown.copy(),
        xl=np.reshape([own.x for own in listed], (-1, count)),
        costl=np.array([own.cost for own in listed]),
        loose=np.array([own.loose for own in listed], bool).reshape(-1, count),
        fun=np.full(run.n_residuals, np.nan) if misfit is None else misfit.residuals,
        jac=np.full((run.n_residuals, count), np.nan),
        grad=unknown,
        optimality=math.nan,
        active_mask=np.zeros(count, int),
        nfev=run.nfev,
        njev=run.njev,
    )
    if refined and (linear := refined.linear):
        x, residuals, near = result.x, result.fun, _ON_BOUND * linear.sizes
        _, weights, bends = run.loss.terms(residuals)
        gradient = (weights * residuals) @ linear.slopes.jacobian
        active = (run.box.high - x < near).astype(int) - (x - run.box.low < near)
        result.update(
            stderr=linear.standard_errors(run.loss) if is_solved else result.stderr,
            jac=bends[:, None] ** 0.5 * linear.slopes.jacobian,
            grad=gradient,
            optimality=float(np.abs(gradient * (active * gradient >= 0)).max()),
            active_mask=active,
        )
    return result


def _message(run: FitRun, listed: list[Solution], *, is_solved: bool) -> str:
    count = run.box.space.dimension
    if run.least is None:
        return "No call gave finite residuals."
    if not is_solved:
        return f"The budget of {run.budget:,} ended before the best point had converged."
    if (refined := listed[0].refined) and refined.linear and refined.linear.is_noisy:
        return "The residuals are noisy, so x is rough, and other solutions may have been missed."
    sentences = [f"Found {len(listed):,} solution{'s' * (len(listed) > 1)}."]
    if run.n_residuals <= count and not listed[0].is_root:
        sentences = ["No root was found, and x is where the residuals are least."]
    elif (loose := np.flatnonzero(np.any([own.loose for own in listed], axis=0))).size:
        names = ", ".join(f"x[{axis}]" for axis in loose[:_MOST_NAMED])
        names += f" and {len(loose) - _MOST_NAMED} more" * (len(loose) > _MOST_NAMED)
        where = "" if len(listed) == 1 else " in those that loose marks"
        sentences.append(f"The data cannot fix {names}{where}.")
    last_at = max(own.found_at for own in listed)
    return " ".join(
        [*sentences, turning_up(("solution", "solutions"), last_at, run.nfev, count, "max_nfev")]
    )
