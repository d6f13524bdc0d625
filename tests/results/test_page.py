"""What a reader of a summary sees."""

import math
import re
from datetime import datetime, timedelta

import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler

from optuna_roi import summarize
from studies import floats, himmelblau, run, set_constraints, sphere, text_of


def random_study(objective, n_trials, **options):
    study = optuna.create_study(sampler=RandomSampler(seed=0), **options)
    study.optimize(objective, n_trials=n_trials, catch=(MemoryError,))
    return study


def timed(study, seconds_of):
    copy, start = optuna.create_study(), datetime(2026, 1, 1)
    for trial in study.trials:
        trial.datetime_start = start
        trial.datetime_complete = start + timedelta(seconds=seconds_of(trial.params))
        copy.add_trial(trial)
    return copy


@pytest.mark.parametrize("width", [30, 50, 80, 160])
def test_long_names_stay_apart_and_numbers_whole_in_any_terminal(width, monkeypatch):
    names = [f"classifier__estimator__{step}__regularisation__strength" for step in "ab"]

    def objective(trial):
        x, y = (trial.suggest_float(name, -5, 5) for name in names)
        return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2

    summary = summarize(run(objective, 120, goal="all_optima", study={"study_name": "s"}))
    monkeypatch.setenv("COLUMNS", "500")
    cells = re.findall(r"\S+ \[\S+, \S+\]", str(summary))
    monkeypatch.setenv("COLUMNS", str(width))
    text = str(summary)
    assert len(cells) == 8 and all(cell in text for cell in cells)
    assert len(set(re.findall(r"^\S*(?:__|\.\.\.)\S*", text, re.MULTILINE))) == 2
    assert all(len(line) <= width or " " not in line for line in text.splitlines())


def test_failures_are_counted_and_placed():
    def objective(trial):
        value = sphere(trial, 2)
        if trial.suggest_int("batch", 1, 100) > 4:
            raise MemoryError
        if trial.params["x0"] < -3:
            raise optuna.TrialPruned
        return value

    study = random_study(objective, 300)
    study.ask()
    states = [trial.state.name for trial in study.trials]
    summary, n_failed = summarize(study), states.count("FAIL")
    assert summary.counts == {
        "complete": states.count("COMPLETE"),
        "pruned": states.count("PRUNED"),
        "failed": n_failed,
        "running": 1,
        "infeasible": 0,
    }
    text = text_of(summary)
    assert f"{n_failed} failed" in text and "feasible" not in text
    assert f"Where batch >= 5, {n_failed} of {n_failed} trials failed; elsewhere 0 of" in text


def test_failures_by_chance_get_no_place_and_a_choice_is_a_place():
    def by_chance(trial):
        return sphere(trial) if trial.number % 3 else sphere(trial) * math.nan

    def by_choice(trial):
        return sphere(trial) * (math.nan if trial.suggest_categorical("a", "xyz") == "y" else 1)

    assert "No single parameter" in text_of(summarize(random_study(by_chance, 90)))
    assert "Where a = y," in text_of(summarize(random_study(by_choice, 60)))


def test_infeasible_trials_are_counted_apart():
    def objective(trial):
        set_constraints(trial, [floats(trial, 2)[1]])
        return sphere(trial, 2)

    study = random_study(objective, 50)
    summary, n_over = summarize(study), sum(t.params["x1"] > 0 for t in study.trials)
    assert (summary.counts["infeasible"], summary.counts["complete"]) == (n_over, 50 - n_over)
    assert f"complete and feasible, {n_over} infeasible. Where x1 >= " in text_of(summary)


def test_each_branch_has_its_best_and_its_count():
    def objective(trial):
        value = sphere(trial, 1)
        if trial.suggest_categorical("optimizer", ["adam", "sgd"]) == "sgd":
            value += 5 + trial.suggest_float("momentum", 0, 1)
        return value

    study = run(objective, 50)
    text = text_of(summarize(study))
    for name in ("adam", "sgd"):
        values = [trial.value for trial in study.trials if trial.params["optimizer"] == name]
        assert f"{name} {min(values):.6g} ({len(values)} trials)" in text


def test_under_noise_it_is_plain_that_expected_values_are_compared():
    noise = np.random.default_rng(0)

    def valley(trial):
        return float(np.diff(floats(trial, 2))[0] ** 2 + noise.normal(0, 0.5))

    text = text_of(summarize(random_study(valley, 150)))
    assert "of the expected value" in text
    assert re.search(r"As good: trial \d+, expected \S+ \(it ran \S+\), with x", text)


def test_a_much_faster_setting_is_named_and_uneven_times_call_for_cost():
    def objective(trial):
        return sphere(trial, 1) + 0.1 / trial.suggest_int("trees", 10, 1000, log=True)

    study = random_study(objective, 200)
    study.enqueue_trial({"x0": 1.3, "trees": 1000})
    study.enqueue_trial({"x0": 1.3, "trees": 10})
    study.optimize(objective, n_trials=2)
    text = text_of(summarize(timed(study, lambda params: params["trees"]), tolerance=0.02))
    assert "As good in 10 s instead of 17 min: trial 201, 0.01, with trees=10." in text
    assert 'cost="duration"' in text
    even = text_of(summarize(timed(study, lambda params: 60), tolerance=0.02))
    assert "instead of" not in even and "cost=" not in even


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_front_is_whole_and_named_and_its_knee_is_weighed():
    study = optuna.create_study(directions=["maximize", "minimize"])
    study.set_metric_names(["accuracy", "latency"])
    ranges = {"x": optuna.distributions.IntDistribution(0, 9)}
    for x, values in enumerate([(0.5, 1), (0.9, 3), (0.95, 20), (0.9, 3), (0.8, 9)]):
        study.add_trial(optuna.create_trial(params={"x": x}, distributions=ranges, values=values))
    summary = summarize(study)
    assert [own.trial.number for own in summary.front] == [2, 1, 3, 0]
    assert sorted(summary.to_dataframe()["number"]) == [t.number for t in study.best_trials]
    text = text_of(summary)
    assert "Best accuracy Best latency Knee" in text and "objective" not in text
    assert "Against the best accuracy, it gives up 0.05 in accuracy and gains 17 in latency" in text


def test_the_page_has_its_order_and_eight_parameters_fit_a_screen():
    def objective(trial):
        x = floats(trial, 8)
        if x[7] < -3:
            raise MemoryError
        return float(((x[:7] - 1) ** 2).sum() - 5 * x[7])

    study = run(objective, 100, catch=(MemoryError,), study={"study_name": "eight"})
    text = str(summarize(study))
    places = [text.index(part) for part in ("The last gain", "Importance", "Widen", "Trials:")]
    assert places == sorted(places) and len(text.splitlines()) <= 24
    assert f"The last gain came at trial {study.best_trial.number}." in text


def test_a_short_study_says_why_it_has_no_ranges():
    text = text_of(summarize(run(himmelblau, 2)))
    assert "No safe ranges for the best: the results are too few" in text and "nine" not in text


def test_a_best_trial_that_only_matches_the_last_gain_is_named():
    values, study = iter([5, 1 + 1e-9, 3, 1]), optuna.create_study()
    study.optimize(lambda trial: 0 * trial.suggest_float("x", 0, 1) + next(values), 4)
    text = text_of(summarize(study))
    assert text.startswith("Study (minimize): 4 trials")
    assert "The last gain came at trial 1, which trial 3 only matches." in text
