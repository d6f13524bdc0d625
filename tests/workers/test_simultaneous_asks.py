"""The race between processes, made certain: neither can see what the other is about to choose."""

import copy

import optuna
import pytest

from optuna_roi import ROISampler
from studies import himmelblau, sphere


@pytest.mark.parametrize("objective", [sphere, himmelblau])
def test_two_workers_that_read_the_same_history_choose_different_points(objective):
    study = optuna.create_study(sampler=ROISampler(seed=0))
    repeats = []
    for _ in range(20):
        first, second = study.ask(), study.ask()
        # The copy stays as the second worker read it, before the first had written anything.
        snapshot = copy.deepcopy(study)
        unaware = optuna.Trial(snapshot, second._trial_id)
        study.tell(first, objective(first))
        objective(unaware)
        if unaware.params == first.params:
            repeats.append(first.number)
        study.tell(second, objective(second))
    assert repeats == []
