import math

import numpy as np
import optuna
import pytest

from benchmarks import runner, store
from benchmarks.cli import main
from benchmarks.problem import Recorder
from benchmarks.store import Result, Run
from benchmarks.suites import classic, engineering, mixed


def test_classic_functions_at_a_point_worked_by_hand():
    x = np.array([1.0, -1.0])
    assert classic.sphere(x) == 2
    assert classic.rastrigin(x / 2) == pytest.approx(40.5)
    assert classic.ackley(x) == pytest.approx(20 - 20 * math.exp(-0.2))
    assert classic.griewank(x) == pytest.approx(1.0005 - 0.540302 * 0.760245, abs=1e-6)
    assert mixed.ellipsoid(x) == pytest.approx(26)
    assert mixed.rosenbrock(x) == 1601


@pytest.mark.parametrize("name", mixed.SUITE.problems)
def test_a_mixed_optimum_can_be_suggested(name):
    run = Run("mixed", name, 0, 4, 100, 1, "random", 0)
    problem, (levels, optimum, _) = mixed.make_problem(run), mixed.layout(run)
    params = {f"c{i}": f"label-{levels[i].tolist().index(optimum[i])}" for i in range(2)}
    trial = optuna.trial.FixedTrial(params | {"x0": optimum[2], "x1": optimum[3]})
    point = problem.suggest(trial)
    assert problem.evaluate(point, trial) == pytest.approx(0, abs=1e-14)
    assert problem.evaluate(point + 0.1, trial) > 1e-3


def test_a_design_run_ends_at_the_printed_digits_of_the_best_known_cost():
    run = Run("engineering", "spring", 0, 0, 100, 1, "random", 0)
    recorder = Recorder(engineering.make_problem(run), 100)
    for cost, finished in [(2.65857, False), (2.658564, True)]:
        recorder.record_trial(optuna.trial.create_trial(value=cost))
        assert recorder.finished == finished


def test_successes_are_set_beside_the_published_ones(tmp_path, capsys):
    for seed, (evaluations, error) in enumerate([(600, 5e-6), (800, 5e-6), (8000, 0.04)]):
        run = Run("engineering", "spring", 0, 0, 8000, 1, "roi", seed)
        store.append(tmp_path / "engineering.csv", Result(run, evaluations, 1, {8000: error}, {}))
    main(["engineering", "--solvers", "roi", "--stored", "--out", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "| spring | roi | 2 of 3 | 700 | 800 | 5e-06 |" in printed
    assert "| spring | ACO_MV (Liao) | 74% | - | 19,588 | - |" in printed


def test_a_named_parameter_set_runs_from_the_command_line():
    solver = "minimize:engine=uacor/daco-c,strategy=single"
    assert runner.execute(Run("classic", "sphere", 0, 2, 2000, 1, solver, 0)).value < 1


@pytest.mark.long
def test_engines_are_ranked_best_first(tmp_path, capsys):
    pytest.importorskip("cocoex")
    pytest.importorskip("optproblems")
    command = "engines --engines abc ipop-cma --modes alone --budget 200 --runs 1 --jobs 1 --out"
    assert main([*command.split(), str(tmp_path)]) == 0
    rows = [line.split(" | ")[0] for line in capsys.readouterr().out.splitlines()[-2:]]
    assert rows == ["| ipop-cma", "| abc"]
