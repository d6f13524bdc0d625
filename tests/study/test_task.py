"""A study stores its goal, rule and cost, so that every reader comes to the same results."""

import json

import optuna
import pytest
from optuna.samplers import PartialFixedSampler, RandomSampler

from journals import JournalFileBackend
from optuna_roi import ROISampler, get_optima, summarize
from optuna_roi.command.arguments import main
from optuna_roi.study.task import Task, stored_task
from studies import BEST_IS_FEASIBLE, floats, himmelblau, run, set_constraints, sphere, text_of


def total(trial):
    return sum(trial.suggest_float(name, 0, 1) for name in "abc")


def at_most_one(params):
    return params["a"] + params["b"] + params["c"] <= 1


@pytest.fixture
def stored(tmp_path):
    backend = JournalFileBackend(str(tmp_path / "study.log"))
    return {"storage": optuna.storages.JournalStorage(backend), "study_name": "stored"}


@pytest.fixture
def commands_summary(tmp_path, capsys):
    def read():
        assert main(["summary", str(tmp_path / "study.log"), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return read


@pytest.mark.skipif(not BEST_IS_FEASIBLE, reason="needs Optuna 4")
@pytest.mark.parametrize("seed", range(6))
def test_optuna_and_the_command_name_an_allowed_best_trial(seed, stored, commands_summary):
    options = stored | {"direction": "maximize"}
    study = run(total, 8, seed=seed, allowed=at_most_one, study=options)
    first = study.trials[0].params
    assert at_most_one(first) == (first["a"] + first["b"] < 1)
    assert at_most_one(study.best_params) and study.best_trials == [study.best_trial]
    assert commands_summary()["optima"][0]["params"] == study.best_params
    assert get_optima(study)[0].params == study.best_params


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "allowed",
    [
        lambda p: sum(p.values()) <= 1,
        lambda p: p["a"] > 0.9 and p["b"] < 0.1 and p["c"] > p["b"],
        lambda p: p.get("c", 0) / len([name for name in p if name != "a"]) < 0.1,
    ],
)
def test_the_first_trial_keeps_a_rule_that_its_suggestions_can_tell(allowed, seed):
    assert allowed(run(total, 1, seed=seed, allowed=allowed).trials[0].params)


@pytest.mark.skipif(not BEST_IS_FEASIBLE, reason="needs Optuna 4")
@pytest.mark.parametrize("way", ["function", "objective"])
def test_a_broken_rule_stands_beside_the_users_own_constraints(way):
    def objective(trial):
        value = total(trial)
        if way == "objective":
            set_constraints(trial, [trial.params["a"] - 0.5])
        return value

    function = (lambda trial: [trial.params["a"] - 0.5]) if way == "function" else None
    sampler = ROISampler(seed=0, allowed=at_most_one, constraints_func=function)
    study = optuna.create_study(sampler=sampler, direction="maximize")
    for a, b in [(0.4, 0.9), (0.9, 0.05), (0.2, 0.3)]:
        study.enqueue_trial({"a": a, "b": b, "c": 0.0})
    study.optimize(objective, n_trials=3)
    study.sampler = RandomSampler()
    summary = summarize(study)
    assert study.best_trial.number == summary.optima[0].trial.number == 2
    assert summary.counts["infeasible"] == 2


def test_trials_from_before_the_rule_are_judged_by_it_until_it_is_dropped(stored, commands_summary):
    study = optuna.create_study(sampler=RandomSampler(seed=0), direction="maximize", **stored)
    study.optimize(total, n_trials=10)
    n_forbidden = sum(not at_most_one(trial.params) for trial in study.trials)
    for _ in range(2):
        study.sampler = ROISampler(seed=0, allowed=at_most_one)
        study.optimize(total, n_trials=2)
        summary = commands_summary()
        assert at_most_one(summary["optima"][0]["params"])
        assert summary["counts"]["infeasible"] == n_forbidden > 0
    study.sampler = ROISampler(seed=0)
    study.optimize(total, n_trials=1)
    assert commands_summary()["counts"]["infeasible"] == 0


@pytest.mark.parametrize("seed", range(2))
def test_the_command_judges_by_the_studys_goal(seed, stored, commands_summary):
    study = run(himmelblau, 120, seed=seed, goal="all_optima", study=stored)
    assert commands_summary() == summarize(study).to_dict()
    alone = optuna.load_study(sampler=ROISampler(), **stored)
    assert str(summarize(alone)) == str(summarize(study))
    assert "new optimum" in text_of(summarize(alone))


def test_the_latest_goal_counts_and_a_cost_for_good():
    study = run(sphere, 2, goal="local_optima", cost="duration")
    assert stored_task(study) == Task("local_optima", has_cost=True)
    study.sampler = ROISampler()
    study.optimize(sphere, n_trials=1)
    assert stored_task(study) == Task("best", has_cost=True)
    assert stored_task(run(sphere, 2)) is None


@pytest.mark.parametrize("damage", [7, {"goal": "more"}, {"forbidden": "-1"}, {"cost": "yes"}])
def test_a_damaged_task_counts_as_none(damage):
    study = run(sphere, 3, goal="all_optima")
    storage, key = study._storage, "roi:task"
    sound = storage.get_study_system_attrs(0)[key]
    storage.set_study_system_attr(0, key, sound | damage if isinstance(damage, dict) else damage)
    assert stored_task(study) is None and summarize(study).n_complete == 3


def test_a_wrapper_changes_no_result():
    def objective(trial):
        return float(((floats(trial, 3, 0, 1) - 0.7) ** 2).sum())

    ours = ROISampler(seed=0, goal="all_optima", allowed=lambda p: p["x0"] + p["x1"] <= 1)
    study = optuna.create_study(sampler=PartialFixedSampler({"x2": 0.7}, ours))
    study.enqueue_trial({"x0": 0.7, "x1": 0.7})
    study.optimize(objective, n_trials=50)
    wrapped, study.sampler = summarize(study), ours
    assert str(wrapped) == str(summarize(study))
    assert wrapped.counts["infeasible"] == 1 and wrapped.optima[0].trial.number > 0
