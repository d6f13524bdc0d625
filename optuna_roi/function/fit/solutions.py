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
# Residuals vanish if a change of the parameters by this share would make them as large.
_ROOT_SHARE = 1e-7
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

    @property
    def level(self) -> float:
        """The costs of roots differ only by where the search has left off."""
        return 0.0 if self.is_root else self.cost


class Solutions:
    """``listed`` are the distinct ones that fit about as well as the best, best first."""

    def __init__(self, run: FitRun, precision: Precision) -> None:
        self._run, self._precision = run, precision
        self.listed: list[Solution] = []
        self._n_bottoms = 0

    def take_bottoms(self) -> None:
        run = self._run
        for bottom in run.bottoms[self._n_bottoms :]:
            if bottom.has_converged:
                x, cost = (
                    run.box.to_user(run.history.points[[bottom.row]])[0],
                    bottom.sum_of_squares / 2,
                )
                self._add(Solution(x, cost, bottom.is_root, run.nfev, np.zeros(len(x), bool)))
        self._n_bottoms = len(run.bottoms)

    def descend_from(self, start: Misfit, most_steps: int | None, n_spared: int = 0) -> Refined:
        """From a point that is not known to be a solution."""
        refined = refine(start, self._run, self._precision, most_steps, n_spared)
        if refined.status != UNFINISHED:
            self._add(self._solution_of(refined, self._run.nfev, was_root=False))
        return refined

    def refine_listed(self, n_spared: int = 0) -> None:
        """Best first, while the calls last. It may show that several are one."""
        run = self._run
        with contextlib.suppress(BudgetSpent):
            while rough := next((own for own in self.listed if own.refined is None), None):
                start = run.least
                if start is None or not np.array_equal(start.x, rough.x):
                    start = run.measure(rough.x[None], n_spared + run.n_calls_for_slopes)[0]
                refined = None
                if math.isfinite(start):
                    refined = refine(start, run, self._precision, _MOST_STEPS, n_spared)
                    if refined.slopes is None:
                        return
                self.listed.remove(rough)
                if refined is not None:
                    self._add(self._solution_of(refined, rough.found_at, was_root=rough.is_root))

    def finish(self) -> None:
        """Refine the best point, whether or not a descent has ended there, and then the others."""
        least = self._run.least
        if least is not None and not self.explains(least):
            self.descend_from(least, None)
        self.refine_listed()
        # Those that no call was left for are taken to lie on a curve that could hold them.
        curves = [own for own in self.listed if own.loose.any()]
        self.listed = [
            own
            for own in self.listed
            if own.refined or not any(self._agree(own, curve, curve.loose) for curve in curves)
        ]

    def explains(self, misfit: Misfit) -> bool:
        """Whether the best solution is as good."""
        return bool(self.listed) and self.listed[0].level <= misfit * (1 + EQUAL_SHARE)

    def highest_cost(self, least: float) -> float:
        """The edge of the confidence region around a fit of this cost."""
        count = self._run.box.space.dimension
        freedom = self._run.n_residuals - count
        margin = count / freedom * fdtri(count, freedom, _CONFIDENCE) if freedom > 0 else 0.0
        return least * (1 + max(float(margin), EQUAL_SHARE))

    def _solution_of(self, refined: Refined, found_at: int, *, was_root: bool) -> Solution:
        misfit, slopes = refined.misfit, refined.slopes
        assert slopes is not None
        reach = _ROOT_SHARE * np.linalg.norm(slopes.jacobian * slopes.sizes)
        is_root = np.linalg.norm(misfit.residuals) <= reach
        is_root |= was_root and refined.status == UNFINISHED
        return Solution(misfit.x, float(misfit), bool(is_root), found_at, slopes.loose(), refined)

    def _add(self, new: Solution) -> None:
        same = [own for own in self.listed if self._are_one(own, new)]
        # What has been refined stays, unless the other is plainly better.
        kept = min([*same, new], key=lambda own: own.level * (1 + EQUAL_SHARE * (not own.refined)))
        if kept.refined is None:
            kept = next((own for own in [*same, new] if own.refined and own.is_root), kept)
        equals = [own for own in [*same, new] if own.level <= self.highest_cost(kept.level)]
        kept.found_at = min(own.found_at for own in equals)
        if kept.loose.any():
            kept.loose = np.any([own.loose for own in equals], axis=0)
        listed = [*(own for own in self.listed if own not in same), kept]
        highest = self.highest_cost(min(own.level for own in listed))
        self.listed = sorted(
            (own for own in listed if own.level <= highest), key=lambda own: own.cost
        )

    def _are_one(self, first: Solution, second: Solution) -> bool:
        are_curves = first.loose.any() and second.loose.any()
        return self._agree(first, second, (first.loose | second.loose) & are_curves)

    def _agree(self, first: Solution, second: Solution, ignored: np.ndarray) -> bool:
        gaps = (first.x - second.x) / self._run.box.widths
        return bool(np.linalg.norm(gaps[~ignored]) <= KNOWN)
