"""The suites for real tunings, wells and equal optima, and the scoring that they add."""

import numpy as np
import pytest

from benchmarks import cli, runner
from benchmarks.problem import Problem, Recorder
from benchmarks.solvers import Solver
from benchmarks.suites import deepest_well, equal_optima
from benchmarks.wells import Wells


@pytest.mark.parametrize("name", equal_optima.LANDSCAPES)
def test_the_listed_optima_are_equal_local_minima_and_far_apart(name):
    function, optima = equal_optima.LANDSCAPES[name](1)
    values = [function(optimum) for optimum in optima]
    steps = 1e-3 * np.random.default_rng(0).standard_normal((50, optima.shape[1]))
    assert np.ptp(values) < 1e-6
    assert all(function(optimum + step) > values[0] for optimum in optima for step in steps)
    gaps = np.linalg.norm(optima[:, None] - optima, axis=2) + np.eye(len(optima))
    assert gaps.min() > 2 * equal_optima.NEAR


@pytest.mark.parametrize("name", ["2d", "3d", "5d"])
def test_each_well_is_a_step_shallower(name):
    count, dim, _ = deepest_well.SHAPES[name]
    wells = Wells(count, dim, 1)
    assert [wells(center) for center in wells.centers] == pytest.approx(0.06 * np.arange(count))


def solved(problem, budget):
    recorder = Recorder(problem, budget)
    Solver.parse("random").solve(recorder, seed=0)
    return recorder


def test_a_noisy_run_scores_the_true_value_of_its_luckiest_trial():
    problem = Problem(
        lambda trial: trial.suggest_float("x", 0, 1),
        lambda x, trial: x - 9 * (trial.number == 3),
        noise_free=lambda params: params["x"],
    )
    recorder = solved(problem, 10)
    assert runner._curve(recorder) == {10: recorder.study.trials[3].params["x"]}


def test_a_pruned_trial_uses_the_budget_by_its_steps():
    def train(_x, trial):
        trial.report(0.0, 1 if trial.number % 2 else 4)
        return float(-trial.number)

    recorder = solved(Problem(lambda t: t.suggest_float("x", 0, 1), train, full_steps=4), 3)
    assert recorder.spent == [1, 1.25, 2.25, 2.5, 3.5]
    assert runner._curve(recorder) == {3: -3}


def test_yahpo_asks_for_its_data(tmp_path, capsys):
    with pytest.raises(SystemExit):
        cli.main(["yahpo", "--solvers", "random", "--out", str(tmp_path)])
    assert "--data must name a copy of yahpo_data" in capsys.readouterr().err
