"""Ordinary studies that once crashed, repeated their trials or lost their progress."""

import copy
import math
import pickle
import tracemalloc
from datetime import timedelta

import numpy as np
import optuna
import pytest
from optuna.samplers import PartialFixedSampler, RandomSampler, TPESampler
from optuna.storages import JournalStorage

from journals import JournalFileBackend
from optuna_roi import ROISampler, get_optima, get_regions, visualization
from studies import column, floats, n_distinct, params_of, run, sphere

pytestmark = pytest.mark.filterwarnings("ignore:Choices for a categorical")


@pytest.fixture(params=["memory", "sqlite", "journal"])
def storage(request, tmp_path):
    if request.param == "journal":
        return JournalStorage(JournalFileBackend(str(tmp_path / "journal")))
    return f"sqlite:///{tmp_path / 'study.db'}" if request.param == "sqlite" else None


def n_repeats(study):
    return len(study.trials) - n_distinct(study)


@pytest.mark.parametrize(
    "choices",
    [[[32], [64, 32], [128, 64]], [(32,), (64, 32)], [{"a": 1}, {"a": (2, 3)}, None, math.nan]],
    ids=["lists", "tuples", "dicts"],
)
def test_any_choices_work_on_any_storage_and_in_every_report(choices, storage):
    def objective(trial):
        choice = trial.suggest_categorical("layers", choices)
        assert any(choice is own for own in choices)
        return sphere(trial, 1) + 9 * (choice is not choices[1])

    study = run(objective, 15, study={"storage": storage})
    assert study.best_value < 9
    assert get_optima(study)[0].value == study.best_value
    assert get_regions(study)[0].extent["layers"]
    for plot in (visualization.plot_regions, visualization.plot_optima):
        assert plot(study).data


def continued_from(old_objective, objective, n_trials):
    earlier = optuna.create_study(sampler=RandomSampler(seed=0))
    earlier.optimize(old_objective, n_trials=40)
    study = run(objective, 0)
    study.add_trials(earlier.trials)
    study.optimize(objective, n_trials=n_trials)
    return study


def test_a_choice_that_added_trials_lacked_is_tried_and_they_still_count():
    def objective(trial, choices=("relu", "tanh", "gelu")):
        return sphere(trial, 2) - (trial.suggest_categorical("activation", choices) == "gelu")

    study = continued_from(lambda trial: objective(trial, ("relu", "tanh")), objective, 12)
    assert study.best_value < -0.9


def test_a_choice_that_was_removed_is_left_behind():
    def objective(trial, choices=("relu", "tanh")):
        return sphere(trial, 2) - 50 * (trial.suggest_categorical("activation", choices) == "gelu")

    study = continued_from(lambda trial: objective(trial, ("relu", "tanh", "gelu")), objective, 30)
    assert min(trial.value for trial in study.trials[40:]) < 1e-3


def test_added_trials_count_after_the_scale_has_changed():
    def objective(trial, log=True):
        return math.log(trial.suggest_float("rate", 0.01, 1, log=log) / 0.3) ** 2 + sphere(trial, 1)

    study = continued_from(lambda trial: objective(trial, log=False), objective, 6)
    assert min(trial.value for trial in study.trials[40:]) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_continuous_range_never_gives_its_ends(seed):
    def objective(trial):
        u, v = trial.suggest_float("u", 0, 1), trial.suggest_float("v", 0, 1)
        return (-math.log(u) - 4) ** 2 + 1 / math.log(1 - v) ** 2 * 1e-3

    assert run(objective, 100, seed=seed).best_value < 1e-2


@pytest.mark.parametrize(("low", "high"), [(1, 2**63 - 1), (1 - 2**63, -1), (0, 10**30 + 1)])
@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_huge_integers_stay_in_range(low, high, direction):
    def objective(trial):
        value = trial.suggest_int("n", low, high)
        assert low <= value <= high
        return value

    study = run(objective, 20, study={"direction": direction})
    assert all(low <= params["n"] <= high for params in params_of(study))


@pytest.mark.parametrize("seed", range(3))
def test_a_range_that_depends_on_another_parameter_wastes_no_trials(seed):
    def objective(trial):
        low = trial.suggest_int("low", 0, 30)
        return (low - 12) ** 2 + (trial.suggest_int("high", low, 50) - 12) ** 2

    study = run(objective, 100, seed=seed)
    assert study.best_value == 0 and n_repeats(study) == 0


def test_nor_does_one_that_is_tiny_where_the_best_trials_are():
    def objective(trial):
        n_layers = trial.suggest_int("n_layers", 1, 14)
        return n_layers + trial.suggest_int("frozen", 0, n_layers - 1) / trial.suggest_int(
            "ten", 10, 10
        )

    assert n_repeats(run(objective, 60)) <= 3


@pytest.mark.parametrize("fixed", "abc")
def test_a_fixed_parameter_wastes_no_trials(fixed):
    study = optuna.create_study(sampler=PartialFixedSampler({fixed: 15}, ROISampler(seed=0)))
    study.optimize(lambda t: sum((t.suggest_int(n, 0, 20) - 6) ** 2 for n in "abc"), n_trials=80)
    assert study.best_value == 81 and n_repeats(study) == 0


@pytest.mark.parametrize(("stop", "most"), [(optuna.TrialPruned, 0), (ValueError, 4)])
def test_a_trial_that_stops_before_its_last_parameter_is_not_repeated(stop, most):
    def objective(trial):
        kernel, stride = (trial.suggest_int(name, 1, 9) for name in ("kernel", "stride"))
        if stride > kernel:
            raise stop
        return (kernel - 4) ** 2 + (stride - 4) ** 2 + trial.suggest_float("x", -1, 2) ** 2

    study = run(objective, 100, catch=(ValueError,))
    assert study.best_value < 0.01 and n_repeats(study) <= most


@pytest.mark.parametrize("high", [2**31 - 1, 2**62])
def test_the_low_end_of_a_vast_log_range_is_not_repeated(high):
    study = run(lambda t: math.log(t.suggest_int("n", 1, high, log=True) / 100) ** 2, 60)
    assert study.best_value == 0 and n_repeats(study) == 0


@pytest.mark.parametrize("choices", [[1, 1.0, 0.5], [True, 1, "a"], ["a", "b", "a"]], ids=str)
def test_choices_that_optuna_takes_for_one_are_one(choices):
    def objective(trial):
        is_first = trial.suggest_categorical("c", choices) == choices[0]
        return abs(trial.suggest_int("n", 0, 40) - 20) - 9 * is_first

    assert n_repeats(run(objective, 60)) == 0


def test_a_list_of_numbers_is_searched_as_a_scale():
    sizes = [int(size) for size in np.random.default_rng(0).permutation(200)]

    def objective(trial):
        return sum(abs(trial.suggest_categorical(name, sizes) - 77) for name in "ab")

    assert run(objective, 50).best_value <= 2


def test_dead_workers_cost_nothing():
    study = run(lambda trial: sphere(trial, 5), 30)
    for _ in range(7):
        sphere(study.ask(), 5)
    study.ask()
    study.optimize(lambda trial: sphere(trial, 5), n_trials=20)
    assert study.best_value < 1e-20


def test_dead_workers_at_the_start_cost_nothing():
    study = run(sphere, 0)
    for _ in range(7):
        sphere(study.ask(), 5)
    study.ask()
    study.optimize(lambda trial: sphere(trial, 5), n_trials=60)
    assert study.best_value < 1e-20


@pytest.mark.long
@pytest.mark.parametrize("penalty", [1e10, 999.0, math.inf, math.nan])
def test_a_penalty_is_a_wall(penalty):
    def objective(trial):
        x = floats(trial, 5, 0, 1)
        return penalty if x[0] + x[1] > 0.8 else float(((x - 0.6) ** 2).sum())

    rival = optuna.create_study(sampler=TPESampler(seed=0))
    rival.optimize(objective, n_trials=100)
    # The best feasible value is 0.08.
    assert run(objective, 100).best_value < min(rival.best_value, 0.1)


def test_memory_is_linear_in_the_choices():
    choices = [f"word{index}" for index in range(5000)]
    run(sphere, 30)  # Imports are no cost of the study.
    tracemalloc.start()
    try:
        study = run(lambda t: int(t.suggest_categorical("c", choices)[4:]) + sphere(t, 1), 40)
        get_optima(study)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5000**2  # A square table of single bytes.


def test_names_that_never_come_back_get_no_axis():
    def objective(trial):
        return sphere(trial, 2) + 1e-3 * trial.suggest_float(f"fresh{trial.number}", 0, 1)

    study = run(objective, 100)
    trial = study.ask()
    assert len(study.sampler.infer_relative_search_space(study, study.trials[trial.number])) < 10
    assert study.best_value < 0.01


def with_clock_set_back(study, first):
    """A copy in which trials from ``first`` on bear times an hour earlier."""
    twin = run(sphere, 0)
    for trial in study.trials:
        if trial.number >= first:
            trial.datetime_start -= timedelta(hours=1)
            trial.datetime_complete -= timedelta(hours=1)
        twin.add_trial(trial)
    return twin


@pytest.mark.parametrize("workers", [1, 5])
def test_the_order_of_results_does_not_come_from_clocks(workers):
    def objective(trial):
        return float(np.abs(floats(trial, 3) - 1.3).sum())

    study, running, rng = run(objective, 0), [], np.random.default_rng(0)
    for remaining in range(60, 0, -1):
        while len(running) < min(workers, remaining):
            trial = study.ask()
            running.append((trial, objective(trial)))
        study.tell(*running.pop(rng.integers(len(running))))
    twin = with_clock_set_back(study, 35)
    for each in (study, twin):
        each.optimize(objective, n_trials=25)
    assert params_of(twin) == params_of(study)


def test_a_name_need_not_be_a_string(storage):
    def objective(trial):
        return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in (0, "a", 1.5))

    study = run(objective, 30, study={"storage": storage})
    assert get_optima(study)[0].value == study.best_value < 1e-3


class Counting(ROISampler):
    def __init__(self, note):
        super().__init__(seed=0)
        self.note = note


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_subclass_keeps_its_attributes(clone):
    study = optuna.create_study(sampler=clone(Counting(["kept"])))
    study.optimize(sphere, n_trials=10)
    assert study.sampler.note == ["kept"]
    assert list(column(study, "x0")) == list(column(run(sphere, 10), "x0"))


@pytest.mark.parametrize("factory", [lambda: None, lambda setup, seed: None, lambda *, setup: None])
def test_an_engine_with_the_wrong_signature_is_refused_at_once(factory):
    with pytest.raises(ValueError, match="one argument, an EngineSetup"):
        ROISampler(engine=factory)
