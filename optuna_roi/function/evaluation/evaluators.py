"""Ways to call the objective. All hand back results in the order of asking, so seeds repeat."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from optuna_roi.core.limits import check_limit

# A map does not say how many workers it has. It gets this many points, or one for each core.
_LEAST_MAPPED = 8
# Points per process. The extra ones wait their turn, so that no process waits for the search.
_POINTS_PER_PROCESS = 1.5
# In seconds. A Ctrl-C that comes just before a wait, or any on Windows, acts only once it ends.
_LONGEST_WAIT = 0.1


@dataclass(frozen=True)
class Objective:
    fun: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, point: np.ndarray) -> float:
        value = self.fun(point, *self.args)
        return value if isinstance(value, float) else _as_values(value, 1)[0]


class InTurn:
    """``values`` gathers the results, and keeps them if a later call raises.

    ``width`` is how many points should be under way at once, or 0 for one whole batch at a time.
    """

    width = 0

    def __init__(self, objective: Objective, target: float) -> None:
        self._objective, self.target = objective, target
        self._waiting: list[np.ndarray] = []
        self.values: list[float | None] = []

    def submit(self, points: np.ndarray) -> None:
        self._waiting.extend(points)

    def advance(self) -> None:
        """Add one result at least."""
        for point in self._take_waiting():
            self.values.append(value := self._objective(point))
            if value <= self.target:
                break

    def close(self, *, waits: bool) -> None:
        """Add what else has been computed, with None in the place of a point that has not."""

    def _take_waiting(self) -> list[np.ndarray]:
        points, self._waiting = self._waiting, []
        return points


class Vectorized(InTurn):
    _axes = 0, 1
    _advice = " With vectorized=True it gets a row per point, where SciPy passes a column."

    def advance(self) -> None:
        points, objective = np.array(self._take_waiting()), self._objective
        returned = objective.fun(points.transpose(self._axes), *objective.args)
        self.values += _as_values(returned, len(points), self._advice).tolist()


class Columnwise(Vectorized):
    """Vectorized as SciPy does it."""

    _axes = 1, 0
    _advice = " With SciPy's keywords and vectorized=True, it gets a column per point."


class Mapped(InTurn):
    def __init__(self, objective: Objective, target: float, mapper: Callable[..., Any]) -> None:
        super().__init__(objective, target)
        self._mapper, self.width = mapper, max(_LEAST_MAPPED, _n_cores())

    def advance(self) -> None:
        points, before = self._take_waiting(), len(self.values)
        for value in self._mapper(self._objective, points):
            self.values.append(value)
        if (count := len(self.values) - before) != len(points):
            del self.values[before:]
            raise ValueError(f"workers must map {len(points)} points to as many values: {count}.")


class Pooled(InTurn):
    def __init__(self, objective: Objective, target: float, n_processes: int) -> None:
        from optuna_roi.function.evaluation.processes import Processes

        super().__init__(objective, target)
        module = str(getattr(getattr(objective.fun, "func", objective.fun), "__module__", ""))
        self._processes = Processes(objective, module.partition(".")[0], n_processes)
        self.width = math.ceil(_POINTS_PER_PROCESS * n_processes)
        self._futures: deque[Future[float]] = deque()

    def submit(self, points: np.ndarray) -> None:
        self._futures.extend(map(self._processes.submit, points))

    def advance(self) -> None:
        while not self._futures[0].done():
            wait([self._futures[0]], _LONGEST_WAIT)
        self.values.append(self._futures[0].result())
        self._futures.popleft()

    def close(self, *, waits: bool) -> None:
        try:
            self._processes.close(waits=waits)
        finally:
            while self._futures:
                future = self._futures.popleft()
                has_value = future.done() and not future.cancelled() and not future.exception()
                self.values.append(future.result() if has_value else None)


def create_evaluator(
    objective: Objective, target: float, workers: Any, vectorized: bool, *, is_scipys: bool
) -> InTurn:
    if callable(workers):
        return Mapped(objective, target, workers)
    if not isinstance(workers, Integral) or not (int(workers) >= 1 or workers == -1):
        raise ValueError(
            f"workers must be a positive count, -1 for all cores, or a map, not {workers!r}."
        )
    check_limit("workers", int(workers))
    if workers == 1:
        at_once = Columnwise if is_scipys else Vectorized
        return (at_once if vectorized else InTurn)(objective, target)
    return Pooled(objective, target, _n_cores() if workers == -1 else int(workers))


def _n_cores() -> int:
    import loky

    return int(loky.cpu_count())


def unmasked(returned: Any) -> Any:
    """A masked value is a failure, whatever number lies under the mask."""
    return returned.astype(float).filled(np.nan) if np.ma.is_masked(returned) else returned


def _as_values(returned: Any, count: int, advice: str = "") -> np.ndarray:
    if (
        isinstance(returned, tuple)
        and len(returned) == 2
        and np.ndim(returned[1]) > np.ndim(returned[0])
    ):
        raise ValueError(
            "fun returned a pair, which looks like a value and its gradient. The search uses no "
            "gradients, so return the value alone."
        )
    try:
        values = np.asarray(unmasked(returned))
    except ValueError:  # Ragged.
        values = np.empty(0)
    if values.dtype == object and all(isinstance(value, Real | Decimal) for value in values.flat):
        values = values.astype(float)
    if values.size != count or values.dtype.kind not in "biuf":
        raise ValueError(
            f"fun must return one real number per point, but for {count} it returned "
            f"{returned!r}.{advice}"
        )
    return values.astype(float).ravel()
