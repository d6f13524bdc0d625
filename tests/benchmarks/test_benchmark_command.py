import math
import os

import optuna
import pytest

from benchmarks import pool, runner, store
from benchmarks.cli import main
from benchmarks.problem import Box, Problem, Recorder
from benchmarks.solvers import Solver
from benchmarks.store import Result, Run
from benchmarks.suites import SUITES

needs_constraints = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="Trial.set_constraint needs Optuna 5"
)
RUN = Run("bbob", "f1", 1, 5, 100, 1, "roi:a=1,b=2", 0)


def sphere(**fields):
    return Problem.from_box(Box(lambda x: float(x @ x), [(-5, 5)] * 3, n_integers=1), **fields)


def test_a_second_command_adds_only_the_missing_runs(tmp_path, capsys):
    pytest.importorskip("cocoex")
    command = ["bbob", "--solvers", "random", "--problems", "f1", "--instances", "1", "--jobs", "1"]
    command += ["--budget", "20", "--out", str(tmp_path)]
    assert main(command) == 0
    before = (tmp_path / "bbob.csv").read_text().splitlines()
    assert main([*command, "--runs", "2", "--at", "10", "--plot", str(tmp_path / "plot.png")]) == 0
    after = (tmp_path / "bbob.csv").read_text().splitlines()
    assert after[:-1] == before
    assert "scored at 10 of 20 evaluations, 1 task with 2 runs each" in capsys.readouterr().out
    assert (tmp_path / "plot.png").stat().st_size > 0

    first = next(iter(store.load(tmp_path / "bbob.csv").values()))
    assert runner.execute(first.run).curve == first.curve


def test_a_row_cut_short_loses_no_other(tmp_path):
    path = tmp_path / "bbob.csv"
    results = [Result(RUN._replace(seed=n), 100, 0.5, {10: math.inf, 100: 0.1}, {}) for n in (0, 1)]
    store.append(path, results[0])
    store.append(path, results[1])
    path.write_bytes(path.read_bytes()[:-6])
    assert list(store.load(path).values()) == results[:1]
    store.append(path, results[1])
    assert list(store.load(path).values()) == results


def test_a_dead_worker_loses_no_other_item():
    finished = dict(pool.run_each(eval, ["__import__('os')._exit(1)", "1 / 0", "6 * 7"], jobs=1))
    assert [future.exception() is None for future in finished.values()] == [False, False, True]
    assert finished["6 * 7"].result() == 42


def test_tables_compare_with_published_columns(tmp_path, capsys):
    for problem, error in [("F1", 1e-8), ("F15", 5000.0)]:
        run = Run("cec2005", problem, 0, 10, 100_000, 1, "minimize", 0)
        store.append(tmp_path / "cec2005.csv", Result(run, 10, 2.0, {100_000: error}, {}))
    main(["cec2005", "--dim", "10", "--solvers", "minimize", "--stored", "--out", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "| minimize | 2 | 1 | 5,000 | 0.500 | 2 |" in printed
    assert "| minimize | 0 / 1 | 0 / 1 |" in printed


@pytest.mark.parametrize(
    ("solver", "workers"),
    [("random", 1), ("tpe", 8), ("lq-cma", 1), ("bipop", 1), ("roi", 4), ("minimize", 1)],
)
def test_the_budget_is_cut_exactly_and_seeds_repeat(solver, workers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = Recorder(sphere(), 23), Recorder(sphere(), 23)
    for recorder in (first, second):
        Solver.parse(solver).solve(recorder, seed=1, workers=workers)
    assert len(first.values) == 23
    assert first.values == second.values
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("solver", ["random", "bipop"])
def test_a_run_stops_at_the_optimum(solver):
    recorder = Recorder(Problem.from_box(Box(lambda x: 3.0, [(0, 1)] * 2), optimum=3.0), 50)
    Solver.parse(solver).solve(recorder, seed=0)
    assert recorder.values == [3.0]


@needs_constraints
@pytest.mark.parametrize("workers", [1, 3])
def test_pruned_and_infeasible_trials_count_but_earn_nothing(workers):
    def evaluate(number, trial):
        trial.set_constraint("limit", 1.0 if number == 0 else 0.0)
        if number == 1:
            trial.report(-1.0, step=0)
            raise optuna.TrialPruned
        return number

    recorder = Recorder(Problem(lambda trial: trial.number, evaluate), 4)
    Solver.parse("random").solve(recorder, seed=0, workers=workers)
    assert sorted(recorder.values) == [2, 3, math.inf, math.inf]


def test_solver_options_are_literals_or_text():
    options = Solver.parse("roi:engine=pso,model_trials=0,sizes=(1,2),archive=False").options
    assert options == {"engine": "pso", "model_trials": 0, "sizes": (1, 2), "archive": False}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bbob --solvers annealing", "unknown solver 'annealing'; choose from roi"),
        ("bbob --solvers tpe:seed=1", "only roi and minimize take options"),
        ("bbob --solvers roi:engine", "not of the form key=value"),
        ("bbob --solvers roi:colour=red", "unknown solver option 'colour'"),
        ("bbob --solvers tpe --problems f25", "unknown problem 'f25'; choose from f1"),
        ("bbob --solvers tpe --dim 4", "choose from [2, 3, 5, 10, 20, 40]"),
        ("bbob --solvers tpe --budget 0", "expected a positive whole number"),
        ("bbob --solvers tpe --instances 5-1", "the range 5-1 is empty"),
        ("bbob --solvers tpe --at 300", "--at 300 is not a checkpoint"),
        ("bbob --solvers tpe --redo roi", "--redo roi is not among --solvers"),
        ("bbob --solvers bipop --workers 8", "--workers needs an Optuna sampler"),
        ("models --solvers minimize", "models needs an Optuna sampler"),
        ("models --solvers tpe --instances 1", "models has no instances"),
        ("niching --solvers tpe", "tpe reports no optima"),
        ("niching --solvers minimize --at 100", "scores the final optima"),
        ("bbob --solvers l-srtde", "runs on the contests' suites only"),
        ("cec2017 --solvers minimize:until=100", "with --at"),
        ("cec2017 --solvers minimize:until=100 --at 200", "cannot be scored --at 200"),
        ("cost --solver tpe", "expected roi or roi:key=value"),
    ],
)
def test_bad_arguments_are_explained(command, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(command.split())
    assert message in capsys.readouterr().err


def test_help_lists_every_suite_with_its_summary(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    # Lines wrap at spaces and at hyphens.
    shown = "".join(capsys.readouterr().out.split())
    for name, summary in SUITES.items():
        assert "".join([name, *summary.split()]) in shown
