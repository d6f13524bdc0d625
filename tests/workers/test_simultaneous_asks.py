"""The race between processes, made certain: one cannot see what the other is about to choose."""

import copy

import optuna
import pytest

from optuna_roi import ROISampler
from studies import floats, himmelblau, repeats_of_live_trials, sphere


def slope(trial):
    """Models lead to its corners, where two workers are most likely to meet."""
    return float(floats(trial, 3) @ [1, -2, 3])


def write_nothing(trial):
    pass


def write_record(trial):
    assert trial.relative_params == {}


def write_one_value(trial):
    trial.suggest_float("x0", -5, 5)


def repeats_in_races(objective, begin, n_overtakers=0):
    """Race two workers at each step of a study. The second sees only what ``begin`` writes."""
    study = optuna.create_study(sampler=ROISampler(seed=0))
    repeats = []
    for step in range(20):
        study.optimize(objective, n_trials=1)
        race = copy.deepcopy(study)
        first = race.ask()
        race.optimize(objective, n_trials=n_overtakers)
        second = race.ask()
        begin(first)
        # A copy has a sampler of its own, and stays as the second worker read it.
        unaware = optuna.Trial(copy.deepcopy(race), second._trial_id)
        objective(first), objective(unaware)
        if unaware.params == first.params:
            repeats.append(step)
    return repeats


@pytest.mark.long
@pytest.mark.parametrize("objective", [sphere, himmelblau, slope])
@pytest.mark.parametrize("begin", [write_nothing, write_record, write_one_value])
def test_two_workers_that_read_the_same_history_choose_different_points(objective, begin):
    assert repeats_in_races(objective, begin) == []


@pytest.mark.long
@pytest.mark.parametrize("objective", [sphere, slope])
@pytest.mark.parametrize("n_overtakers", [1, 5], ids=["slow", "given up"])
def test_an_overtaken_worker_and_a_later_one_choose_different_points(objective, n_overtakers):
    assert repeats_in_races(objective, write_nothing, n_overtakers) == []


@pytest.mark.parametrize(
    ("n_overtakers", "has_finished", "expected"),
    [(4, False, [(0, 5)]), (5, False, []), (5, True, [(0, 6)])],
)
def test_only_the_repeat_of_a_trial_that_was_given_up_is_excused(
    n_overtakers, has_finished, expected
):
    study = optuna.create_study(sampler=ROISampler(seed=0))
    slow = study.ask()
    value = sphere(slow)
    study.optimize(sphere, n_trials=n_overtakers)
    if has_finished:
        study.tell(slow, value)
    study.enqueue_trial(slow.params)
    repeat = study.ask()
    write_record(repeat)
    study.tell(repeat, sphere(repeat))
    study.tell(slow, value, skip_if_finished=True)
    assert repeats_of_live_trials(study) == expected
