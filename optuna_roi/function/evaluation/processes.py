"""A pool of processes, started in the way that suits the function and the calling program."""

from __future__ import annotations

import ast
import inspect
import multiprocessing
import os
import pickle
import sys
import threading
import tokenize
import warnings
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.synchronize import Barrier

import numpy as np

from optuna_roi.function.evaluation.evaluators import Objective
from optuna_roi.function.evaluation.module_state import State, restore, state_read_by

# The most that Windows can wait on.
_MOST_ON_WINDOWS = 61
# Set in the pool's processes only.
_adopted: list[Objective] = []


class Processes:
    """A fork reaches any function, but hangs if that uses threads which the fork lost. So where
    threads run and a fresh process can load the function, it is spawned, and gets the globals
    that the function reads."""

    def __init__(self, function: Objective, count: int) -> None:
        self.count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._users_method = method = multiprocessing.get_start_method(allow_none=True)
        pool = None
        if method is None:
            method = "fork" if sys.platform == "linux" else "spawn"
            if method == "fork" and _has_threads() and _is_main_safe_to_import():
                pool = self._spawned(function)
        # The arguments may be large, so each process gets them once.
        context = multiprocessing.get_context(method)
        self._pool: ProcessPoolExecutor = pool or ProcessPoolExecutor(
            self.count, context, _adopt, (function,)
        )

    def _spawned(self, function: Objective) -> ProcessPoolExecutor | None:
        """A fork server would not do: it may import the script, and then lose its threads too."""
        try:
            pickled = pickle.dumps(function)
        except (pickle.PicklingError, AttributeError, TypeError, RuntimeError):
            return None
        context = multiprocessing.get_context("spawn")
        # The pool spawns on demand, and slowly. All must be up, or a short run would use one.
        arguments = (
            pickled,
            state_read_by(function.fun, *function.args),
            context.Barrier(self.count),
        )
        pool = ProcessPoolExecutor(self.count, context, _adopt_pickled, arguments)
        try:
            answers = [pool.submit(_has_adopted) for _ in range(self.count)]
            if all(answer.result() for answer in answers):
                return pool
        except BrokenProcessPool:
            pass
        pool.shutdown()
        return None

    def submit(self, point: np.ndarray) -> Future[float]:
        return self._pool.submit(_call_adopted, point)

    def close(self, *, waits: bool) -> None:
        # Only Python 3.14 has a public way to end the workers.
        workers = list((vars(self._pool).get("_processes") or {}).values())
        try:
            # What timing could cancel would change the result from run to run.
            self._pool.shutdown(wait=waits, cancel_futures=not waits)
        finally:
            for worker in workers:
                worker.kill()
            if self._users_method is None:
                # Starting a fresh process fixes the method for the whole program.
                multiprocessing.set_start_method(None, force=True)


def _has_threads() -> bool:
    """Other than those of libraries, such as OpenBLAS, that end them at a fork."""
    if threading.active_count() > 1:
        return True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        if (child := os.fork()) == 0:
            os._exit(0)
    try:
        os.waitpid(child, 0)
        return len(os.listdir("/proc/self/task")) > 1
    except OSError:
        return False


def _is_main_safe_to_import() -> bool:
    """A fresh process runs the main script again, up to a test of ``__name__``."""
    main = vars(sys.modules["__main__"])
    if "__file__" not in main or main["__file__"].endswith("__main__.py"):
        return True
    frame, line = inspect.currentframe(), 0
    while frame is not None:
        if frame.f_globals is main and frame.f_code.co_name == "<module>":
            line = frame.f_lineno
        frame = frame.f_back
    try:
        with tokenize.open(main["__file__"]) as file:
            statements = ast.parse(file.read()).body
    except (OSError, SyntaxError, ValueError):
        return False
    return any(
        isinstance(own, ast.If) and "__name__" in ast.unparse(own.test)
        for own in statements
        if own.lineno <= line <= (own.end_lineno or 0)
    )


def _adopt(function: Objective) -> None:
    _adopted[:] = [function]


def _adopt_pickled(pickled: bytes, state: State, all_up: Barrier) -> None:
    """Takes nothing if the function is one that only the parent has, as in a notebook."""
    try:
        restore(state)
        _adopt(pickle.loads(pickled))
    except (AttributeError, ImportError):
        _adopted.clear()
    all_up.wait()


def _has_adopted() -> bool:
    return bool(_adopted)


def _call_adopted(point: np.ndarray) -> float:
    return _adopted[0](point)
