"""Carry out runs and store each as it finishes."""

from __future__ import annotations

import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from pathlib import Path

import numpy as np

from benchmarks import fronts, pool, revisions, store
from benchmarks.problem import Recorder
from benchmarks.scores import hypervolume
from benchmarks.solvers import Solver
from benchmarks.store import Result, Run
from benchmarks.suites import load_suite


def checkpoints(budget: int) -> list[int]:
    """10, 15, 20, 25, 30, 40, 50, 70, 100, 150 and so on, then the budget itself."""
    steps = (10, 15, 20, 25, 30, 40, 50, 70)
    ladder = (step * 10**power for power in range(len(str(budget))) for step in steps)
    return [*(n for n in ladder if n < budget), budget]


def execute(run: Run) -> Result:
    solver = Solver.parse(run.solver)
    with warnings.catch_warnings():
        # Rivals warn about experimental features and flat fitness on almost every run.
        if not solver.is_ours:
            warnings.simplefilter("ignore")
        solver.import_packages()
        problem = load_suite(run.suite).make_problem(run)
        recorder = Recorder(problem, run.budget)
        started = time.perf_counter()
        optima = solver.solve(recorder, run.random_seed, run.workers)
        seconds = time.perf_counter() - started - recorder.objective_seconds
    scores = problem.score_optima(optima) if problem.score_optima else {}
    if problem.score_study:
        scores |= problem.score_study(recorder.study)
    if problem.score_fit:
        scores |= problem.score_fit(recorder.fit)
    moments = [*(moment - started for moment in recorder.moments[:-1]), seconds]
    clock = {n: round(moments[min(n, len(moments)) - 1], 4) for n in checkpoints(run.budget)}
    if problem.n_objectives > 1 and problem.reference_point is None:
        front = fronts.advances(np.array(recorder.values))
        return Result(run, len(recorder.values), seconds, {run.budget: 0.0}, scores, clock, front)
    return Result(run, len(recorder.values), seconds, _curve(recorder), scores, clock)


def execute_all(runs: Sequence[Run], path: Path, jobs: int) -> list[Run]:
    """Append each run's result to ``path``, and return the runs that crashed."""
    from tqdm import tqdm

    crashed = []
    for run, future in tqdm(_finished(runs, jobs), total=len(runs), unit="run", disable=None):
        if (error := future.exception()) is None:
            store.append(path, future.result())
        else:
            # One traceback is enough when a single bug breaks every run.
            describe = traceback.format_exception_only if crashed else traceback.format_exception
            tqdm.write(f"{run} crashed:\n{''.join(describe(error))}", file=sys.stderr)
            crashed.append(run)
    return crashed


def _finished(runs: Sequence[Run], jobs: int) -> Iterator[tuple[Run, Future[Result]]]:
    """The runs of each commit get workers of their own."""
    revision_of = {run: Solver.parse(run.solver).revision for run in runs}
    for revision in dict.fromkeys(revision_of.values()):
        with tempfile.TemporaryDirectory() as folder:
            paths = revisions.check_out(revision, Path(folder)) if revision else []
            own = [run for run in runs if revision_of[run] == revision]
            yield from pool.run_each(execute, own, jobs, paths)


def _curve(recorder: Recorder) -> dict[int, float]:
    problem, values = recorder.problem, np.array(recorder.values)
    ladder = checkpoints(recorder.budget)
    counts = dict(zip(ladder, np.searchsorted(recorder.spent, ladder, side="right"), strict=True))
    if problem.reference_point is not None:
        return {n: hypervolume(values[:k], problem.reference_point) for n, k in counts.items()}
    if problem.noise_free is not None:
        return {n: recorder.noise_free_values[values[:k].argmin()] for n, k in counts.items()}
    if problem.optimum is not None:
        values = np.maximum(values - problem.optimum, problem.tolerance)
    return {n: float(np.fmin.reduce(values[:k], initial=np.inf)) for n, k in counts.items()}
