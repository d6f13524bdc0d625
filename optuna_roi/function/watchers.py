"""Those who look on as ``minimize`` runs: the user's callback, and the progress bar."""

from __future__ import annotations

import inspect
import sys
import time
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from optuna_roi.function.run import Run
from optuna_roi_adapters.toolkit import standard_population

# Counting the optima fits a model, so it waits this many times as long as it last took.
_COUNTING_PAUSE = 20
_FIRST_COUNT_SECONDS = 1.0
_LAZY_ANNOTATIONS: dict[str, Any] = {}
if sys.version_info >= (3, 14):
    import annotationlib

    # An annotation may name what was imported for type checkers only.
    _LAZY_ANNOTATIONS["annotation_format"] = annotationlib.Format.FORWARDREF


class Iterations:
    """An iteration is as many points as a small population has, or a batch if that is larger.

    With SciPy's keywords it is a ``population``, and the first does not count.
    """

    def __init__(self, run: Run, callback: Callable[..., Any] | None, population: int) -> None:
        self._run, self._callback = run, None if callback is None else _taking_a_result(callback)
        self._length = population or standard_population(run.history.points.shape[1])
        self._start, self.count = population, 0
        self.was_stopped = False

    def note(self, progress: float, *, is_last: bool) -> None:
        run = self._run
        if run.history.size < self._start + self._length and not is_last:
            return
        self._start, self.count = run.history.size, self.count + 1
        if self._callback is not None:
            result = run.best()
            result.update(nit=self.count, convergence=progress)
            try:
                self.was_stopped = bool(self._callback(result))
            except StopIteration:
                self.was_stopped = True


def _taking_a_result(callback: Callable[..., Any]) -> Callable[[OptimizeResult], Any]:
    """As in SciPy, the name of its only parameter tells which signature a callback has."""
    try:
        names = set(inspect.signature(callback, **_LAZY_ANNOTATIONS).parameters)
    except (TypeError, ValueError):  # Some compiled callables have no signature.
        names = set()
    if names == {"intermediate_result"}:
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x, result.convergence)


class ProgressBar:
    def __init__(self, run: Run) -> None:
        from tqdm.auto import tqdm

        self._run, self._bar = run, tqdm(total=run.budget, unit="eval", disable=sys.stderr is None)
        self._n_optima: int | str = "?"
        self._count_due = time.monotonic() + _FIRST_COUNT_SECONDS

    def update(self) -> None:
        if (started := time.monotonic()) > self._count_due:
            self._n_optima = len(self._run.optima()[1])
            self._count_due = started + _COUNTING_PAUSE * (time.monotonic() - started)
        self._show()

    def close(self, n_optima: int) -> None:
        self._n_optima = n_optima
        self._show()
        self._bar.close()

    def _show(self) -> None:
        text = f"best={self._run.best_value:.6g}, optima={self._n_optima}"
        self._bar.set_postfix_str(text, refresh=False)
        self._bar.update(self._run.history.size - self._bar.n)
