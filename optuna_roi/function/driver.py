"""Carrying a run to its end, whichever that is, and saying truly how it went."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from optuna_roi.function.convergence import Convergence
from optuna_roi.function.options import TheirOptions
from optuna_roi.function.polish import polish
from optuna_roi.function.run import Run
from optuna_roi.function.turning_up import turning_up
from optuna_roi.function.watchers import Iterations, ProgressBar


class Driver:
    """``target`` is NaN if there is none, and ``theirs`` None if the call has no such keyword."""

    def __init__(
        self,
        run: Run,
        target: float,
        callback: Callable[..., Any] | None,
        disp: bool,
        theirs: TheirOptions | None,
    ) -> None:
        self._run, self._target, self._theirs = run, target, theirs
        self._population = theirs.population(run.box.space.dimension) if theirs else 0
        self._convergence = Convergence(run, theirs, self._population) if theirs else None
        self._iterations = Iterations(run, callback, self._population)
        self._bar = ProgressBar(run, lambda: len(run.optima()[1])) if disp else None
        self._extras: dict[str, Any] = {}

    def drive(self, their_constraints: Any) -> OptimizeResult:
        """Any exception leaves with ``partial_result`` on it."""
        run = self._run
        try:
            has_ended = self._search()
            if self._theirs and self._theirs.polish and not self._is_on_target:
                run.finish_open()
                gradient = polish(run, self._theirs.polish, their_constraints)
                self._extras = {} if gradient is None else {"jac": gradient}
            run.close(waits=True)
            return self._result(*self._verdict(was_cut_short=not has_ended))
        except BaseException as error:
            run.close(waits=isinstance(error, Exception))
            result = self._result(False, f"The run was ended by {type(error).__name__}.")
            attach_result(error, result, "minimize")
            raise

    @property
    def _is_on_target(self) -> bool:
        return self._run.nfev > 0 and self._run.best_value <= self._target

    @property
    def _has_converged(self) -> bool:
        return self._convergence is not None and self._convergence.progress >= 1

    def _search(self) -> bool:
        """Returns False if the callback has cut it short."""
        run, convergence, is_last = self._run, self._convergence, False
        while not (is_last or self._iterations.was_stopped):
            run.advance()
            if convergence is not None:
                convergence.update()
            is_last = run.is_over or self._is_on_target or self._has_converged
            progress = convergence.progress if convergence else run.history.size / run.budget
            self._iterations.note(progress, is_last=is_last)
            if self._bar is not None:
                self._bar.update()
        return is_last

    def _verdict(self, *, was_cut_short: bool) -> tuple[bool, str]:
        run, has_no_target = self._run, math.isnan(self._target)
        if (violation := run.best().maxcv) > 0:
            return (
                False,
                f"No point met the constraints. The nearest violates one by {violation:.6g}.",
            )
        if not run.best_value < math.inf:
            return False, "No evaluation gave a value below infinity."
        if self._is_on_target:
            return True, "The target was reached."
        if was_cut_short:
            return False, "The callback asked to stop."
        if run.has_tried_all:
            return has_no_target, "Every point within the bounds was tried."
        if self._has_converged:
            return has_no_target, "The best value has converged to within tol and atol."
        if self._theirs is not None:
            return False, "The budget ended before the best value converged."
        if has_no_target:
            return True, "The budget was spent."
        return False, "The budget ended before the target."

    def _result(self, success: bool, message: str) -> OptimizeResult:
        run, nit = self._run, self._iterations.count
        result, (points, values) = run.best(), run.optima()
        if run.goal == "all_optima" and len(points) and not run.has_tried_all:
            counts = run.last_found_at(points), run.history.size, run.box.space.dimension
            message += " " + turning_up(("optimum", "optima"), *counts, "budget")
        if self._theirs is not None:
            nit = min(nit, self._theirs.maxiter)
            result["population"], result["population_energies"] = run.elite(self._population)
        result.update(
            self._extras, nit=nit, xl=points, funl=values, success=success, message=message
        )
        if self._bar is not None:
            self._bar.close(len(values))
        return result


def attach_result(error: BaseException, result: OptimizeResult, caller: str) -> None:
    # Past __setattr__, which an exception's class may forbid.
    vars(error)["partial_result"] = result
    with contextlib.suppress(AttributeError):  # Python 3.10 has no notes.
        error.add_note(
            f"{caller} had made {result.nfev} evaluations. Its result so far is this exception's "
            "attribute partial_result; at a prompt, sys.last_value.partial_result."
        )
