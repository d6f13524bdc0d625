"""``cost``: a search that knows what its trials cost."""

import copy
import math
import pickle
import time
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import optuna
import pandas as pd
import pytest
from optuna.samplers import PartialFixedSampler
from optuna.trial import TrialState

from benchmarks.suites import costly_stops
from optuna_roi import ROISampler, StopWhenConverged, summarize
from studies import (
    STRATEGIES,
    column,
    floats,
    generators_of,
    n_distinct,
    params_of,
    run,
    set_constraints,
    sphere,
    text_of,
)

# The mean cost of a random setting of ``training``.
RANDOM_COST = 500


def seconds(trial):
    return trial.user_attrs["seconds"]


def training(trial):
    """Trees cost a second each, and gain little beyond the first hundred."""
    trees = trial.suggest_int("trees", 1, 1000)
    trial.set_user_attr("seconds", trees)
    return float(((floats(trial, 2) - 1.3) ** 2).sum()) + 1 / trees


def costs_of(study):
    return np.array([trial.user_attrs.get("seconds", 0) for trial in study.trials])


def continued(trials, objective, n_trials, **options):
    study = optuna.create_study(sampler=ROISampler(seed=0, **options))
    study.add_trials(trials)
    study.optimize(objective, n_trials=n_trials)
    return study


@pytest.mark.parametrize("seed", range(3))
def test_a_study_starts_cheaply_and_still_finds_the_optimum(seed):
    study = run(training, 30, cost=seconds, seed=seed)
    assert costs_of(study)[:10].sum() < RANDOM_COST
    assert costs_of(study).sum() < costs_of(run(training, 30, seed=seed)).sum() / 5
    assert study.best_value < 0.2


def test_the_real_clock_is_a_cost():
    def objective(trial):
        time.sleep(trial.suggest_int("milliseconds", 1, 1000) / 1000)
        return trial.suggest_float("x", -5, 5) ** 2

    # A busy machine adds to every duration, which flattens the costs, so the margin is wide.
    assert np.median(column(run(objective, 12, cost="duration"), "milliseconds")) < 200


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_a_long_study_ends_at_the_costliest_settings_if_they_are_best(seed):
    def objective(trial):
        width, depth = (trial.suggest_int(name, 1, 64, log=True) for name in ("width", "depth"))
        trial.set_user_attr("seconds", width * depth)
        return trial.suggest_float("x", -1, 1) ** 2 - math.log(width * depth)

    study = run(objective, 150, cost=seconds, seed=seed)
    assert study.best_params["width"] == study.best_params["depth"] == 64
    assert costs_of(study)[:10].max() < 64 * 64 / 10


def test_the_unit_of_cost_does_not_matter():
    in_seconds = run(training, 12, cost=lambda trial: timedelta(seconds=seconds(trial)))
    in_ticks = run(training, 12, cost=lambda trial: seconds(trial) * 2.0**-40)
    assert column(in_seconds, "trees").tolist() == column(in_ticks, "trees").tolist()


@pytest.mark.parametrize("slept", [0, 6])
def test_a_trial_during_which_the_machine_slept_does_not_loosen_the_purse(slept):
    study = run(training, 25, cost=lambda trial: seconds(trial) + 1e7 * (trial.number == slept))
    assert costs_of(study)[slept + 2 :].sum() < 3 * RANDOM_COST


def test_pruned_trials_are_not_taken_for_cheap_ones():
    def objective(trial):
        value, trees = training(trial), trial.params["trees"]
        for step in range(1, 11):
            trial.set_user_attr("seconds", trees * step / 10)
            trial.report(value + 1 / step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = run(objective, 40, cost=seconds, study={"pruner": optuna.pruners.PercentilePruner(25)})
    assert len(study.get_trials(states=[TrialState.PRUNED])) >= 5
    assert column(study, "trees").mean() < RANDOM_COST / 4 and study.best_value < 0.2


def test_trials_may_fail_before_they_know_their_cost():
    def objective(trial):
        if trial.suggest_float("risk", 0, 1) > 0.6:
            raise MemoryError
        return training(trial)

    studies = [run(objective, 40, seed=seed, cost=seconds, catch=MemoryError) for seed in range(3)]
    for study in studies:
        assert (
            study.get_trials(states=[TrialState.FAIL]) and costs_of(study).mean() < RANDOM_COST / 4
        )
    assert np.median([study.best_value for study in studies]) < 0.5


def test_a_costly_branch_waits_until_the_study_can_afford_it():
    def objective(trial):
        if trial.suggest_categorical("model", ["linear", "network"]) == "linear":
            trial.set_user_attr("seconds", 1)
            return trial.suggest_float("alpha", -1, 1) ** 2 + 1
        trial.set_user_attr("seconds", 30)
        return trial.suggest_float("rate", -1, 1) ** 2

    study = run(objective, 80, cost=seconds)
    is_network = column(study, "model") == "network"
    assert is_network[:12].sum() <= 3 and study.best_value < 0.01


def test_a_constraint_is_met_though_only_costly_settings_meet_it():
    def objective(trial):
        value = training(trial)
        set_constraints(trial, [200 - trial.params["trees"]])
        return value

    study = run(objective, 70, cost=seconds)
    assert min(t.value for t in study.trials if t.params["trees"] >= 200) < 0.5


def test_a_front_is_found_for_less():
    def objective(trial):
        return training(trial), (trial.params["x0"] + 1) ** 2 + 1 / trial.params["trees"]

    study = run(objective, 30, cost=seconds, study={"directions": ["minimize"] * 2})
    assert costs_of(study).mean() < RANDOM_COST / 4 and len(study.best_trials) >= 6


def test_the_rule_outweighs_the_cost():
    study = run(training, 25, cost=seconds, allowed=lambda params: params["trees"] >= 300)
    trees = column(study, "trees")[1:]
    assert trees.min() >= 300 and trees[:10].mean() < 550 and study.best_value < 0.5


def test_a_guess_is_tried_first_whatever_it_costs():
    assert run(training, 1, cost=seconds, prior={"trees": 900}).best_params["trees"] == 900


def test_screening_makes_its_probes_cheaply():
    def objective(trial):
        value = training(trial)
        for index in range(14):
            trial.suggest_float(f"idle{index}", 0, 1)
        return value

    study = run(objective, 50, cost=seconds)
    assert costs_of(study).mean() < RANDOM_COST / 3 and study.best_value < 0.2


def test_workers_share_what_they_learn_of_costs():
    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(storage=storage, study_name="shared")
    workers = [
        optuna.load_study(study_name="shared", storage=storage, sampler=sampler)
        for sampler in (ROISampler(seed=0, cost=seconds) for _ in range(4))
    ]
    for _ in range(10):
        trials = [worker.ask() for worker in workers]
        values = [training(trial) for trial in trials]
        for worker, trial, value in zip(workers, trials, values, strict=True):
            worker.tell(trial, value)
    assert n_distinct(workers[0]) == 40 and workers[0].best_value < 0.5
    assert costs_of(workers[0]).mean() < RANDOM_COST / 4


@pytest.mark.parametrize("strategy", STRATEGIES[1:])
def test_the_other_strategies_keep_to_the_cap(strategy):
    study = run(training, 20, cost=seconds, strategy=strategy)
    assert costs_of(study).mean() < RANDOM_COST / 4 and n_distinct(study) == 20


@pytest.mark.parametrize("cost", ["duration", seconds, lambda _: None, lambda _: math.inf])
def test_trials_without_a_cost_count_by_their_values(cost):
    def bowl(trial):
        trial.set_user_attr("seconds", 1)
        return float(((floats(trial, 2) - 1.3) ** 2).sum())

    added = [
        optuna.trial.create_trial(params=t.params, distributions=t.distributions, value=t.value)
        for t in run(bowl, 8).trials
    ]
    with_cost, without = continued(added, bowl, 1, cost=cost), continued(added, bowl, 1)
    assert params_of(with_cost) == params_of(without)


@pytest.mark.parametrize("bad", [-1, -math.inf, "3", [1, 2], timedelta(-1)])
def test_a_bad_cost_is_refused_by_the_trials_number_and_the_result_is_kept(bad):
    sampler = ROISampler(seed=0, cost=lambda trial: bad if trial.number == 3 else 1)
    study = optuna.create_study(sampler=sampler)
    with pytest.raises(ValueError, match="The cost of trial 3 is"):
        study.optimize(training, n_trials=10)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE] * 4
    with pytest.raises(ValueError, match="The cost of trial 3 is"):
        study.optimize(training, n_trials=1)
    study.sampler = ROISampler(seed=0, cost=seconds)
    study.optimize(training, n_trials=2)
    assert study.trials[-1].state == TrialState.COMPLETE


@pytest.mark.parametrize("missing", [math.nan, np.float32("nan"), np.array(np.nan), pd.NaT, pd.NA])
def test_a_cost_of_nan_is_none(missing):
    def study_with(answer):
        return run(training, 8, cost=lambda trial: answer if trial.number == 3 else seconds(trial))

    assert params_of(study_with(missing)) == params_of(study_with(None))


def test_a_misspelt_attribute_is_reported_by_the_first_trial():
    with pytest.raises(KeyError, match="secnods"):
        run(training, 1, cost=lambda trial: trial.user_attrs["secnods"])


def test_the_function_sees_a_finished_trial():
    seen = []
    run(training, 2, cost=lambda trial: seen.append((trial.state, trial.value, trial.duration)))
    assert seen and all(state.is_finished() and None not in rest for state, *rest in seen)


@pytest.mark.parametrize("bad", ["time", 3.0, True])
def test_a_wrong_argument_is_refused(bad):
    with pytest.raises(ValueError, match='cost must be "duration"'):
        ROISampler(cost=bad)


def test_resuming_is_exact_with_a_function_of_the_trials_data():
    whole = run(training, 30, cost=seconds)
    study = optuna.create_study(sampler=ROISampler(seed=0, cost=seconds))
    for count in (1, 3, 13, 9, 4):
        study.sampler = pickle.loads(pickle.dumps(study.sampler))
        study.optimize(training, n_trials=count)
    assert params_of(study) == params_of(whole)


def test_a_fixed_parameter_leaves_no_mark_on_later_prices():
    def study_with(renew):
        study = run(training, 14, cost=seconds)
        own, study.sampler = study.sampler, PartialFixedSampler({"trees": 2}, study.sampler)
        study.optimize(training, n_trials=1)
        study.sampler = renew(own)
        study.optimize(training, n_trials=3)
        return params_of(study)

    assert study_with(lambda own: own) == study_with(copy.deepcopy)


def test_only_a_sampler_with_a_cost_heeds_the_clock():
    trials = run(training, 12).trials

    def next_params(duration, **options):
        for trial in trials:
            trial.datetime_start = datetime(2020, 1, 1)
            trial.datetime_complete = trial.datetime_start + timedelta(seconds=duration(trial))
        studies = [continued(trials[:n], training, 1, **options) for n in range(8, 13)]
        return [study.trials[-1].params for study in studies]

    def backwards(trial):
        return 1e6 / seconds(trial) ** 2

    assert next_params(seconds) == next_params(backwards)
    assert next_params(seconds, cost="duration") != next_params(backwards, cost="duration")


def objective_of(name):
    """Its values are the gaps to the best."""

    def objective(trial):
        gap, cost = costly_stops.OBJECTIVES[name](trial, 0.4)
        trial.set_user_attr("seconds", cost)
        return gap

    return objective


def stopped(name, seed):
    study = optuna.create_study(sampler=ROISampler(seed=seed, cost=seconds))
    study.optimize(objective_of(name), n_trials=200, callbacks=[StopWhenConverged()])
    assert len(study.trials) < 200
    return study


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in (1, 2))]
)
@pytest.mark.parametrize("name", ["rounds", "late_gain", "sizes"])
def test_a_study_stops_only_at_its_costliest_settings_if_they_are_best(name, seed):
    study = stopped(name, seed)
    assert study.best_value <= summarize(study).tolerance


def test_a_study_with_cheap_best_settings_stops_once_it_has_seen_the_costly_ones():
    study = stopped("cheap", 0)
    assert study.best_value < 1e-3 and column(study, "n").max() > 3000
    assert "costly_probe" in generators_of(study) and np.median(column(study, "n")) < 30
    unstopped = run(objective_of("cheap"), 50, cost=seconds)
    assert column(unstopped, "n").max() < 1000
    assert "the costliest settings are still untried" in text_of(summarize(unstopped))


def test_a_count_of_epochs_is_not_kept_short_under_a_pruner():
    def mean_epochs(reports):
        def objective(trial):
            trial.set_user_attr("seconds", epochs := trial.suggest_int("epochs", 20, 100))
            value = sphere(trial, 2) + 100 / epochs
            if reports:
                trial.report(value, epochs)
            return value

        studies = [run(objective, 10, cost=seconds, seed=seed) for seed in range(3)]
        return np.mean([column(study, "epochs") for study in studies])

    assert mean_epochs(reports=True) > 1.5 * mean_epochs(reports=False)


def test_many_choices_cost_little_memory():
    choices = [f"c{number}" for number in range(50)]

    def objective(trial):
        return sum(int(trial.suggest_categorical(f"p{n}", choices)[1:]) for n in range(200))

    run(sphere, 4, cost="duration")  # For the imports.
    tracemalloc.start()
    run(objective, 4, cost=lambda trial: trial.value)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One square matrix of its 4,800 columns would take 184 MB.
    assert peak < 50e6
