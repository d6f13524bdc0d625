"""Every kind of search space."""

import math

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution

from optuna_roi import ROISampler, Strategy
from studies import ENGINES, STRATEGIES, column, floats, mixed, n_distinct, params_of, run, sphere

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.long
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_engine_and_strategy_optimizes_a_mixed_space(engine, strategy):
    study = run(mixed, 100 if strategy == "default" else 900, engine=engine, strategy=strategy)
    assert study.best_params["model"] == "tree"
    assert study.best_value < 0.3


def test_grids_are_respected_and_an_inner_optimum_leaves_the_bounds_alone():
    def objective(trial):
        return (
            (trial.suggest_int("small", 0, 15) - 6) ** 2 / 20
            + trial.suggest_int("two", 1, 2)
            + (trial.suggest_float("stepped", -1, 1, step=0.25) - 0.5) ** 2
            + math.log(trial.suggest_int("log_int", 1, 1000, log=True) / 30) ** 2
            + math.log10(trial.suggest_float("log", 1e-8, 1, log=True) / 1e-3) ** 2
        )

    study = run(objective, 150)
    assert set(column(study, "stepped")) <= set(np.linspace(-1, 1, 9))
    assert all(type(p["log_int"]) is int and 1 <= p["log_int"] <= 1000 for p in params_of(study))
    assert np.isin(column(study, "small"), [0, 15]).mean() < 0.2
    assert (np.abs(np.log10(column(study, "log")) + 4) > 3.999).mean() < 0.1
    assert [study.best_params[name] for name in ("small", "two", "stepped")] == [6, 1, 0.5]
    assert study.best_value < 1.01


def test_an_optimum_on_the_bounds_is_reached_to_a_hair():
    def objective(trial):
        return trial.suggest_float("a", 1e-5, 0.3, log=True) - trial.suggest_float("b", -0.1, 0.7)

    assert run(objective, 60).best_params == pytest.approx({"a": 1e-5, "b": 0.7}, rel=1e-12)


@pytest.mark.long
@pytest.mark.parametrize("engine", ENGINES)
def test_the_one_good_choice_dominates_late_trials(engine):
    def objective(trial):
        return sphere(trial) + 10 * (trial.suggest_categorical("c", list("abcde")) != "d")

    assert (column(run(objective, 150, engine=engine), "c")[-50:] == "d").mean() > 0.5


def test_integers_switched_on_by_a_count_are_optimized():
    def objective(trial):
        n = trial.suggest_int("n", 3, 5)
        return sum(abs(trial.suggest_int(f"units{i}", 0, 40) - 29) - 10 for i in range(n))

    study = run(objective, 200)
    assert study.best_params["n"] == 5
    assert study.best_value <= -46


def test_each_models_own_parameters_are_optimized():
    def objective(trial):
        model = trial.suggest_categorical("model", ["a", "b", "c"])
        x = np.array([trial.suggest_float(f"{model}{i}", 0, 1) for i in range(3)])
        return ((x - 0.8) ** 2).sum() + {"a": 0.3, "b": 0, "c": 0.5}[model]

    studies = [run(objective, 150, seed=seed, until=1e-4) for seed in range(3)]
    assert np.median([study.best_value for study in studies]) < 1e-4


def test_a_bound_that_depends_on_another_parameter():
    def objective(trial):
        low = trial.suggest_float("low", 0, 10)
        return (low - 2) ** 2 + (trial.suggest_float("high", low, 10) - 7) ** 2

    study = run(objective, 100)
    assert all(params["high"] >= params["low"] for params in params_of(study))
    assert study.best_value < 1e-4


def test_earlier_trials_count_after_a_range_is_widened():
    def objective(trial):
        return float(((floats(trial, 2, high=5 if trial.number < 10 else 50) - 1.3) ** 2).sum())

    study = run(objective, 20)
    assert study.best_value < 1e-3


def test_the_search_leaves_a_part_that_was_cut_off():
    def objective(trial):
        x = floats(trial, 2, low=-5 if trial.number < 40 else 2)
        return float(min(((x + 3) ** 2).sum(), 1 + ((x - 4) ** 2).sum()))

    study = run(objective, 120)
    assert min(trial.value for trial in study.trials[40:]) < 1.001


@pytest.mark.parametrize("strategy", ["default", "single", Strategy(model_trials=0)], ids=str)
@pytest.mark.parametrize(("side", "n_trials", "distinct"), [(20, 100, 100), (3, 30, 9)])
def test_a_grid_point_is_repeated_only_when_none_is_left(strategy, side, n_trials, distinct):
    def objective(trial):
        return sum((trial.suggest_int(name, 1, side) - 2) ** 2 for name in "xy")

    assert n_distinct(run(objective, n_trials, strategy=strategy)) == distinct


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("objective", "best"),
    [
        (lambda trial: abs(trial.suggest_float("x", -1, 3)), 0),
        (lambda trial: trial.suggest_categorical("c", [3, 1, 2]), 1),
        (lambda trial: trial.suggest_int("i", 4, 4) + trial.suggest_categorical("c", [1]), 5),
        (lambda trial: 7, 7),
    ],
    ids=["one float", "one choice", "single-valued", "no parameter"],
)
def test_degenerate_spaces(strategy, objective, best):
    assert run(objective, 250, strategy=strategy).best_value == pytest.approx(best, abs=0.02)


def test_a_hundred_parameters():
    study = run(lambda trial: sphere(trial, 100), 120)
    assert study.best_value < 0.9 * min(trial.value for trial in study.trials[:20])


def test_an_added_trial_may_give_a_name_another_kind():
    study = run(sphere, 20)
    distributions = {"x0": CategoricalDistribution(["a", "b"]), "x1": FloatDistribution(-5, 5)}
    params = {"x0": "a", "x1": 0.0}
    study.add_trial(optuna.create_trial(params=params, distributions=distributions, value=50.0))
    follow_up = optuna.create_study(sampler=ROISampler(seed=0))
    follow_up.add_trials(study.trials[-1:] + study.trials[:-1])
    follow_up.optimize(lambda t: (t.suggest_float("x1", -5, 5) - 1) ** 2, n_trials=5)
    assert len(follow_up.get_trials(states=[optuna.trial.TrialState.COMPLETE])) == 26


def test_an_infinite_range_is_refused_by_name():
    with pytest.raises(ValueError, match="finite range for 'x'"):
        run(lambda trial: trial.suggest_float("x", 0, math.inf), 1)


@pytest.mark.parametrize("seed", range(3))
def test_points_that_round_to_one_float_are_not_both_tried(seed):
    def objective(trial):
        # Floats this large are 1e-7 apart, which is coarser than the last steps to a top.
        return float(((floats(trial, 2, 1e9, 1e9 + 1) - 1e9 - 0.3) ** 2).sum())

    study = run(objective, 60, seed=seed)
    assert study.best_value < 1e-12 and n_distinct(study) == 60
