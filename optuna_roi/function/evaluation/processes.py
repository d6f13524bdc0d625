"""Fresh processes that call the objective, alike on every system."""

from __future__ import annotations

import functools
import pickle
import sys
from collections.abc import Callable
from concurrent.futures import Future

import cloudpickle
import loky
import numpy as np

from optuna_roi.function.evaluation import module_state

Function = Callable[[np.ndarray], float]

_ADVICE = "Pass a map of your own as workers, such as that of a thread pool, or workers=1."
# Set in the pool's processes only.
_parcels: list[tuple[bytes, module_state.Modules]] = []


class Processes:
    """``home`` is the package that defines the user's function."""

    def __init__(self, function: Function, home: str, count: int) -> None:
        try:
            parcel = _pickled(function, home), module_state.gather(home)
        except Exception as error:  # Any object may refuse in its own way.
            raise TypeError(
                f"fun and args cannot be sent to a worker: {error}. {_ADVICE}"
            ) from error
        # The arguments may be large, so each process gets them once.
        self._pool = loky.ProcessPoolExecutor(count, initializer=_receive, initargs=parcel)

    def submit(self, point: np.ndarray) -> Future[float]:
        future: Future[float] = self._pool.submit(_call, point)
        return future

    def close(self, *, waits: bool) -> None:
        self._pool.shutdown(kill_workers=not waits)


def _pickled(function: Function, home: str) -> bytes:
    """A module that was made in memory cannot be imported, so it goes along as a script does."""
    module = sys.modules.get(home)
    if module is None or module.__spec__ is not None or home == "__main__":
        return bytes(cloudpickle.dumps(function))
    cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _receive(pickled: bytes, state: module_state.Modules) -> None:
    """An error here would lose its cause, so unpacking waits for the first call."""
    _parcels.append((pickled, state))


@functools.cache
def _unpacked() -> Function:
    pickled, state = _parcels[0]
    sys.meta_path.insert(0, module_state.Importer(state))
    try:
        function: Function = pickle.loads(pickled)
    except Exception as error:
        raise TypeError(f"fun and args cannot be loaded by a worker: {error}. {_ADVICE}") from error
    return function


def _call(point: np.ndarray) -> float:
    return _unpacked()(point)
