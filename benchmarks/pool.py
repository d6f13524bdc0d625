"""Single-threaded worker processes that outlive each other's crashes.

This module must not import NumPy: a worker sets its thread limits before NumPy loads.
"""

from __future__ import annotations

import multiprocessing
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")


def run_each(
    function: Callable[[Item], Output], items: Iterable[Item], jobs: int, paths: Sequence[str] = ()
) -> Iterator[tuple[Item, Future[Output]]]:
    """Yield each item with its finished future, in the order of finishing.

    The workers import from ``paths`` before anywhere else.
    """
    waiting = deque(items)
    # One executor per process, as a process that dies fails everything in its executor.
    idle = [_new_worker(paths) for _ in range(min(jobs, len(waiting)))]
    busy: dict[Future[Output], tuple[Item, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                item, worker = waiting.popleft(), idle.pop()
                busy[worker.submit(function, item)] = item, worker
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                item, worker = busy.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    worker.shutdown()
                    worker = _new_worker(paths)
                idle.append(worker)
                yield item, future
    finally:
        for worker in [*idle, *(worker for _, worker in busy.values())]:
            worker.shutdown()


def _new_worker(paths: Sequence[str]) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare, (paths,))


def _prepare(paths: Sequence[str]) -> None:
    sys.path[:0] = paths
    for variable in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ[f"{variable}_THREADS"] = "1"
