"""Short, ordinary studies, whose optima must be neither invented nor missed."""

import math

import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler, TPESampler

from optuna_roi import get_optima
from studies import HIMMELBLAU_MINIMA, floats, himmelblau, run, sphere

IDLE = ("share", "rate", "count", "kind")


def ask_idle(trial):
    trial.suggest_float("share", 0, 1)
    trial.suggest_float("rate", 1e-4, 1, log=True)
    trial.suggest_int("count", 1, 10)
    trial.suggest_categorical("kind", ["a", "b", "c"])


def bowl(trial, dimension):
    return float((floats(trial, dimension, -10, 10) ** 2).sum())


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("dimension", [1, 2, 4])
def test_a_bowl_has_one_converged_optimum_with_no_doubt_about_its_value(dimension, seed):
    (optimum,) = get_optima(run(lambda trial: bowl(trial, dimension), 100, seed=seed))
    assert optimum.converged and optimum.free_params == ()
    assert (optimum.expected_value, optimum.uncertainty) == (optimum.value, 0)


@pytest.mark.parametrize("seed", range(8))
def test_a_short_parabola_has_one(seed):
    study = run(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, 30, seed=seed)
    assert len(get_optima(study)) == 1


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_choices_that_do_nothing_part_nothing_and_are_named(seed):
    def objective(trial):
        trial.suggest_categorical("three", ["a", "b", "c"])
        trial.suggest_categorical("two", [False, True])
        return sphere(trial, 2)

    (optimum,) = get_optima(run(objective, 200, seed=seed))
    assert optimum.free_params == ("three", "two")


@pytest.mark.long
@pytest.mark.parametrize("first", [0, 1])
def test_a_sum_of_switches_has_one(first):
    def objective(trial):
        return sum(
            k * trial.suggest_categorical(f"s{k}", [False, True]) for k in range(first, first + 20)
        )

    (optimum,) = get_optima(run(objective, 300, seed=first))
    assert optimum.value == 0 and optimum.free_params == ("s0",) * (first == 0)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_a_flat_top_is_no_optimum(seed):
    study = run(lambda trial: min(1, float(((floats(trial, 2) - 2) ** 2).sum())), 300, seed=seed)
    (optimum,) = get_optima(study)
    assert optimum.value < 1e-6


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_the_readmes_example_finds_all_four_minima(seed):
    optima = get_optima(run(himmelblau, 200, seed=seed))
    points = np.array([list(optimum.params.values()) for optimum in optima])
    distances = np.linalg.norm(points[:, None] - HIMMELBLAU_MINIMA, axis=2)
    assert len(optima) == 4 and distances.min(axis=0).max() < 0.1


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_mirror_images_are_both_found_among_idle_parameters(seed):
    def objective(trial):
        x, y = floats(trial, 2)
        ask_idle(trial)
        return (x * x - 9) ** 2 / 30 + (y - 1) ** 2

    optima = get_optima(run(objective, 100, seed=seed, goal="all_optima"))
    assert sorted(round(optimum.params["x0"]) for optimum in optima) == [-3, 3]
    # One that no trial has taken near both its ends is not named.
    assert all({*IDLE} >= {*own.free_params} and len(own.free_params) >= 3 for own in optima)


def test_every_hill_is_climbed_whatever_its_height():
    def objective(trial):
        x, y = floats(trial, 2)
        return min(
            3 * k + (x - c) ** 2 + (y - c * (-1) ** k) ** 2 for k, c in enumerate([-3, 3, 3])
        )

    optima = get_optima(run(objective, 150, goal="local_optima"))
    assert [optimum.value for optimum in optima] == pytest.approx([0, 3, 6], abs=0.02)


@pytest.mark.parametrize("sampler", [RandomSampler, TPESampler])
def test_idle_parameters_are_found_in_the_study_of_any_sampler(sampler):
    study = optuna.create_study(sampler=sampler(seed=0))
    study.optimize(lambda trial: ask_idle(trial) or sphere(trial, 2), n_trials=120)
    (optimum,) = get_optima(study)
    # TPE never tries a low rate here, so nothing shows that it is harmless.
    has_low_rate = min(trial.params["rate"] for trial in study.trials) < 4e-4
    assert optimum.free_params == tuple(own for own in IDLE if own != "rate" or has_low_rate)
    assert optimum.expected_value == optimum.value


@pytest.mark.long
@pytest.mark.parametrize("sign", [1, -1])
def test_under_noise_the_expected_value_sees_through_luck(sign):
    noise = np.random.default_rng(0)
    direction = {"direction": "minimize" if sign > 0 else "maximize"}
    study = run(lambda trial: sign * (sphere(trial, 2) + noise.normal()), 150, study=direction)
    (luckiest,), (pick,) = get_optima(study), get_optima(study, by="expected")
    assert luckiest.trial.number == study.best_trial.number and sign * luckiest.value < -1.5
    assert sign * pick.expected_value <= sign * luckiest.expected_value
    for optimum in (luckiest, pick):
        truth = sign * math.dist(optimum.params.values(), (1.3, 1.3)) ** 2
        assert abs(optimum.expected_value - truth) < 3 * optimum.uncertainty < 1.5


def test_a_hill_with_the_wrong_choice_is_no_optimum():
    noise = np.random.default_rng(0)

    def objective(trial):
        trial.suggest_categorical("kind", ["a", "b", "c"])
        value, is_left = himmelblau(trial), trial.params["x0"] < 0
        is_wrong = trial.suggest_categorical("left", [False, True]) != is_left
        return value + 25 * is_wrong + noise.normal(0, 2)

    optima = get_optima(run(objective, 150, goal="all_optima"))
    assert [o.params["left"] == (o.params["x0"] < 0) for o in optima] == [True] * 4


def test_a_rough_but_repeatable_objective_is_not_called_noisy():
    def objective(trial):
        x = floats(trial, 2)
        return float((x**2 + 3 * np.sin(25 * x)).sum())

    best = get_optima(run(objective, 200), by="expected")[0]
    assert (best.expected_value, best.uncertainty) == (best.value, 0)


def test_an_unknown_order_is_refused():
    with pytest.raises(ValueError, match="by must be one of 'observed', 'expected'"):
        get_optima(optuna.create_study(), by="best")


@pytest.mark.long
def test_a_parameter_may_be_free_on_one_hill_only():
    def objective(trial):
        x, y = floats(trial, 2)
        return min((x + 3) ** 2, 0.5 + (x - 3) ** 2 + (y - 1) ** 2)

    reports = [get_optima(run(objective, 150, seed=s, goal="local_optima")) for s in range(5)]
    assert [len(report) for report in reports] == [2] * 5
    ridge, well = reports[0]
    assert (ridge.free_params, well.free_params) == (("x1",), ())
    assert all(well.free_params == () and "x0" not in ridge.free_params for ridge, well in reports)
    # In about one run of three, the model is too rough along the ridge to say so.
    assert sum(ridge.free_params == ("x1",) for ridge, _ in reports) >= 3
