"""Our own time and memory on cheap objectives, each beside a baseline from the same process.

Nothing here changes the thread settings, so the figures are what users get.
"""

from __future__ import annotations

import gc
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks import tables
from benchmarks.problem import Box, Problem, Recorder
from benchmarks.solvers import Solver
from benchmarks.suites import cec2017

if TYPE_CHECKING:
    from optuna import Study

TPE, RANDOM = Solver.parse("tpe"), Solver.parse("random")
SLOW_SECONDS = 0.2


@dataclass(frozen=True)
class Measurement:
    what: str
    unit: str
    ours: float
    baseline_name: str = "-"
    baseline: float = float("nan")

    def cells(self) -> list[tables.Cell]:
        ratio = self.ours / self.baseline
        return [self.what, self.unit, self.ours, self.baseline_name, self.baseline, ratio]


@dataclass(frozen=True)
class Bench:
    """The measurements, for one configuration of our solver."""

    solver: Solver
    scale: float

    def whole_study(self, n_trials: int, dim: int) -> list[Measurement]:
        n_trials = self._scaled(n_trials)
        seconds = []
        for solver in (self.solver, TPE):
            _run_trials(_new_study(solver), 30)  # Lazy imports are not a cost of every study.
            seconds.append(_run_trials(_new_study(solver), n_trials, dim))
        what = f"study of {n_trials:,} trials, {dim}-D"
        return [Measurement(what, "s", seconds[0], "TPESampler", seconds[1])]

    def beside_rustuna(self) -> list[Measurement]:
        import rustuna

        def objective(trial: Any) -> float:
            return _rastrigin(np.array([trial.suggest_float(f"x{i}", -5, 5) for i in range(10)]))

        n_trials, seconds = self._scaled(200), []
        theirs = rustuna.create_study(sampler=rustuna.samplers.TPESampler(seed=0))
        _run_trials(_new_study(self.solver), 30)
        for study in _new_study(self.solver), theirs:
            started = time.perf_counter()
            study.optimize(objective, n_trials=n_trials)
            seconds.append(time.perf_counter() - started)
        what = f"study of {n_trials:,} trials of a Rastrigin, 10-D"
        return [Measurement(what, "s", seconds[0], "Rustuna's TPE", seconds[1])]

    def late_trials(self, first: int, last: int) -> list[Measurement]:
        first, last = self._scaled(first), self._scaled(last)
        ours, random = (_ms_per_trial(_new_study(s), first, last) for s in (self.solver, RANDOM))
        what = f"trials {first:,}-{last:,}, 10-D"
        return [Measurement(what, "ms a trial", ours, "RandomSampler", random)]

    def memory(self) -> list[Measurement]:
        """Every trial of RandomSampler takes the same room, so its study may be short."""
        short, long = self._scaled(10_000), self._scaled(100_000)
        study, random = _new_study(self.solver), _new_study(RANDOM)
        _run_trials(study, long)
        _run_trials(random, short)
        own_bytes = reachable_bytes(study) / long - reachable_bytes(random) / short
        what = f"memory beyond a RandomSampler study's, {long:,} trials, 10-D"
        return [Measurement(what, "bytes a trial", own_bytes)]

    def workers(self) -> list[Measurement]:
        from optuna_roi import minimize

        budget, seconds = self._scaled(200), []
        arguments = {"seed": 0, **self.solver.roi_arguments()}
        minimize(_rastrigin, [(-5.0, 5.0)] * 5, max_evals=30, **arguments)  # For the imports.
        for count in (2, 1):
            started = time.perf_counter()
            minimize(_slow, [(-5.0, 5.0)] * 5, max_evals=budget, workers=count, **arguments)
            seconds.append(time.perf_counter() - started)
        what = f"minimize with 2 workers, {budget} evaluations of {SLOW_SECONDS} s, 5-D"
        return [Measurement(what, "s", seconds[0], "1 worker", seconds[1])]

    def import_time(self) -> list[Measurement]:
        script = (
            "from time import perf_counter as now; start = now(); import optuna; middle = now(); "
            "from optuna_roi import ROISampler; print(middle - start, now() - middle)"
        )
        outputs = [subprocess.check_output([sys.executable, "-c", script]) for _ in range(5)]
        optuna, added = (statistics.median(float(o.split()[i]) for o in outputs) for i in (0, 1))
        what = "added by importing optuna_roi, median of 5"
        return [Measurement(what, "s", added, "import optuna", optuna)]

    def thesis(self, dim: int) -> list[Measurement]:
        budget = self._scaled(20_000)
        solver = Solver("minimize", self.solver.options | {"strategy": "thesis"})
        what = f'"thesis", {budget:,} evaluations, {dim}-D'
        return [Measurement(what, "ms an evaluation", _own_ms(solver, dim, 0, budget))]

    def minimize_against_cma(self, dim: int) -> list[Measurement]:
        count = self._scaled(40_000)
        what = f"minimize, {count:,} evaluations past the model, {dim}-D"
        ours, plain = self._minimize_ms(dim, count), _plain_cma_ms(dim, count)
        return [Measurement(what, "ms an evaluation", ours, "unbounded cma ask/tell", plain)]

    def long_minimize(self) -> list[Measurement]:
        short, long = self._scaled(40_000), self._scaled(400_000)
        return [
            Measurement(
                f"minimize, {long:,} evaluations past the model, {dim}-D",
                "ms an evaluation",
                self._minimize_ms(dim, long),
                f"{short:,} evaluations",
                self._minimize_ms(dim, short),
            )
            for dim in (2, 10)
        ]

    def vectorized(self) -> list[Measurement]:
        """Whole runs on each function of CEC 2017, the function's own time included."""
        from minionpy import LSRTDE, CEC2017Functions

        from optuna_roi import minimize

        def ours(evaluate: Callable[..., Any], bounds: Any, budget: int) -> None:
            arguments = {"vectorized": True, "seed": 0, **self.solver.roi_arguments()}
            minimize(lambda rows: evaluate(rows.tolist()), bounds, max_evals=budget, **arguments)

        def theirs(evaluate: Callable[..., Any], bounds: Any, budget: int) -> None:
            LSRTDE(evaluate, bounds, maxevals=budget, seed=0, options={"x_tol": 0.0}).optimize()

        def microseconds(solve: Callable[..., None], number: int, budget: int) -> float:
            function, counts = CEC2017Functions(number, 30), []

            def evaluate(points: list[list[float]]) -> list[float]:
                counts.append(len(points))
                return function(points)

            started = time.perf_counter()
            solve(evaluate, function.get_bounds(), budget)
            return 1e6 * (time.perf_counter() - started) / sum(counts)

        microseconds(ours, 1, 30)  # For the imports.
        budget = self._scaled(300_000)
        pairs = {
            name: [microseconds(solve, int(name[1:]), budget) for solve in (ours, theirs)]
            for name in cec2017.PROBLEMS
        }
        ranked = sorted(pairs, key=lambda name: pairs[name][0] / pairs[name][1])
        chosen = {"lowest": ranked[0], "median": ranked[len(ranked) // 2], "highest": ranked[-1]}
        rows = {f"{rank} ratio, {name}": pairs[name] for rank, name in chosen.items()}
        rows["mean of all"] = np.mean(list(pairs.values()), axis=0).tolist()
        what = f"vectorized minimize, {budget:,} evaluations of CEC 2017, 30-D"
        return [
            Measurement(f"{what}: {row}", "µs an evaluation", own, "minionpy's L-SRTDE", other)
            for row, (own, other) in rows.items()
        ]

    def sqlite(self) -> list[Measurement]:
        first, count = self._model_trials(), self._scaled(300)
        milliseconds = []
        for solver in (self.solver, RANDOM):
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                study = _study_on_sqlite(solver, first + 1, Path(folder))
                _run_trials(study, 1)  # Catching up on the history has a row of its own.
                milliseconds.append(1e3 * _run_trials(study, count) / count)
        what = f"SQLite, {count:,} trials past the model, 10-D"
        return [Measurement(what, "ms a trial", milliseconds[0], "RandomSampler", milliseconds[1])]

    def first_suggestion(self) -> list[Measurement]:
        import optuna

        n_trials = self._scaled(10_000)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            _study_on_sqlite(self.solver, n_trials, Path(folder))
            url = _sqlite_url(Path(folder))
            started = time.perf_counter()
            optuna.load_study(study_name=None, storage=url).get_trials(deepcopy=False)
            loaded = time.perf_counter()
            study = optuna.load_study(study_name=None, storage=url, sampler=self.solver.sampler(0))
            _rugged(10).suggest(study.ask())
            ours = time.perf_counter() - loaded
        what = f"new sampler: load {n_trials:,} trials from SQLite and suggest"
        return [Measurement(what, "s", ours, "loading alone", loaded - started)]

    def late_fronts(self) -> list[Measurement]:
        import optuna

        box = _rugged(10)
        study = optuna.create_study(sampler=self.solver.sampler(0), directions=["minimize"] * 2)

        def ms_per_trial_until(last: int) -> float:
            def objective(trial: optuna.Trial) -> tuple[float, float]:
                x = box.suggest(trial)
                return box.function(x), _rastrigin(x)

            count = max(last // 10, 1)
            study.optimize(objective, n_trials=max(last - count - len(study.trials), 0))
            started = time.perf_counter()
            study.optimize(objective, n_trials=count)
            return 1e3 * (time.perf_counter() - started) / count

        sizes = [self._scaled(size) for size in (200, 1000, 2000)]
        first, *later = map(ms_per_trial_until, sizes)
        return [
            Measurement(
                f"two objectives, at trial {size:,}", "ms a trial", own, f"at {sizes[0]}", first
            )
            for size, own in zip(sizes[1:], later, strict=True)
        ]

    def source_trials(self) -> list[Measurement]:
        import optuna

        source, count = _new_study(RANDOM), self._scaled(100)
        _run_trials(source, self._scaled(5000))
        _run_trials(_new_study(self.solver), 30)  # For the imports.
        sampler = self.solver.sampler(0, source_trials=source.trials)
        ours = _run_trials(optuna.create_study(sampler=sampler), count)
        what = f"{count} trials with {len(source.trials):,} source trials, 10-D"
        return [
            Measurement(what, "s", ours, "without", _run_trials(_new_study(self.solver), count))
        ]

    def with_cost(self, n_trials: int) -> list[Measurement]:
        import optuna

        def thousandfold(trial: optuna.trial.FrozenTrial) -> float:
            return 2 ** trial.params["x0"]

        def seconds(count: int, seed: int, **options: Any) -> float:
            sampler = self.solver.sampler(seed, **options)
            return _run_trials(optuna.create_study(sampler=sampler), count)

        seconds(30, 0, cost=thousandfold)  # For the imports.
        count = self._scaled(n_trials)
        pairs = [(seconds(count, n, cost=thousandfold), seconds(count, n)) for n in range(5)]
        ours, plain = np.mean(pairs, axis=0)
        what = f"{count:,} trials with `cost`, 10-D, mean of 5"
        return [Measurement(what, "s", ours, "without", plain)]

    def many_choices(self, n_trials: int) -> list[Measurement]:
        import optuna

        choices = [f"choice {number}" for number in range(50)]

        def objective(trial: optuna.Trial) -> float:
            chosen = (trial.suggest_categorical(f"p{number}", choices) for number in range(200))
            return sum(map(choices.index, chosen))

        def seconds(**options: Any) -> float:
            study = optuna.create_study(sampler=self.solver.sampler(0, **options))
            started = time.perf_counter()
            study.optimize(objective, n_trials=n_trials)
            return time.perf_counter() - started

        def megabytes(**options: Any) -> float:
            tracemalloc.start()
            seconds(**options)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            return peak / 1e6

        priced, what = {"cost": lambda trial: 1 + trial.value}, f"{n_trials} trials with `cost`"
        seconds(**priced)  # For the imports.
        what += ", 200 parameters of 50 choices"
        times = np.median([(seconds(**priced), seconds()) for _ in range(3)], axis=0)
        return [
            Measurement(f"{what}, median of 3", "s", times[0], "without", times[1]),
            Measurement(f"{what}, at the peak", "MB", megabytes(**priced), "without", megabytes()),
        ]

    def summary(self) -> list[Measurement]:
        from optuna_roi import summarize

        study, count, short = _new_study(self.solver), self._scaled(10_000), self._scaled(500)
        _run_trials(study, count, dim=20)
        started = time.perf_counter()
        summarize(study)
        ours, theirs = time.perf_counter() - started, _run_trials(_new_study(TPE), short, dim=20)
        what = f"summarize on {count:,} trials, 20-D"
        return [Measurement(what, "s", ours, f"{short} trials of TPESampler", theirs)]

    def report(self) -> list[Measurement]:
        """Of our study and of a random one, whose trials do not hide each other."""
        from optuna_roi import summarize
        from optuna_roi.visualization import write_report

        count, measurements = self._scaled(10_000), []
        for solver, whose in ((self.solver, "ours"), (RANDOM, "random")):
            study = _new_study(solver)
            _run_trials(study, count, dim=20)
            summarize(study)  # Its imports would flatter the ratio.
            with tempfile.TemporaryDirectory() as folder:
                path, started = Path(folder, "study.html"), time.perf_counter()
                write_report(study, path)
                written = time.perf_counter()
                summarize(study)
                ours, theirs = written - started, time.perf_counter() - written
                what = f"write_report on {count:,} trials, 20-D, {whose}"
                measurements.append(Measurement(what, "s", ours, "summarize", theirs))
                measurements.append(Measurement("its file", "MB", path.stat().st_size / 1e6))
        return measurements

    def front_summary(self) -> list[Measurement]:
        """Every trial lies on the front, which is the dearest case."""
        import numpy as np
        import optuna

        from optuna_roi import summarize

        def seconds(count: int, n_objectives: int) -> float:
            study = optuna.create_study(directions=["minimize"] * n_objectives)
            ranges = {
                f"x{i}": optuna.distributions.FloatDistribution(0, 1) for i in range(n_objectives)
            }
            for values in np.random.default_rng(0).dirichlet(np.ones(n_objectives), count).tolist():
                params = dict(zip(ranges, values, strict=True))
                study.add_trial(
                    optuna.create_trial(params=params, distributions=ranges, values=values)
                )
            started = time.perf_counter()
            summarize(study)
            return time.perf_counter() - started

        large, small = self._scaled(50_000), self._scaled(5_000)
        seconds(small // 10 + 1, 2)  # The imports.
        what = f"summarize on a front of {large:,} trials"
        return [
            Measurement(
                f"{what}, {n} objectives", "s", seconds(large, n), f"{small:,}", seconds(small, n)
            )
            for n in (2, 3)
        ]

    def least_squares(self) -> list[Measurement]:
        from optuna_roi import least_squares, minimize

        calls, centres = self._scaled(1_000), np.linspace(0.1, 0.9, 5)

        def own_ms(n_residuals: int, *, as_sum: bool = False) -> float:
            places, spent, count = np.linspace(0, 1, n_residuals)[:, None], 0.0, 0

            def curve(x: np.ndarray) -> np.ndarray:
                return np.exp(-(((places - x[:5]) / 0.1) ** 2)) @ x[5:]

            def residuals(x: np.ndarray) -> np.ndarray:
                nonlocal spent, count
                begun, found = time.perf_counter(), curve(x) - observed
                spent, count = spent + time.perf_counter() - begun, count + 1
                return found

            observed, started = curve(np.append(centres, centres)), time.perf_counter()
            if as_sum:
                minimize(lambda x: (residuals(x) ** 2).sum(), [(0, 1)] * 10, max_evals=calls, rng=0)
            else:
                least_squares(residuals, bounds=(np.zeros(10), 1), max_nfev=calls, rng=0)
            return 1e3 * (time.perf_counter() - started - spent) / count

        own_ms(100)  # The imports.
        what, fewer = "least_squares, a call with 10 parameters and {:,} residuals", own_ms(1_000)
        return [
            Measurement(what.format(1_000), "ms", fewer, "minimize", own_ms(1_000, as_sum=True)),
            Measurement(what.format(10_000), "ms", own_ms(10_000), "1,000", fewer),
        ]

    def _scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def _model_trials(self) -> int:
        from optuna_roi import Strategy

        strategy = self.solver.roi_arguments().get("strategy", "default")
        return (Strategy.named(strategy) if isinstance(strategy, str) else strategy).model_trials

    def _minimize_ms(self, dim: int, count: int) -> float:
        return _own_ms(Solver("minimize", self.solver.options), dim, self._model_trials(), count)


ROWS: dict[str, Callable[[Bench], list[Measurement]]] = {
    "study-200": lambda bench: bench.whole_study(200, dim=10),
    "study-1000": lambda bench: bench.whole_study(1_000, dim=10),
    "rustuna": Bench.beside_rustuna,
    "late-trials": lambda bench: bench.late_trials(45_000, 50_000),
    "study-40d": lambda bench: bench.whole_study(200, dim=40),
    "fronts": Bench.late_fronts,
    "source-trials": Bench.source_trials,
    "with-cost": lambda bench: bench.with_cost(200) + bench.with_cost(1_000),
    "many-choices": lambda bench: bench.many_choices(5) + bench.many_choices(40),
    "summary": Bench.summary,
    "report": Bench.report,
    "front-summary": Bench.front_summary,
    "import": Bench.import_time,
    "long-study": Bench.memory,
    "thesis-2d": lambda bench: bench.thesis(dim=2),
    "thesis-30d": lambda bench: bench.thesis(dim=30),
    "minimize-2d": lambda bench: bench.minimize_against_cma(dim=2),
    "minimize-10d": lambda bench: bench.minimize_against_cma(dim=10),
    "long-minimize": Bench.long_minimize,
    "least-squares": Bench.least_squares,
    "vectorized": Bench.vectorized,
    "workers": Bench.workers,
    "sqlite": Bench.sqlite,
    "first-suggestion": Bench.first_suggestion,
}


def print_table(rows: Sequence[str], scale: float, solver: Solver) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    solver.import_packages()
    caption = "Cost, from 1 run each. Studies minimise bbob f15, and `minimize` a Rastrigin."
    header = ["Measurement", "Unit", "Ours", "Baseline", "Baseline's", "Ratio"]
    print(tables.markdown(caption, header, []), flush=True)
    for row in rows:
        for measurement in ROWS[row](Bench(solver, scale)):
            print(tables.markdown_row(measurement.cells()), flush=True)


def reachable_bytes(root: object) -> int:
    """Size of the data that an object refers to; unlike tracing, this slows no trial down."""
    shared = (type, types.ModuleType, types.FunctionType, types.BuiltinFunctionType)
    seen, waiting, total = set(), [root], 0
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, shared):
            seen.add(id(item))
            total += sys.getsizeof(item)
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total


def _rugged(dim: int) -> Box:
    """A trivial objective is solved early, and the rest of its study would flatter us."""
    import cocoex

    return Box(cocoex.BareProblem("bbob", 15, dim, 1), [(-5.0, 5.0)] * dim)


def _rastrigin(x: np.ndarray) -> float:
    return float(np.sum((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * x)))


def _slow(x: np.ndarray) -> float:
    """Keeps a core busy, where sleeping would leave it to the search."""
    done = time.thread_time() + SLOW_SECONDS
    while time.thread_time() < done:
        pass
    return _rastrigin(x)


def _new_study(solver: Solver) -> Study:
    import optuna

    return optuna.create_study(sampler=solver.sampler(seed=0))


def _run_trials(study: Study, n_trials: int, dim: int = 10) -> float:
    """Return the seconds that the trials take."""
    box = _rugged(dim)
    gc.collect()
    started = time.perf_counter()
    study.optimize(lambda trial: box.function(box.suggest(trial)), n_trials=n_trials)
    return time.perf_counter() - started


def _ms_per_trial(study: Study, first: int, last: int) -> float:
    _run_trials(study, first - len(study.get_trials(deepcopy=False)))
    count = max(1, last - first)
    return 1e3 * _run_trials(study, count) / count


def _sqlite_url(folder: Path) -> str:
    return f"sqlite:///{folder / 'study.db'}"


def _study_on_sqlite(solver: Solver, n_trials: int, folder: Path) -> Study:
    """Run the trials in memory, which is far quicker, and copy them to a database."""
    import optuna

    storage, url = optuna.storages.InMemoryStorage(), _sqlite_url(folder)
    study = optuna.create_study(storage=storage, sampler=solver.sampler(seed=0))
    _run_trials(study, n_trials)
    optuna.copy_study(from_study_name=study.study_name, from_storage=storage, to_storage=url)
    return optuna.load_study(study_name=None, storage=url, sampler=solver.sampler(seed=0))


def _own_ms(solver: Solver, dim: int, skipped: int, count: int) -> float:
    """Milliseconds outside the objective for each evaluation after the first ``skipped``."""
    started = 0.0

    def objective(x: np.ndarray) -> float:
        nonlocal started
        if len(recorder.values) == skipped:
            started, recorder.objective_seconds = time.perf_counter(), 0.0
        return _rastrigin(x)

    recorder = Recorder(Problem.from_box(Box(objective, [(-5.0, 5.0)] * dim)), skipped + count)
    solver.solve(recorder, seed=0)
    seconds = time.perf_counter() - started - recorder.objective_seconds
    return 1e3 * seconds / (len(recorder.values) - skipped)


def _plain_cma_ms(dim: int, count: int) -> float:
    import cma

    recorder = Recorder(Problem.from_box(Box(_rastrigin, [(-5.0, 5.0)] * dim)), sys.maxsize)
    np.random.seed(0)
    started = time.perf_counter()
    while len(recorder.values) < count:
        start = np.random.uniform(-4, 4, dim)
        strategy = cma.CMAEvolutionStrategy(start, 2.0, {"seed": np.nan, "verbose": -10})
        while len(recorder.values) < count and not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, [recorder.evaluate_point(point) for point in points])
    seconds = time.perf_counter() - started - recorder.objective_seconds
    return 1e3 * seconds / len(recorder.values)
