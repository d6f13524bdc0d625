"""``allowed``, ``prior`` and ``source_trials``."""

import math
import pickle
import warnings

import numpy as np
import optuna
import pytest
from optuna.samplers import PartialFixedSampler, RandomSampler, TPESampler

from optuna_roi import ROISampler, get_optima
from studies import ENGINES, STRATEGIES, floats, mixed, n_distinct, params_of, run, sphere

TWO = {"directions": ["minimize"] * 2}


def below_the_diagonal(params):
    return params["x0"] + params["x1"] < 1


def two_bowls(trial):
    x = floats(trial, 3)
    return float((x - 1) @ (x - 1)), float((x + 1) @ (x + 1))


def source_of(objective, n_trials=60, sampler=RandomSampler, **options):
    study = optuna.create_study(sampler=sampler(seed=1), **options)
    study.optimize(objective, n_trials=n_trials)
    return study.trials


@pytest.mark.parametrize(
    "options", [*({"strategy": s} for s in STRATEGIES), *({"engine": e} for e in ENGINES[1:])]
)
def test_no_refused_setting_is_suggested(options):
    study = run(sphere, 70, allowed=below_the_diagonal, **options)
    assert all(map(below_the_diagonal, params_of(study)[1:])) and n_distinct(study) == 70
    if "strategy" not in options:
        assert min(trial.value for trial in study.trials[1:]) < 1.28 + 0.1


def test_one_setting_in_a_thousand_is_enough():
    def allowed(params):
        return all(1 <= value <= 2 for value in params.values())

    study = run(sphere, 40, allowed=allowed)
    assert all(map(allowed, params_of(study)[1:])) and study.best_value < 1e-3


def test_screening_and_learnt_scales_keep_to_the_rule():
    def objective(trial):
        return (math.log10(floats(trial, 16, 1e-6, 1)[0]) + 3) ** 2

    def allowed(params):
        return params["x0"] > 0.002 and params["x5"] < params["x6"]

    study = run(objective, 90, allowed=allowed)
    assert all(map(allowed, params_of(study)[1:])) and study.best_value < 0.2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "allowed",
    [
        lambda p: p["model"] != "tree" or p["share"] * p["depth"] > 3,
        lambda p: p.get("share", 1) > 0.6 and p["depth"] != 4,
    ],
)
def test_a_conditional_space(allowed, seed):
    study = run(mixed, 50, seed=seed, allowed=allowed)
    complete = [trial.params for trial in study.trials[1:] if trial.values]
    assert all(map(allowed, complete)) and len(complete) >= 47
    assert any("share" in params for params in complete)


def test_ranges_that_depend_on_others_and_constants_are_seen_as_the_objective_sees_them():
    def objective(trial):
        high = trial.suggest_int("high", 2, 30) + trial.suggest_int("zero", 0, 0)
        return abs(trial.suggest_int("low", 0, high) - 7) + high / 10

    def allowed(params):
        return (params["high"] + params["low"]) % 3 == params["zero"]

    assert all(map(allowed, params_of(run(objective, 50, allowed=allowed))[1:]))


def test_a_grid_that_is_used_up_repeats_allowed_settings():
    study = run(lambda t: t.suggest_int("n", 0, 9), 12, allowed=lambda params: params["n"] % 4 == 1)
    assert {params["n"] for params in params_of(study)[1:]} == {1, 5, 9}


def test_enqueued_and_fixed_values_run_as_they_are():
    study = run(sphere, 5, allowed=below_the_diagonal)
    study.enqueue_trial({"x0": 4.0, "x1": 4.0})
    study.enqueue_trial({"x0": 4.5})
    study.optimize(sphere, n_trials=2)
    study.sampler = PartialFixedSampler({"x1": 3.0}, study.sampler)
    study.optimize(sphere, n_trials=8)
    forced, *others = params_of(study)[5:]
    assert (forced["x0"], forced["x1"], others[0]["x0"]) == (4, 4, 4.5)
    assert all(map(below_the_diagonal, others))


def test_trials_that_start_before_the_first_has_ended_keep_to_the_rule():
    study = optuna.create_study(sampler=ROISampler(seed=0, allowed=lambda p: p["x1"] < p["x0"] - 5))
    points = np.array([floats(study.ask(), 2) for _ in range(8)])
    assert (np.diff(points[1:]) < -5).all() and len(np.unique(points, axis=0)) == 8


def test_if_nothing_is_allowed_the_error_says_so():
    with pytest.raises(ValueError, match=r"allowed refused all of .* 'x0', 'x1', 'x2'"):
        run(sphere, 2, allowed=lambda params: False)


@pytest.mark.parametrize("after", [0, 100])
@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyError("mine")])
def test_an_exception_in_the_function_reaches_the_user(error, after):
    calls = []

    def allowed(params):
        calls.append(np.geterr()["divide"] == "raise")
        if len(calls) == after + 1:
            raise error
        return True

    with pytest.raises(type(error)) as caught:
        run(sphere, 60, allowed=allowed)
    assert caught.value is error and not any(calls)


def test_a_misspelt_name_is_not_taken_for_a_conditional_one():
    with pytest.raises(KeyError, match="X0"):
        run(sphere, 3, allowed=lambda params: params["X0"] > 0)


def test_a_prior_is_tried_first():
    prior = {"rate": 3e-3, "depth": (2, 6), "model": ["tree", None], "share": 0.25}
    study = run(mixed, 25, prior=prior)
    assert study.trials[0].params == {"rate": 3e-3, "depth": 4, "model": "tree", "share": 0.25}
    assert study.best_value < 0.05


def test_a_good_prior_helps_and_a_bad_one_is_outgrown():
    def median_best(n_trials, guess):
        prior = guess and {f"x{axis}": guess for axis in range(6)}
        studies = (run(lambda t: sphere(t, 6), n_trials, seed=s, prior=prior) for s in range(3))
        return np.median([study.best_value for study in studies])

    assert median_best(8, (0.0, 2.0)) < median_best(8, None) / 3
    assert median_best(60, -4.5) < 1e-3


@pytest.mark.parametrize(
    "prior",
    [
        {"rate": 2.0},
        {"rate": "low"},
        {"rate": math.nan},
        {"depth": (0, 4)},
        {"depth": (6, 2)},
        {"model": "forest"},
        {"model": ["tree", "forest"]},
        {"model": []},
    ],
)
def test_a_prior_outside_its_range_is_named(prior):
    with pytest.raises(ValueError, match=f"prior of '{next(iter(prior))}'"):
        run(mixed, 3, prior=prior)
    study = run(mixed, 3)
    study.sampler = ROISampler(prior=prior)
    with pytest.raises(ValueError, match=f"prior of '{next(iter(prior))}'"):
        study.optimize(mixed, n_trials=1)


def test_an_unused_name_gets_one_warning_and_a_conditional_one_none():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(mixed, 30, prior={"rat": 0.1, "share": 0.5, "model": "linear"})
    assert [str(own.message) for own in caught] == [
        "prior names 'rat', which no trial has used so far."
    ]


def test_only_the_order_of_the_source_counts_in_this_studys_direction():
    plain = run(sphere, 12, source_trials=source_of(sphere))
    source = source_of(lambda trial: -1e6 * math.exp(sphere(trial)) + 7)
    maximize = {"direction": "maximize"}
    other = run(lambda trial: -sphere(trial), 12, source_trials=iter(source), study=maximize)
    assert params_of(plain) == params_of(other) and len(other.trials) == 12
    assert other.trials[0].params == max(source, key=lambda trial: trial.value).params
    assert [optimum.trial.number for optimum in get_optima(other)] == [other.best_trial.number]


def test_a_source_that_only_overlaps_helps_and_a_misleading_one_is_outgrown():
    def old(trial):
        trial.suggest_categorical("gone", ["a", "b"])
        return float(((floats(trial, 5, -10, 3) - 1.5) ** 2).sum())

    def median_best(n_trials, source):
        studies = (
            run(lambda t: sphere(t, 6), n_trials, seed=s, source_trials=source) for s in range(3)
        )
        return np.median([study.best_value for study in studies])

    assert median_best(8, source_of(old, 100, TPESampler)) < median_best(8, None)
    assert median_best(60, source_of(lambda trial: -sphere(trial, 6))) < 1e-3


@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize(
    "old", [lambda t: t.suggest_float("other", 0, 1), lambda t: sphere(t) * math.nan, lambda t: 1]
)
def test_a_source_with_nothing_to_say_does_no_harm(old):
    assert run(sphere, 30, source_trials=source_of(old, 10)).best_value < 1e-3


@pytest.mark.parametrize(("objective", "options"), [(sphere, {}), (two_bowls, TWO)])
def test_all_three_work_together_on_resume_in_a_pickle_and_with_threads(objective, options):
    known = {
        "allowed": below_the_diagonal,
        "prior": {"x2": (0, 2)},
        "source_trials": source_of(objective, **options),
    }
    unbroken, study = run(objective, 24, study=options, **known), optuna.create_study(**options)
    study.add_trials(unbroken.trials[:2])
    for _ in range(2):
        study.sampler = pickle.loads(pickle.dumps(unbroken.sampler))
        study.optimize(objective, n_trials=11)
    assert params_of(study) == params_of(unbroken)
    study.optimize(objective, n_trials=16, n_jobs=4)
    assert all(map(below_the_diagonal, params_of(study)[1:])) and n_distinct(study) == 40
    study.sampler = ROISampler()
    study.optimize(objective, n_trials=3)
    assert all(trial.values for trial in study.trials)


def test_bad_arguments():
    for name, value in [
        ("allowed", True),
        ("prior", [1]),
        ("source_trials", optuna.create_study()),
    ]:
        with pytest.raises(ValueError, match=f"^{name} must"):
            ROISampler(**{name: value})
    with pytest.raises(ValueError, match="has 2 values, but this study has 1"):
        run(sphere, 1, source_trials=source_of(two_bowls, 3, **TWO))
