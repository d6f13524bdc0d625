"""Carrying a run to its end, whichever that is, and saying truly how it went."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from optuna_roi.function.run import Run
from optuna_roi.function.watchers import Iterations, ProgressBar


def drive(
    run: Run, target: float, callback: Callable[..., Any] | None, disp: bool
) -> OptimizeResult:
    """``target`` is NaN if there is none. Any exception leaves with ``partial_result`` on it."""
    iterations, bar = Iterations(run, callback), ProgressBar(run) if disp else None
    try:
        is_last = False
        while not (is_last or iterations.was_stopped):
            run.advance()
            is_last = run.is_over or (run.nfev > 0 and run.best_value <= target)
            iterations.note(is_last=is_last)
            if bar is not None:
                bar.update()
        run.close(waits=True)
        verdict = _verdict(run, target, was_cut_short=not is_last)
        return _result(run, iterations, bar, *verdict)
    except BaseException as error:
        run.close(waits=isinstance(error, Exception))
        message = f"The run was ended by {type(error).__name__}."
        # Past __setattr__, which an exception's class may forbid.
        vars(error)["partial_result"] = result = _result(run, iterations, bar, False, message)
        with contextlib.suppress(AttributeError):
            error.add_note(
                f"minimize had made {result.nfev} evaluations. Its result so far is this "
                "exception's attribute partial_result; at a prompt, sys.last_value.partial_result."
            )
        raise


def _verdict(run: Run, target: float, *, was_cut_short: bool) -> tuple[bool, str]:
    if not run.nfev:
        violation = run.best().maxcv
        return False, f"No point met the constraints. The nearest violates one by {violation:.6g}."
    if not run.best_value < math.inf:
        return False, "No evaluation gave a value below infinity."
    if run.best_value <= target:
        return True, "The target was reached."
    if was_cut_short:
        return False, "The callback asked to stop."
    if run.has_tried_all:
        return math.isnan(target), "Every point within the bounds was tried."
    if math.isnan(target):
        return True, "The budget was spent."
    return False, "The budget ended before the target."


def _result(
    run: Run, iterations: Iterations, bar: ProgressBar | None, success: bool, message: str
) -> OptimizeResult:
    result, (points, values) = run.best(), run.optima()
    result.update(nit=iterations.count, xl=points, funl=values, success=success, message=message)
    if bar is not None:
        bar.close(len(values))
    return result
