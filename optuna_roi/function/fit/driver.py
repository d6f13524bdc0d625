"""The course of a call of ``least_squares``: the user's guess, the search, and the last digits."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from optuna_roi.function.driver import attach_result
from optuna_roi.function.fit.misfit import Misfit
from optuna_roi.function.fit.refinement import Precision
from optuna_roi.function.fit.result import result_of
from optuna_roi.function.fit.run import FitRun
from optuna_roi.function.fit.solutions import Solutions
from optuna_roi.function.watchers import ProgressBar, takes_a_result

# The descent from the user's guess leaves this share of the budget to the search.
_SEARCH_SHARE = 0.3
# The last digits get so many Jacobians for each solution, but only this share of the budget, or
# what the best one needs at the least.
_JACOBIANS_EACH, _REFINING_SHARE = 12, 0.1
# In calls for each parameter and one more. Before the first, each call is worth more to the search
# than to a refinement. Without a budget, a run lasts at least the second.
_EARLY_CALLS, _LEAST_CALLS = 100, 200
# It also lasts so many times as long as it took to its last news.
_PATIENCE = 3
# Without a new solution, news is a fall of the cost by this share.
_NEWS_SHARE = 0.1
_STOPPED = -2


class _Stopped(Exception):
    """By the callback. A ``StopIteration`` from the user's function is an error."""


class FitDriver:
    def __init__(
        self,
        run: FitRun,
        precision: Precision,
        callback: Callable[..., Any] | None,
        *,
        ends_by_itself: bool,
        shows_progress: bool,
    ) -> None:
        self._run, self._ends_by_itself = run, ends_by_itself
        self._solutions = Solutions(run, precision)
        self._unit = run.box.space.dimension + 1
        self._level, self._last_fall = math.inf, 0
        self._bar = (
            ProgressBar(run, lambda: len(self._solutions.listed)) if shows_progress else None
        )
        if callback is not None:
            run.on_gain = functools.partial(self._call, callback, takes_a_result(callback))

    def drive(self, guess: np.ndarray | None) -> OptimizeResult:
        """Any exception leaves with ``partial_result`` on it."""
        try:
            if guess is not None:
                self._follow(guess)
            self._search()
            self._solutions.finish()
        except _Stopped:
            ending = {"status": _STOPPED, "message": "The callback asked to stop."}
            return self._result(waits=True, success=False, **ending)
        except BaseException as error:
            message = f"The run was ended by {type(error).__name__}."
            waits = isinstance(error, Exception)
            result = self._result(waits=waits, success=False, status=0, message=message)
            attach_result(error, result, "least_squares")
            raise
        return self._result(waits=True)

    def _follow(self, guess: np.ndarray) -> None:
        run = self._run
        if math.isfinite(start := run.measure(guess[None])[0]):
            self._solutions.descend_from(start, int(_SEARCH_SHARE * run.budget))
            run.offer_best_as_start()

    def _search(self) -> None:
        run, solutions = self._run, self._solutions
        while run.n_calls_left > (n_spared := self._n_for_refining()) and not self._has_ceased():
            run.advance()
            solutions.take_bottoms()
            if run.nfev > _EARLY_CALLS * self._unit:
                solutions.refine_listed(n_spared)
            if self._bar is not None:
                self._bar.update()
        run.finish_open(learns=True)
        solutions.take_bottoms()

    def _n_for_refining(self) -> int:
        run, solutions = self._run, self._solutions
        count = sum(own.refined is None for own in solutions.listed)
        count += not solutions.is_solved
        each = run.n_calls_for_slopes + 1
        most = max(_REFINING_SHARE * run.budget, min(2 * each - 1, run.budget / 3))
        return int(min(count * _JACOBIANS_EACH * each, most))

    def _has_ceased(self) -> bool:
        run = self._run
        if run.least is not None and run.least < (1 - _NEWS_SHARE) * self._level:
            self._level = run.least
            if not self._solutions.is_solved:
                self._last_fall = run.nfev
        last_news = max([self._last_fall, *(own.found_at for own in self._solutions.listed)])
        due = max(_LEAST_CALLS * self._unit, _PATIENCE * last_news)
        return self._ends_by_itself and run.nfev >= due

    def _call(self, callback: Callable[..., Any], takes_result: bool, best: Misfit) -> None:
        x, residuals = best.x.copy(), best.residuals.copy()
        counts = {"nfev": self._run.nfev, "nit": self._run.n_gains}
        result = OptimizeResult(x=x, fun=residuals, cost=float(best), **counts)
        try:
            callback(intermediate_result=result) if takes_result else callback(x)
        except StopIteration:
            raise _Stopped from None

    def _result(self, *, waits: bool, **ending: Any) -> OptimizeResult:
        self._run.close(waits=waits)
        self._solutions.take_bottoms()
        result = result_of(self._run, self._solutions)
        result.update(ending)
        if self._bar is not None:
            self._bar.close(len(result.xl))
        return result
