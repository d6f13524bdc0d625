"""Threads share one sampler object."""

import threading

import optuna
import pytest
from optuna.trial import TrialState

from optuna_roi import ROISampler, Strategy, get_regions
from studies import ENGINES, mixed, n_distinct, sphere

N_THREADS = 4


def optimize_in_step(study, objective, n_trials):
    """Every trial waits for three others, so that four really run at once."""
    barrier = threading.Barrier(N_THREADS, timeout=120)

    def waiting(trial):
        value = objective(trial)
        trial.set_user_attr("thread", threading.get_ident())
        barrier.wait()
        return value

    study.optimize(waiting, n_trials=n_trials, n_jobs=N_THREADS)
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])


@pytest.mark.parametrize("engine", ENGINES)
def test_threads_share_one_search(engine):
    study = optuna.create_study(sampler=ROISampler(engine=engine, seed=0))
    trials = optimize_in_step(study, sphere, 100)
    assert len(trials) == n_distinct(study) == 100
    assert study.best_value < 1e-2
    largest = max((region.trial_numbers for region in get_regions(study)), key=len)
    assert len({trials[number].user_attrs["thread"] for number in largest}) > N_THREADS / 2


def test_threads_discover_conditional_parameters_together():
    study = optuna.create_study(sampler=ROISampler(seed=0))
    assert len(optimize_in_step(study, mixed, 120)) == 120
    assert study.best_value < 1


def test_threads_repeat_no_point_of_a_grid():
    def objective(trial):
        return sum((trial.suggest_int(name, 0, 19) - 7) ** 2 for name in "xy")

    study = optuna.create_study(sampler=ROISampler(strategy=Strategy(model_trials=0), seed=0))
    study.optimize(objective, n_trials=1)  # Until a trial has finished, the grid is unknown.
    optimize_in_step(study, objective, 100)
    assert n_distinct(study) == 101
