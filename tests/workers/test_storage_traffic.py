"""What the sampler asks of the storage, beyond what Optuna itself does."""

import json
from collections import Counter

import optuna
import pytest
from optuna.samplers import RandomSampler
from optuna.storages import BaseStorage, InMemoryStorage

from optuna_roi import ROISampler
from studies import mixed, params_of, sphere

N_TRIALS = 40
METHODS = {name for name in vars(BaseStorage) if name.startswith(("get_", "set_", "create_"))}


class CountingStorage(InMemoryStorage):
    def __init__(self):
        self.calls = []
        super().__init__()

    def __getattribute__(self, name):
        attribute = super().__getattribute__(name)
        if name not in METHODS:
            return attribute

        def counted(*args, **kwargs):
            self.calls.append((name, args, kwargs))
            return attribute(*args, **kwargs)

        return counted


def calls_of(sampler, objective):
    storage = CountingStorage()
    study = optuna.create_study(storage=storage, sampler=sampler)
    study.optimize(objective, n_trials=1)
    storage.calls.clear()
    study.optimize(objective, n_trials=N_TRIALS)
    # The number of parameters set depends on the branches that a sampler takes.
    return [call for call in storage.calls if call[0] != "set_trial_param"]


@pytest.mark.parametrize("seed", [0, None])
@pytest.mark.parametrize("objective", [sphere, mixed])
def test_a_trial_costs_one_read_and_one_small_write(objective, seed):
    ours, random = (calls_of(s, objective) for s in (ROISampler(seed=seed), RandomSampler()))
    extra = Counter(name for name, *_ in ours) - Counter(name for name, *_ in random)
    assert extra == {"get_all_trials": N_TRIALS, "set_trial_system_attr": N_TRIALS}
    for name, args, kwargs in ours:
        if name == "get_all_trials":
            assert kwargs["deepcopy"] is False
        if name == "set_trial_system_attr":
            assert len(json.dumps(args[-1])) < 200


@pytest.mark.parametrize("workers", [1, 3])
def test_reading_only_the_new_trials_gives_the_same_study(workers):
    studies = []
    for storage in (InMemoryStorage(), CountingStorage()):
        optuna.create_study(storage=storage).optimize(sphere, n_trials=2)
        study, running = optuna.create_study(storage=storage, sampler=ROISampler(seed=0)), []
        for number in range(N_TRIALS):
            if number == 20:
                study.enqueue_trial({"x0": 1.0})
                study.enqueue_trial({"x1": 1.0})
            running.append((trial := study.ask(), sphere(trial)))
            if len(running) == workers:
                study.tell(*running.pop(number % workers))
        studies.append(params_of(study))
    assert studies[0] == studies[1]
