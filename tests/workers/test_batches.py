"""Batches of ``ask`` on a grid, from the first on."""

import optuna
import pytest

from optuna_roi import ROISampler
from studies import n_distinct

ASKS = [
    lambda trial: trial.suggest_int("a", 1, 8),
    lambda trial: trial.suggest_int("b", 1, 6),
    lambda trial: ord(trial.suggest_categorical("c", list("wxyz"))),
]


def grid(trial):
    return sum(ask(trial) for ask in ASKS)


def branches(trial):
    """Three settings on one branch, and 192 on the other."""
    if trial.suggest_categorical("model", ["small", "large"]) == "small":
        return trial.suggest_int("size", 1, 3)
    return grid(trial)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("objective", "size", "allowed"),
    [
        (grid, 32, None),
        (grid, 96, None),
        (branches, 32, None),
        (grid, 32, lambda params: params["c"] != "w"),
    ],
)
def test_no_setting_repeats(objective, size, allowed, seed):
    study = optuna.create_study(sampler=ROISampler(seed=seed, allowed=allowed))
    for _ in range(2):
        batch = [study.ask() for _ in range(size)]
        for trial, value in [(trial, objective(trial)) for trial in batch]:
            study.tell(trial, value)
    assert n_distinct(study) == 2 * size


@pytest.mark.parametrize("seed", range(3))
def test_nor_if_a_batch_asks_for_one_parameter_after_the_other(seed):
    study = optuna.create_study(sampler=ROISampler(seed=seed))
    for _ in range(2):
        batch = [study.ask() for _ in range(32)]
        terms = [[ask(trial) for trial in batch] for ask in ASKS]
        for trial, *own in zip(batch, *terms, strict=True):
            study.tell(trial, sum(own))
    assert n_distinct(study) == 64
