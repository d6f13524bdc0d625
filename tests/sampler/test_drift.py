"""Old results that no longer compare, and the twins that show it."""

import numpy as np
import optuna
import pytest
from optuna.samplers import TPESampler

from optuna_roi import ROISampler
from optuna_roi.core.space import Space
from optuna_roi.model.drift import Drift, learn_drift
from studies import floats, generators_of, n_distinct, params_of, run

CENTER = np.array([0.3, 0.7, 0.45, 0.6])


def bowl(trial, shift=0.0):
    return float(((floats(trial, 4, 0, 1) - CENTER - shift) ** 2).sum())


def errors(trials):
    return [((list(trial.params.values()) - CENTER) ** 2).sum() for trial in trials]


@pytest.mark.parametrize("seed", range(2))
def test_results_that_drift_down_end_on_the_optimum(seed):
    study = run(lambda trial: bowl(trial) - 0.002 * trial.number, 100, seed=seed)
    assert errors([study.best_trial])[0] < 1e-3


def test_results_that_drift_up_do_not_hold_the_search_at_an_early_best():
    study = run(lambda trial: bowl(trial) + 0.01 * trial.number, 100)
    assert min(errors(study.trials[70:])) < 1e-4


@pytest.mark.parametrize("sampler", [TPESampler, ROISampler])
def test_added_trials_of_a_like_task_are_left_behind(sampler):
    old = optuna.create_study(sampler=sampler(seed=1))
    old.optimize(lambda trial: bowl(trial, 0.12) - 0.3, n_trials=50)
    study = optuna.create_study(sampler=ROISampler(seed=0))
    study.add_trials(old.trials)
    study.optimize(bowl, n_trials=50)
    assert min(trial.value for trial in study.trials[50:]) < 1e-3


def test_resuming_is_exact_under_drift():
    def objective(trial):
        return bowl(trial) - 0.002 * trial.number

    unbroken, study = run(objective, 70), optuna.create_study(sampler=ROISampler(seed=0))
    study.add_trials(unbroken.trials[:55])
    study.optimize(objective, n_trials=15)
    assert params_of(study) == params_of(unbroken)


def test_twins_are_few_and_repeat_nothing():
    noise = np.random.default_rng(0)
    study = run(lambda trial: bowl(trial) + noise.normal(0, 0.05), 100)
    points = np.array([list(params.values()) for params in params_of(study)])
    gaps = [np.abs(points[:n] - points[n]).max(axis=1).min() for n in range(1, 100)]
    assert 1 <= np.less(gaps, 1e-6).sum() <= 4 and n_distinct(study) == 100
    assert {generators_of(study)[n] for n in np.flatnonzero(np.less(gaps, 1e-6))} == {"twin"}


def test_a_twin_that_was_stored_as_a_mutation_continues_the_same():
    def objective(trial):
        return bowl(trial) - 0.002 * trial.number

    unbroken, study = run(objective, 70), optuna.create_study(sampler=ROISampler(seed=0))
    trials = unbroken.trials[:55]
    records = [trial.system_attrs["roi"] for trial in trials[1:]]
    assert "twin" in generators_of(unbroken)[:54]
    for record in records:
        record["by"] = record["by"].replace("twin", "mutation")
    study.add_trials(trials)
    study.optimize(objective, n_trials=15)
    assert params_of(study) == params_of(unbroken)


@pytest.mark.parametrize(("twins_change", "slope"), [(0.008, 0.004), (-0.008, 0.0), (0.03, 0.0)])
def test_a_trend_is_a_drift_only_if_it_accounts_for_the_twins(twins_change, slope):
    """On a fractal twins disagree too, and a trend may fit the values by chance."""
    points, rows = np.random.default_rng(0).random((60, 2)), np.arange(60)
    points[[30, 50]], points[[32, 52]] = [[0.5, 0.45], [0.4, 0.55]], [[0.5, 0.45], [0.4, 0.55]]
    scores = ((points - 0.5) ** 2).sum(axis=1) + 0.004 * rows
    scores[[32, 52]] = scores[[30, 50]] + twins_change
    drift = learn_drift(Space([None, None]), points, scores, rows, Drift())
    assert drift == (pytest.approx(slope, rel=0.05), 0)
