"""The suites with a budget of time."""

import gzip
import json
import math

import numpy as np
import optuna
import pytest

from benchmarks import cli, costly_learners, runner, store
from benchmarks.curve_table import CurveTable
from benchmarks.problem import COST, Problem, Recorder
from benchmarks.solvers import Solver
from benchmarks.store import Run
from benchmarks.suites import DATA_VARIABLE, load_suite

TABLE = {
    "space": {"epochs": ["int", 1, 3, "linear"], "rate": ["float", 1e-4, 1, "log"]},
    "result": "last",
    "runs": [
        {"params": {"epochs": 3, "rate": 1e-3}, "values": [5, 3, 4], "costs": [2, 4, 6]},
        {"params": {"epochs": 3, "rate": 1}, "values": [6, None, None], "costs": [3, 6, 9]},
        {"params": {"epochs": 1, "rate": 1e-3}, "values": [7]},
    ],
}


@pytest.fixture
def table_path(tmp_path):
    path = tmp_path / "deberta-base.json.gz"
    path.write_bytes(gzip.compress(json.dumps(TABLE).encode()))
    return path


@pytest.mark.parametrize(
    ("epochs", "rate", "value", "cost"), [(3, 0.02, 4, 6), (3, 0.05, math.nan, 6), (1, 1e-4, 7, 1)]
)
def test_a_trial_replays_the_nearest_curve_and_pays_for_its_steps(
    table_path, epochs, rate, value, cost
):
    trial = optuna.create_study().ask()
    result = CurveTable(table_path).train({"epochs": epochs, "rate": rate}, trial)
    assert result == pytest.approx(value, nan_ok=True) and trial.user_attrs[COST] == cost


@pytest.mark.parametrize("suite", ["timed.median", "timed.hyperband"])
def test_curves_are_tuned_until_the_time_is_spent(table_path, monkeypatch, suite):
    monkeypatch.setenv(DATA_VARIABLE, str(table_path.parent))
    result = runner.execute(Run(suite, "deberta-base", 0, 0, 100, 1, "roi:cost=True", 0))
    assert result.value == 4 and 5 < result.evaluations < 50


def test_a_trial_counts_only_once_it_has_ended():
    def train(_params, trial):
        trial.set_user_attr(COST, 6)
        return -trial.number

    recorder = Recorder(Problem(lambda trial: trial.suggest_float("x", 0, 1), train, tick=0.5), 30)
    Solver.parse("random").solve(recorder, seed=0)
    assert recorder.spent == [12, 24, 36]
    assert runner._curve(recorder) == {10: np.inf, 15: 0, 20: 0, 25: -1, 30: -1}


def test_the_real_clock_runs_during_a_live_tuning():
    data = costly_learners.load_data("affairs")
    problem = Problem(
        lambda trial: costly_learners.lightgbm(trial, is_regression=False, log=True),
        lambda model, _trial: costly_learners.loss(model, data),
        tick=0.01,
        is_live=True,
    )
    recorder = Recorder(problem, 30)
    Solver.parse("roi:cost=True").solve(recorder, seed=0)
    assert recorder.spent[-1] >= max(30, recorder.objective_seconds / 0.01)
    assert min(recorder.values) < math.log(2)


@pytest.mark.parametrize("name", ["timed", "timed.median", "timed.hyperband", "timed.live"])
def test_the_kept_rivals_cover_every_task(name):
    kept = {(r.problem, r.solver) for r in store.load(cli.RIVALS_FOLDER / f"{name}.csv.gz")}
    problems = load_suite(name).problems
    assert kept == {(problem, rival) for problem in problems for rival in ("tpe", "blendsearch")}


def test_measured_trainings_are_scored_against_the_kept_rivals(tmp_path, capsys):
    command = ["timed", "--problems", "protein_structure", "--runs", "1", "--jobs", "1"]
    assert cli.main([*command, "--out", str(tmp_path)]) == 0
    with_cost, without = store.load(tmp_path / "timed.csv").values()
    assert with_cost.evaluations > without.evaluations
    printed = capsys.readouterr().out
    assert "A third against all" in printed and "| roi:cost=True | blendsearch |" in printed
