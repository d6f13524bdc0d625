"""The study is the state: resuming, copying, batches and trials from elsewhere."""

import copy
import json
import pickle
import random

import numpy as np
import optuna
import pytest
from optuna.samplers import PartialFixedSampler, TPESampler

from journals import JournalFileBackend
from optuna_roi import ROISampler, Strategy, get_regions
from studies import (
    ENGINES,
    STRATEGIES,
    column,
    floats,
    himmelblau,
    mixed,
    n_distinct,
    params_of,
    rastrigin,
    run,
    sphere,
    stop_below,
)


def resume(storage, objective, n_trials, **options):
    sampler = ROISampler(**{"seed": 0, **options})
    study = optuna.create_study(
        storage=storage, study_name="s", load_if_exists=True, sampler=sampler
    )
    study.optimize(objective, n_trials=n_trials)
    return study


@pytest.mark.long
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_reloaded_study_continues_like_an_unbroken_one(tmp_path, engine, strategy):
    options = {"engine": engine, "strategy": strategy, "n_startup_trials": 10}

    def storage():
        # SQLite is slow, and what it may change is the same for every engine.
        if engine == "cma":
            return f"sqlite:///{tmp_path / 'study.db'}"
        return optuna.storages.JournalStorage(JournalFileBackend(str(tmp_path / "study.log")))

    resume(storage(), mixed, 45, **options)
    resumed = resume(storage(), mixed, 20, **options)
    assert params_of(resumed) == params_of(run(mixed, 65, **options))


@pytest.mark.long
@pytest.mark.parametrize("objective", [himmelblau, mixed])
def test_a_new_sampler_for_every_trial_gives_the_same_trials(objective):
    storage = optuna.storages.InMemoryStorage()
    for _ in range(70):
        study = resume(storage, objective, 1)
    assert params_of(study) == params_of(run(objective, 70))


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        {"strategy": Strategy(model_trials=100)},
        {"strategy": Strategy(model_trials=100), "goal": "all_optima"},
        {"strategy": Strategy(model_trials=0, region="projective", allocation="rank")},
        {"strategy": "thesis"},
    ],
    ids=["best", "all_optima", "projective", "thesis"],
)
def test_a_long_study_with_many_regions_resumes_exactly(options):
    storage = optuna.storages.InMemoryStorage()
    for _ in range(7):
        study = resume(storage, rastrigin, 130, **options)
    assert len(get_regions(study)) > 1
    assert params_of(study) == params_of(run(rastrigin, 910, **options))


def test_two_objectives_resume_exactly():
    def objective(trial):
        return sphere(trial), abs(trial.suggest_int("n", 0, 9) - trial.params["x0"])

    unbroken = run(objective, 50, study={"directions": ["minimize"] * 2})
    study = run(objective, 27, study={"directions": ["minimize"] * 2})
    study.sampler = ROISampler(seed=0)
    study.optimize(objective, n_trials=23)
    assert params_of(study) == params_of(unbroken)


def test_without_a_seed_the_study_keeps_one_of_its_own():
    study = run(sphere, 15, seed=None)
    twin = copy.deepcopy(study)
    twin.sampler = ROISampler()
    for each in (study, twin):
        each.optimize(sphere, n_trials=15)
    assert params_of(twin) == params_of(study)
    assert params_of(run(sphere, 15, seed=None)) != params_of(study)[:15]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda study: pickle.loads(pickle.dumps(study))])
@pytest.mark.parametrize("before", [0, 50])
def test_a_copy_continues_like_the_original(clone, before):
    study = run(mixed, before)
    twin = clone(study)
    for each in (study, twin):
        each.optimize(mixed, n_trials=20)
    assert params_of(twin) == params_of(study)


def test_one_sampler_serves_two_studies_of_the_same_name():
    sampler = ROISampler(seed=0)
    studies = {o: optuna.create_study(sampler=sampler, study_name="s") for o in (sphere, mixed)}
    for _ in range(3):
        for objective, study in studies.items():
            study.optimize(objective, n_trials=10)
    for objective, study in studies.items():
        assert params_of(study) == params_of(run(objective, 30))


def test_a_deleted_study_leaves_nothing_to_its_successor(tmp_path):
    storage = optuna.storages.RDBStorage(f"sqlite:///{tmp_path / 'study.db'}")
    sampler = ROISampler(seed=0)
    for objective in (sphere, himmelblau):
        study = optuna.create_study(storage=storage, study_name="s", sampler=sampler)
        study.optimize(objective, n_trials=12)
        params = params_of(study)
        optuna.delete_study(study_name="s", storage=storage)
    assert params == params_of(run(himmelblau, 12))


def test_it_starts_from_the_best_hill_of_another_sampler():
    study = optuna.create_study(sampler=TPESampler(seed=0))
    study.optimize(sphere, n_trials=100)
    before = study.best_value
    study.sampler = ROISampler(seed=0)
    study.optimize(sphere, n_trials=10)
    assert get_regions(study)[0].trial_numbers[0] == 100
    assert study.best_value < before / 100


def needle(trial):
    x = floats(trial, 3)
    return float(min(5 + x @ x / 10, 400 * ((x - 4) ** 2).sum()))


@pytest.mark.parametrize("after", [0, 15, 40])
@pytest.mark.parametrize("seed", range(3))
def test_an_enqueued_point_in_a_narrow_basin_is_refined(after, seed):
    start = {"x0": 4.03, "x1": 3.96, "x2": 4.02}
    study = run(needle, after, seed=seed)
    study.enqueue_trial(start)
    study.optimize(needle, n_trials=120, callbacks=[stop_below(0.01)])
    assert study.trials[after].params == start
    assert study.best_value < 0.01


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("given", [{"x1": 1.0}, {"x0": 7.0, "x1": 1.0, "x2": 1.0}])
def test_partial_and_out_of_range_enqueued_points_run_unchanged(given):
    study = run(sphere, 8)
    study.enqueue_trial(given)
    study.optimize(sphere, n_trials=50)
    assert given.items() <= study.trials[8].params.items()
    assert np.abs(column(study, "x0")[9:]).max() <= 5
    assert study.best_value < 1e-3


def test_partial_fixed_sampler():
    study = optuna.create_study(sampler=PartialFixedSampler({"x0": 0.3}, ROISampler(seed=0)))
    study.optimize(sphere, n_trials=80)
    assert set(column(study, "x0")) == {0.3}
    assert study.best_value == pytest.approx(1, abs=1e-3)


def run_batches(study, objective, n_batches, size=32):
    shuffler = random.Random(len(study.trials))
    for _ in range(n_batches):
        trials = [study.ask() for _ in range(size)]
        results = [(trial, objective(trial)) for trial in trials]
        shuffler.shuffle(results)
        for trial, value in results:
            study.tell(trial, value)


@pytest.mark.parametrize("engine", ENGINES)
def test_batches_told_in_any_order(engine):
    study = run(sphere, 0, engine=engine)
    run_batches(study, sphere, 5)
    assert n_distinct(study) == 160
    assert study.best_value < 1e-4


def test_a_batch_on_a_grid_has_no_repeats():
    def objective(trial):
        return sum((trial.suggest_int(name, 0, 19) - 7) ** 2 for name in "xy")

    study = run(objective, 1)
    run_batches(study, objective, 3)
    assert n_distinct(study) == 97


def test_shuffled_batches_resume_exactly():
    study = run(rastrigin, 0)
    run_batches(study, rastrigin, 12, size=8)
    twin = copy.deepcopy(study)
    for each in (study, twin):
        run_batches(each, rastrigin, 3, size=8)
    assert params_of(twin) == params_of(study)


@pytest.mark.parametrize("strategy", ["default", "single"])
@pytest.mark.parametrize("n_before", [1, 2, 3, 4, 5])
def test_a_batch_with_an_enqueued_trial_resumes_exactly(strategy, n_before):
    study = run(sphere, n_before, strategy=strategy)
    study.enqueue_trial(dict.fromkeys(study.best_params, 0.1))
    batch = [study.ask() for _ in range(3)]
    for trial, value in [(trial, sphere(trial)) for trial in batch]:
        study.tell(trial, value)
    twin = copy.deepcopy(study)
    for each in (study, twin):
        each.optimize(sphere, n_trials=15)
    assert params_of(twin) == params_of(study)


@pytest.mark.parametrize(
    "change", [{"engine": "pso"}, {"engine": "aco"}, {"strategy": "single"}, {"seed": 1}], ids=str
)
def test_other_settings_continue_from_the_history(change):
    def objective(trial):
        return float(np.abs(floats(trial, 4) - 1.3).sum())

    storage = optuna.storages.InMemoryStorage()
    resume(storage, objective, 100)
    values = [trial.value for trial in resume(storage, objective, 20, **change).trials]
    assert np.median(values[100:]) < np.median(values[:6]) / 4


@pytest.mark.parametrize(("dimension", "step", "n_trials"), [(100, None, 40), (10, 0.001, 150)])
def test_records_are_small_plain_json(dimension, step, n_trials):
    def objective(trial):
        return sum(trial.suggest_float(f"x{i}", -1, 1, step=step) ** 2 for i in range(dimension))

    for trial in run(objective, n_trials).trials[1:]:
        text = json.dumps(trial.system_attrs)
        assert json.loads(text) == trial.system_attrs
        assert len(trial.system_attrs["roi"]) > 0 and len(text) < 200
