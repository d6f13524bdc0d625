"""An engine made from a script: a generator that yields batches and receives their results.

A method then reads like its published steps. Results that are late, lost or from elsewhere are
dealt with here, once: a batch ends after as many results as it has jobs, whichever they are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from optuna_roi_adapters._protocol import EngineSetup
from optuna_roi_adapters.toolkit import standard_population


class Batch(NamedTuple):
    """Jobs that can be evaluated side by side.

    Attributes:
        size: The number of jobs.
        draw: Makes a point for each of an array of jobs, which may repeat. It changes nothing.
        parents: The point that each job varies. A stray result goes to the job with the nearest
            one, and a job left without a result gets the value inf. If None, a stray result
            takes any open job.
        spare: Replaces ``draw`` for jobs already handed out, if ``draw`` would repeat itself.
    """

    size: int
    draw: Callable[[np.random.Generator, np.ndarray], np.ndarray]
    parents: np.ndarray | None = None
    spare: Callable[[np.random.Generator, np.ndarray], np.ndarray] | None = None


Results = tuple[np.ndarray, np.ndarray]  # Points and values, by job.
Solution = tuple[np.ndarray, float]
_Returned = TypeVar("_Returned")
Script = Generator[Batch, Results, _Returned]


def fitted_population(setup: EngineSetup, usual: int) -> int:
    """The method's usual population, cut down if the region is one of many."""
    limit = 2 * standard_population(setup.dimension) if setup.compact else usual
    return max(min(usual, limit), setup.min_population)


def planned_evaluations(setup: EngineSetup) -> int:
    """The length of a method's schedules. A region gets an unknown, small part of the budget."""
    if setup.compact:
        return 200 * setup.dimension
    return setup.budget or 1000 * setup.dimension


class Run:
    """What a script knows. ``width`` stands for the side of the box in the published steps."""

    def __init__(self, setup: EngineSetup) -> None:
        self.setup = setup
        self.rng = np.random.default_rng(setup.seed)
        self.horizon = planned_evaluations(setup)
        self.spent = 0
        self.width = 1.0
        if setup.covariance is not None and len(setup.ordered):
            variance = setup.covariance.diagonal()[setup.ordered].mean()
            self.width = min(math.sqrt(12 * variance), 1.0)
        self.start = self.sample_point() if setup.center is None else setup.center
        self.best_point, self.best_value = self.start, math.inf
        if len(setup.values):
            self.best_point, self.best_value = setup.points[0], float(setup.values[0])
            self.start = self.best_point if setup.center is None else setup.center

    def sample_point(self) -> np.ndarray:
        return self.setup.sample(self.rng, 1)[0]

    def random_batch(self, size: int) -> Batch:
        return Batch(size, lambda rng, jobs: self.setup.sample(rng, len(jobs)))

    def filled_up(self, points: np.ndarray, values: np.ndarray, size: int) -> Script[Results]:
        """A population of ``size``: the first of the given members, then random ones."""
        points, values = points[:size].reshape(-1, self.setup.dimension), values[:size]
        if len(values) == size:
            return points.copy(), values.copy()
        new_points, new_values = yield self.random_batch(size - len(values))
        return np.concatenate([points, new_points]), np.concatenate([values, new_values])

    def first_population(self, size: int) -> Script[Results]:
        return self.filled_up(self.setup.points, self.setup.values, size)


class ScriptedEngine:
    """Runs a script that never ends. The tickets number the jobs of all batches in turn."""

    def __init__(
        self, script: Callable[[Run], Script[None]], setup: EngineSetup, population_size: int
    ) -> None:
        self.population_size = population_size
        self._script, self._setup = script, setup
        self._start()

    @property
    def batch_size(self) -> int:
        return self._batch.size - self._received

    def ask(
        self, rng: np.random.Generator, count: int, pending: Sequence[int]
    ) -> tuple[np.ndarray, Sequence[int]]:
        batch, first = self._batch, self._run.spent
        if count == batch.size and not self._received and not pending:
            points = batch.draw(rng, np.arange(count))
            return np.minimum(np.maximum(points, 0.0), 1.0), range(first, first + count)
        unanswered = [job for job in range(batch.size) if job not in self._results]
        running = set(pending)
        free = [job for job in unanswered if first + job not in running]
        jobs = np.resize(free or unanswered, count)
        points = batch.draw(rng, jobs)
        if batch.spare is not None and count > len(free):
            points[len(free) :] = batch.spare(rng, jobs[len(free) :])
        return points.clip(0.0, 1.0), (first + jobs).tolist()

    def tell(self, points: np.ndarray, values: np.ndarray, tickets: Sequence[int | None]) -> None:
        first = self._run.spent
        if not self._received and list(tickets) == list(range(first, first + self._batch.size)):
            self._advance(points.astype(float), values.astype(float))
            return
        for point, value, ticket in zip(points, values.tolist(), tickets, strict=True):
            job = self._job_for(point, ticket)
            if job not in self._results or value < self._results[job][1]:
                self._results[job] = point.copy(), value
            self._received += 1
            if self._received == self._batch.size:
                self._advance(*self._collected())

    def _job_for(self, point: np.ndarray, ticket: int | None) -> int:
        size, parents = self._batch.size, self._batch.parents
        job = -1 if ticket is None else ticket - self._run.spent
        if 0 <= job < size and (parents is not None or job not in self._results):
            return job
        if parents is None:
            return next(job for job in reversed(range(size)) if job not in self._results)
        return int(((parents - point) ** 2).sum(axis=1).argmin())

    def _collected(self) -> Results:
        size, parents = self._batch.size, self._batch.parents
        points = np.empty((size, self._setup.dimension)) if parents is None else parents.copy()
        values = np.full(size, np.inf)
        for job, (point, value) in self._results.items():
            points[job], values[job] = point, value
        return points, values

    def _start(self) -> None:
        self._run = Run(self._setup)
        self._steps = self._script(self._run)
        self._batch = next(self._steps)
        self._results: dict[int, Solution] = {}
        self._received = 0
        self._log = bytearray()

    def _advance(self, points: np.ndarray, values: np.ndarray) -> None:
        run, best = self._run, values.argmin()
        if values[best] < run.best_value:
            run.best_point, run.best_value = points[best].copy(), float(values[best])
        run.spent += len(values)
        self._log += points.tobytes() + values.tobytes()
        self._results, self._received = {}, 0
        self._batch = self._steps.send((points, values))

    # A generator cannot be pickled, so a copy runs the script again on the logged results.

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_run", "_steps", "_batch")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start()
        log = np.frombuffer(bytes(state["_log"]))
        while len(log):
            size, dimension = self._batch.size, self._setup.dimension
            points, values, log = np.split(log, [size * dimension, size * (dimension + 1)])
            self._advance(points.reshape(size, dimension).copy(), values.copy())
        self._results, self._received = dict(state["_results"]), state["_received"]
