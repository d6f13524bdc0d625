"""Samplers of the user's own that wrap ours."""

import numpy as np
import optuna
import pytest
from optuna.samplers import BaseSampler, RandomSampler

from optuna_roi import ROISampler
from studies import mixed, params_of, run, sphere

FIRST = {"x0": 1.0, "x1": -2.0, "x2": 3.0, "rate": 0.1, "depth": 7, "model": "tree", "share": 0.5}


class Wrapper(BaseSampler):
    """It answers ``sample_independent`` itself, except for the ``forwarded`` names."""

    def __init__(self, inner, forwarded=()):
        self.inner, self.forwarded, self.own = inner, forwarded, RandomSampler(seed=0)

    def infer_relative_search_space(self, study, trial):
        return self.inner.infer_relative_search_space(study, trial)

    def sample_relative(self, study, trial, search_space):
        return dict(self.inner.sample_relative(study, trial, search_space))

    def sample_independent(self, study, trial, name, distribution):
        sampler = self.inner if name in self.forwarded else self.own
        return sampler.sample_independent(study, trial, name, distribution)


def searched(sampler, objective, n_trials=25, first=FIRST):
    study = optuna.create_study(sampler=sampler)
    if first:
        study.enqueue_trial(first)
    study.optimize(objective, n_trials=n_trials)
    return study


@pytest.mark.parametrize("forwarded", [(), ("x0", "rate"), FIRST])
@pytest.mark.parametrize("objective", [sphere, mixed])
def test_it_searches_as_without_the_wrapper(objective, forwarded):
    wrapped = searched(Wrapper(ROISampler(seed=0), forwarded), objective)
    assert params_of(wrapped) == params_of(searched(ROISampler(seed=0), objective))


def test_a_sampler_may_be_wrapped_in_the_middle_of_a_study():
    study = run(sphere, 5)
    study.sampler = Wrapper(study.sampler)
    study.optimize(sphere, n_trials=15)
    assert params_of(study) == params_of(run(sphere, 20))


def test_the_rule_holds_within_it():
    def allowed(params):
        return params["x0"] + params["x1"] < 0

    study = searched(Wrapper(ROISampler(seed=0, allowed=allowed)), sphere, 40)
    assert all(map(allowed, params_of(study))) and study.best_value < 3.38 + 0.1


def test_one_that_forwards_keeps_ranges_that_depend_on_others():
    def objective(trial):
        high = trial.suggest_float("high", 1, 2)
        return np.hypot(trial.suggest_float("low", 0, high) - 0.5, high - 1.5)

    wrapped = searched(Wrapper(ROISampler(seed=0), ("high", "low")), objective, first=None)
    assert params_of(wrapped) == params_of(run(objective, 25))
