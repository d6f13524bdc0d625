"""get_optima and get_regions."""

import math

import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler, TPESampler

from optuna_roi import ROISampler, Strategy, get_optima, get_regions
from studies import (
    ENGINES,
    HIMMELBLAU_MINIMA,
    floats,
    himmelblau,
    rastrigin,
    run,
    set_constraints,
    sphere,
)

QUICK = Strategy(model_trials=0)


def minima_found(optima, radius):
    points = np.array([[optimum.params["x0"], optimum.params["x1"]] for optimum in optima])
    distances = np.linalg.norm(points[:, None] - HIMMELBLAU_MINIMA, axis=2)
    assert distances.min(axis=1).max() < radius
    return sorted(distances.argmin(axis=1))


@pytest.mark.long
@pytest.mark.parametrize("engine", ENGINES)
def test_all_four_minima_of_himmelblau(engine):
    study = run(himmelblau, 2000, engine=engine, goal="all_optima")
    optima = get_optima(study, tolerance=0.01)
    assert study.best_value < 1e-4
    assert minima_found(optima, 0.01) == [0, 1, 2, 3]
    assert len(get_optima(study)) == 4
    assert [o.value for o in optima] == sorted(o.trial.value for o in optima)
    assert all(optimum.converged and optimum.n_trials > 20 for optimum in optima)
    for optimum in optima:
        low, high = optimum.extent["x0"]
        assert low <= optimum.params["x0"] <= high < low + 6


@pytest.mark.parametrize("seed", range(3))
def test_the_hills_of_a_random_study_are_found_and_not_called_converged(seed):
    study = optuna.create_study(sampler=RandomSampler(seed=seed))
    study.optimize(himmelblau, n_trials=500)
    optima = get_optima(study)
    assert minima_found(optima, 0.8) == [0, 1, 2, 3]
    assert not any(optimum.converged for optimum in optima)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sampler", [RandomSampler, TPESampler, ROISampler])
def test_no_slope_point_is_reported_on_a_single_hill(sampler, seed):
    study = optuna.create_study(sampler=sampler(seed=seed))
    study.optimize(lambda trial: sphere(trial, 5), n_trials=150)
    assert [optimum.trial.number for optimum in get_optima(study)] == [study.best_trial.number]


def test_noise_makes_no_optima():
    noise = np.random.default_rng(0)
    study = run(lambda trial: sphere(trial, 2) + noise.normal(0, 0.3), 400)
    assert len(get_optima(study)) <= 2


@pytest.mark.long
def test_local_optima_lie_on_their_tops_and_tolerance_drops_them():
    study = run(rastrigin, 2500, strategy=QUICK)
    optima = get_optima(study)
    offsets = np.array([list(optimum.params.values()) for optimum in optima]) - 1.3
    assert len({tuple(cell) for cell in offsets.round().astype(int)}) == len(optima) > 4
    # The upper bound cuts the last dip short, so its lowest point lies on the bound.
    misses = np.abs(offsets - np.minimum(offsets.round(), 5 - 1.3)).max(axis=1)
    assert misses.max() < 0.4
    assert misses[[optimum.converged for optimum in optima]].max() < 0.03
    within = [optimum.value for optimum in get_optima(study, tolerance=0.5)]
    assert within == [o.value for o in optima if o.value <= study.best_value + 0.5]
    assert len(within) == 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("function", "most"),
    [
        (lambda x: 1.0, 1),
        (lambda x: max(x @ x, 9), 1),
        (lambda x: (x[0] - x[1]) ** 2, 2),
        (lambda x: (x[0] - 1) ** 2, 2),
        (lambda x: (np.linalg.norm(x) - 3) ** 2, 25),
    ],
    ids=["constant", "plateau", "valley", "idle parameter", "ring"],
)
def test_plateaus_and_valleys_give_few_points(function, most):
    study = run(lambda t: float(function(floats(t, 2))), 4000, goal="all_optima", strategy=QUICK)
    assert 1 <= len(get_optima(study)) <= most


def test_maximization_and_constraints():
    def objective(trial):
        value = himmelblau(trial)
        set_constraints(trial, [-trial.params["x0"]])
        return -value

    study = run(objective, 1500, goal="all_optima", strategy=QUICK, study={"direction": "maximize"})
    optima = get_optima(study, tolerance=0.01)
    assert minima_found(optima, 0.01) == [0, 3]
    assert optima[0].value >= optima[1].value > -0.01


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_each_good_model_is_reported(seed):
    def objective(trial):
        model = trial.suggest_categorical("model", ["svm", "forest"])
        if model == "svm":
            return (math.log10(trial.suggest_float("c", 1e-3, 1e3, log=True)) - 1) ** 2
        return 0.01 + abs(trial.suggest_int("depth", 1, 20) - 6) / 5

    svm, forest = get_optima(run(objective, 150, seed=seed))
    assert svm.params == {"model": "svm", "c": pytest.approx(10, rel=0.01)}
    assert forest.params == {"model": "forest", "depth": 6}
    assert svm.extent["model"] == ("svm",)


def test_optima_on_a_grid():
    def objective(trial):
        x, y = (trial.suggest_int(name, 0, 14) for name in "xy")
        return min((x - 3) ** 2 + (y - 3) ** 2, 1 + (x - 11) ** 2 + (y - 10) ** 2)

    optima = get_optima(run(objective, 200))
    assert [optimum.params for optimum in optima] == [{"x": 3, "y": 3}, {"x": 11, "y": 10}]
    assert all(optimum.converged for optimum in optima)


def test_studies_with_nothing_to_report():
    assert get_optima(optuna.create_study()) == get_regions(optuna.create_study()) == []
    assert get_optima(run(lambda trial: sphere(trial) / 0, 5, catch=(ZeroDivisionError,))) == []
    assert [optimum.value for optimum in get_optima(run(lambda trial: 3.0, 5))] == [3.0]


def test_bad_requests():
    with pytest.raises(ValueError, match="tolerance"):
        get_optima(optuna.create_study(), tolerance=-1)
    with pytest.raises(ValueError, match="best_trials"):
        get_optima(optuna.create_study(directions=["minimize"] * 2))
    with pytest.raises(TypeError, match=r"optuna\.Study"):
        get_regions("study.db")


def test_regions_are_read_from_the_trials_alone():
    study = run(himmelblau, 1400, goal="all_optima", strategy=QUICK)
    reloaded = optuna.create_study()
    reloaded.add_trials(study.trials)
    regions, values = get_regions(reloaded), [trial.value for trial in study.trials]
    numbers = [number for region in regions for number in region.trial_numbers]
    assert len(numbers) == len(set(numbers)) > 500
    assert [region.number for region in regions] == list(range(len(regions)))
    assert sum(region.status == "converged" for region in regions) >= 3
    for region in regions:
        assert (region.ended_at is None) == (region.status == "active")
        assert (region.ended_at or 1400) > region.trial_numbers[-1]
        assert region.best_trial.value == min(values[n] for n in region.trial_numbers)
        assert region.best_trial.number in region.trial_numbers


def test_a_narrow_valley_breeds_no_regions():
    def objective(trial):
        x = floats(trial, 2)
        return float(1e6 * (x[0] - 2 * x[1]) ** 2 + (x[0] + x[1] - 1) ** 2)

    study = run(objective, 600, strategy=QUICK)
    assert study.best_value < 1e-6
    assert len(get_regions(study)) <= 8
