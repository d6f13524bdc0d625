"""Those who look on as ``minimize`` runs: the user's callback, and the progress bar."""

from __future__ import annotations

import inspect
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from optuna_roi.function.options import TheirOptions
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
        self._run, self._callback = run, callback
        self._takes_result = callback is not None and takes_a_result(callback)
        self._population = population or TheirOptions().population(run.history.points.shape[1])
        self._length = population or standard_population(run.history.points.shape[1])
        self._start, self.count = population, 0
        self.was_stopped = False

    def note(self, progress: float, *, is_last: bool) -> None:
        run = self._run
        if run.history.size < self._start + self._length and not is_last:
            return
        self._start, self.count = run.history.size, self.count + 1
        if self._callback is not None:
            try:
                self.was_stopped = bool(self._call(self._callback, progress))
            except StopIteration:
                self.was_stopped = True

    def _call(self, callback: Callable[..., Any], progress: float) -> Any:
        result = self._run.best()
        if not self._takes_result:
            return callback(result.x, progress)
        result["population"], result["population_energies"] = self._run.elite(self._population)
        is_feasible = not result.maxcv > 0
        result.update(
            nit=self.count, convergence=progress, success=is_feasible, message="in progress"
        )
        return callback(intermediate_result=result)


def takes_a_result(callback: Callable[..., Any]) -> bool:
    """As in SciPy, the name of its only parameter tells which signature a callback has."""
    try:
        names = set(inspect.signature(callback, **_LAZY_ANNOTATIONS).parameters)
    except (TypeError, ValueError):  # Some compiled callables have no signature.
        names = set()
    return names == {"intermediate_result"}


class ProgressBar:
    def __init__(self, run: Run, count_optima: Callable[[], int]) -> None:
        from tqdm.auto import tqdm

        # Its own monitor thread and process lock would outlive the call, and change the next one.
        quiet = {"monitor_interval": 0, "_lock": threading.RLock()}
        self._run, self._bar = (
            run,
            type("Bar", (tqdm,), quiet)(
                total=run.budget, unit="eval", miniters=1, disable=sys.stderr is None
            ),
        )
        self._count_optima = count_optima
        self._n_optima: int | str = "?"
        self._count_due = time.monotonic() + _FIRST_COUNT_SECONDS

    def update(self) -> None:
        if (started := time.monotonic()) > self._count_due:
            self._n_optima = self._count_optima()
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
