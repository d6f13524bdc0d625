import pickle

import numpy as np
import optuna
import pytest

from fits import DATA, TIMES, decay
from optuna_roi import ROISampler, get_optima
from studies import HIMMELBLAU_MINIMA, floats, generators_of, params_of, run

LEAST = 0.0095920


def stored(trial):
    return trial.user_attrs["residuals"]


def total(trial, residuals):
    trial.set_user_attr("residuals", np.asarray(residuals).tolist())
    return float(np.square(residuals).sum())


def roots(trial):
    x, y = floats(trial, 2)
    return total(trial, [x**2 + y - 11, x + y**2 - 7])


def fit(trial):
    x = trial.suggest_float("a", 0, 9), trial.suggest_float("k", 0.01, 9, log=True)
    return total(trial, decay(x))


def assert_all_roots(study):
    found = sorted([*own.params.values()] for own in get_optima(study, tolerance=1e-3))
    np.testing.assert_allclose(found, sorted(HIMMELBLAU_MINIMA.tolist()), atol=1e-3)


@pytest.mark.parametrize("goal", ["best", "all_optima"])
def test_every_root_is_found_and_reported(goal):
    study = run(roots, 70, goal=goal, residuals_func=stored)
    assert_all_roots(study)
    assert study.best_value < 1e-12 and "gauss_newton" in generators_of(study)


def test_a_resumed_study_is_the_same_and_stores_no_residuals(tmp_path):
    whole, storage = run(roots, 60, residuals_func=stored), f"sqlite:///{tmp_path}/study.db"
    for _ in range(12):
        sampler = pickle.loads(pickle.dumps(ROISampler(seed=0, residuals_func=stored)))
        study = optuna.create_study(
            storage=storage, study_name="fit", sampler=sampler, load_if_exists=True
        )
        study.optimize(roots, 5)
    assert params_of(study) == params_of(whole)
    long = run(lambda t: total(t, np.tile(floats(t, 2), 500)), 10, residuals_func=stored)
    assert len(str(long.trials[-1].system_attrs)) < 200


def test_workers_descend_side_by_side_past_a_trial_that_never_ends():
    study, rng = run(roots, 6, residuals_func=stored), np.random.default_rng(0)
    roots(study.ask())
    running = []
    for _ in range(130):
        while len(running) < 4:
            running.append((trial := study.ask(), roots(trial)))
        study.tell(*running.pop(rng.integers(4)))
    assert_all_roots(study)
    # Only a trial that is given up for lost, about one in twenty, has its step taken again.
    assert len({tuple(own.values()) for own in params_of(study)}) >= 0.95 * len(study.trials)


def test_older_trials_need_no_residuals():
    study = run(lambda trial: sum(own**2 for own in decay([trial.suggest_float("a", 0, 9), 9])), 5)
    study.sampler = ROISampler(seed=0, residuals_func=stored)
    study.optimize(fit, 40)
    assert study.best_value == pytest.approx(LEAST, rel=1e-4)


def test_without_residuals_the_usual_search_goes_on():
    study = run(fit, 60, residuals_func=lambda trial: stored(trial) if trial.number < 3 else None)
    assert "acquisition" in generators_of(study) and study.best_value < 2 * LEAST


def test_a_maximized_score_of_fit_will_do():
    sampler = ROISampler(seed=0, residuals_func=stored)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    study.optimize(lambda trial: 1 - fit(trial), 30)
    assert 1 - study.best_value == pytest.approx(LEAST, rel=1e-4)


def test_the_objective_outranks_the_residuals():
    def penalised(trial):
        return fit(trial) + 10 * (trial.params["a"] - 1) ** 2

    assert run(penalised, 80, residuals_func=stored).best_params["a"] == pytest.approx(1.2, abs=0.1)


def test_choices_and_conditions_are_searched_too():
    def objective(trial):
        height = trial.suggest_float("a", 0, 9)
        if trial.suggest_categorical("model", ["line", "decay"]) == "line":
            return total(trial, height + trial.suggest_float("slope", -1, 1) * TIMES - DATA)
        return total(trial, decay([height, trial.suggest_float("k", 0, 9)]))

    assert run(objective, 80, residuals_func=stored).best_value == pytest.approx(LEAST, rel=1e-3)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_fixed_parameter_does_not_hold_up_the_others():
    sampler = ROISampler(seed=0, residuals_func=stored)
    study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler({"x0": 1.0}, sampler))
    study.optimize(lambda trial: total(trial, np.cumsum(floats(trial, 4)) - 2), 30)
    assert study.best_value == pytest.approx(1.0)


@pytest.mark.parametrize("obstacle", ["noise", "constraint"])
def test_where_descents_fail_the_other_generators_take_over(obstacle):
    rng, options = np.random.default_rng(0), {}
    if obstacle == "constraint":
        options["constraints_func"] = lambda trial: [trial.params["a"] - 1.5]

    def objective(trial):
        fit(trial)
        return total(trial, stored(trial) + rng.normal(0, 0.05 * (obstacle == "noise"), 40))

    study = run(objective, 90, residuals_func=stored, **options)
    assert list(generators_of(study)).count("gauss_newton") < 40


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda trial: trial.user_attrs["misspelt"], KeyError, "misspelt"),
        (lambda trial: "many", ValueError, "residuals_func must return a flat"),
        (lambda trial: [1.0] * (1 + trial.number), ValueError, "2 residuals, but 1 before"),
    ],
)
def test_a_faulty_function_raises_and_the_trial_is_kept(function, error, message):
    study = optuna.create_study(sampler=ROISampler(residuals_func=function))
    with pytest.raises(error, match=message):
        study.optimize(fit, 5)
    assert study.trials[-1].value > 0


def test_unsuitable_studies_are_refused():
    with pytest.raises(ValueError, match="residuals_func must be callable"):
        ROISampler(residuals_func=[1.0])
    with pytest.raises(ValueError, match="residuals_func needs a strategy"):
        ROISampler(residuals_func=stored, strategy="thesis")
    sampler = ROISampler(residuals_func=stored)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    with pytest.raises(ValueError, match="one objective"):
        study.optimize(lambda trial: (fit(trial), 0), 2)
