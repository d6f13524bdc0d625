"""The distinct solutions among the ends of the descents."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from optuna_roi.function.fit.misfit import Misfit
from optuna_roi.function.fit.refinement import UNFINISHED, Precision, Refined, refine
from optuna_roi.function.fit.run import FitRun
from optuna_roi.function.run import BudgetSpent
from optuna_roi.search.regions.archive import KNOWN
from optuna_roi.search.regions.descent import EQUAL_SHARE

# A local minimum is a solution unless an F-test rejects it beside the best with this confidence.
_CONFIDENCE = 0.95
# A refinement begins all but at its end. A slow one gains a digit in a few steps.
_MOST_STEPS = 50


@dataclass(eq=False)
class Solution:
    """``found_at`` counts calls. ``loose`` marks the parameters that move along a curve."""

    x: np.ndarray
    cost: float
    is_root: bool
    found_at: int
    loose: np.ndarray
    refined: Refined | None = None


class Solutions:
    """``listed`` are the distinct ones that fit about as well as the best, best first."""

    def __init__(self, run: FitRun, precision: Precision) -> None:
        self._run, self._precision = run, precision
        self.listed: list[Solution] = []
        # The latest descent of SciPy's that did not end, for its Jacobian.
        self.unfinished: Refined | None = None
        self._n_bottoms = 0

    def take_bottoms(self) -> None:
        run = self._run
        for bottom in run.bottoms[self._n_bottoms :]:
            if bottom.has_converged:
                x, cost = (
                    run.box.to_user(run.history.points[[bottom.row]])[0],
                    bottom.sum_of_squares / 2,
                )
                self._add(
                    Solution(x, cost, bottom.is_root, run.nfev, np.full(len(x), bottom.is_flat))
                )
        self._n_bottoms = len(run.bottoms)

    def descend_from(self, start: Misfit, n_spared: int = 0) -> None:
        """From a point that is not known to be a solution."""
        refined, history = (
            refine(start, self._run, self._precision, None, n_spared),
            self._run.history,
        )
        if refined.status != UNFINISHED:
            is_as_good = history.scores[: history.size] <= self._highest_cost(refined.misfit)
            self._add(self._solution_of(refined, int(is_as_good.argmax()) + 1, was_root=False))
        elif refined.linear is not None:
            self.unfinished = refined

    def refine_listed(self, n_spared: int = 0) -> None:
        """Best first, while the calls last. It may show that several are one."""
        run = self._run
        with contextlib.suppress(BudgetSpent):
            while rough := next((own for own in self.listed if own.refined is None), None):
                start = run.least
                if start is None or not np.array_equal(start.x, rough.x):
                    start = run.measure(rough.x[None], n_spared + run.n_calls_for_slopes)[0]
                if math.isnan(start):  # A flaky function.
                    self.listed.remove(rough)
                    continue
                # One more point of a known curve needs no more digits, only the Jacobian.
                is_held = any(self._holds(curve, rough) for curve in self.listed)
                for most_steps in (1, _MOST_STEPS)[not is_held :]:
                    refined = refine(start, run, self._precision, most_steps, n_spared)
                    if refined.linear is None:
                        return
                    solution = self._solution_of(refined, rough.found_at, was_root=rough.is_root)
                    if solution.loose.any():
                        break
                self.listed.remove(rough)
                self._add(solution)

    def finish(self) -> None:
        """Refine the solutions, and the best point even if no descent has ended there."""
        if self.is_solved:
            self.refine_listed()
        # A root may just have turned out to be none.
        if not self.is_solved and self._run.least is not None:
            self.descend_from(self._run.least)
            self.refine_listed()
        # Those that no call was left for are taken to lie on a curve that could hold them.
        for curve in [own for own in self.listed if own.loose.any()]:
            held = [own for own in self.listed if not own.refined and self._holds(curve, own)]
            curve.found_at = min(own.found_at for own in [curve, *held])
            self.listed = [own for own in self.listed if own not in held]

    @property
    def is_solved(self) -> bool:
        """Whether the first solution is as good as the best point."""
        if not self.listed or (least := self._run.least) is None:
            return False
        return self.listed[0].is_root or self.listed[0].cost <= least * (1 + EQUAL_SHARE)

    def standing(self) -> list[Solution]:
        """Without those that a point has outdone at which no descent has ended yet."""
        if self.is_solved or self._run.least is None:
            return self.listed
        return [own for own in self.listed if own.cost <= self._highest_cost(self._run.least)]

    def _highest_cost(self, least: float) -> float:
        """The edge of the confidence region around a fit of this cost."""
        count = self._run.box.space.dimension
        freedom = self._run.n_residuals - count
        margin = count / freedom * fdtri(count, freedom, _CONFIDENCE) if freedom > 0 else 0.0
        return least * (1 + max(float(margin), EQUAL_SHARE))

    def _fit_alike(self, solutions: list[Solution]) -> list[Solution]:
        """Best first. The costs of roots differ only by where each descent has left off."""
        ranked = sorted(solutions, key=lambda own: own.cost)
        highest, has_root = self._highest_cost(ranked[0].cost), ranked[0].is_root
        return [own for own in ranked if own.cost <= highest or (has_root and own.is_root)]

    def _solution_of(self, refined: Refined, found_at: int, *, was_root: bool) -> Solution:
        misfit, linear = refined.misfit, refined.linear
        assert linear is not None
        is_root = linear.is_root or (was_root and refined.status == UNFINISHED)
        return Solution(
            misfit.x, float(misfit), is_root, found_at, linear.loose(self._run), refined
        )

    def _add(self, new: Solution) -> None:
        same = [own for own in self.listed if self._are_one(own, new)]
        equals = self._fit_alike([*same, new])
        level = math.inf if equals[0].is_root else equals[0].cost * (1 + EQUAL_SHARE)
        kept = next((own for own in equals if own.refined and own.cost <= level), equals[0])
        kept.found_at = min(own.found_at for own in equals)
        if kept.loose.any():
            kept.loose = np.any([own.loose for own in equals], axis=0)
        self.listed = self._fit_alike([*(own for own in self.listed if own not in same), kept])

    def _holds(self, curve: Solution, other: Solution) -> bool:
        return bool(curve.refined and curve.loose.any()) and self._agree(curve, other, curve.loose)

    def _are_one(self, first: Solution, second: Solution) -> bool:
        are_curves = first.loose.any() and second.loose.any()
        return self._agree(first, second, (first.loose | second.loose) & are_curves)

    def _agree(self, first: Solution, second: Solution, ignored: np.ndarray) -> bool:
        gaps = (first.x - second.x) / self._run.box.widths
        return bool(np.linalg.norm(gaps[~ignored]) <= KNOWN)
