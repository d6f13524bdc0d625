"""``constraints_func`` beside TPESampler's."""

import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.samplers import TPESampler

from optuna_roi import ROISampler, get_optima
from studies import BEST_IS_FEASIBLE, floats, params_of, run, sphere

# Optuna 5 deprecates the argument on its own samplers.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def bowl(trial):
    return sphere(trial, 2)


def under_the_line(trial):
    return (trial.params["x0"] + trial.params["x1"] - 1,)


@pytest.mark.skipif(not BEST_IS_FEASIBLE, reason="needs Optuna 4")
def test_best_trial_and_the_optima_are_feasible():
    study = run(bowl, 60, constraints_func=under_the_line)
    assert min(trial.value for trial in study.trials) < 1.28 <= study.best_value < 1.29
    assert under_the_line(study.best_trial)[0] <= 0
    assert [optimum.params for optimum in get_optima(study)] == [study.best_params]


def test_a_stored_study_resumes_exactly_with_a_pickled_sampler(tmp_path):
    url = f"sqlite:///{tmp_path / 'study.db'}"
    begun = run(bowl, 12, constraints_func=under_the_line, study={"storage": url})
    sampler = pickle.loads(pickle.dumps(begun.sampler))
    resumed = optuna.load_study(study_name=None, storage=url, sampler=sampler)
    resumed.optimize(bowl, n_trials=8)
    assert params_of(resumed) == params_of(run(bowl, 20, constraints_func=under_the_line))


@pytest.mark.parametrize("ending", [None, optuna.TrialPruned, ZeroDivisionError])
@pytest.mark.parametrize("constraint", [-1.0, 2.0, math.nan])
def test_a_trial_is_stored_as_tpe_stores_it(ending, constraint):
    def objective(trial):
        value = bowl(trial)
        if ending:
            raise ending
        return value

    outcomes = []
    for kind in (TPESampler, ROISampler):
        study = optuna.create_study(sampler=kind(constraints_func=lambda _: [constraint, 0]))
        try:
            error = study.optimize(objective, n_trials=1, catch=[ZeroDivisionError])
        except ValueError as raised:
            error = "NaN" in str(raised)
        trial = study.trials[0]
        outcomes.append((error, trial.state, trial.system_attrs.get("constraints", "none")))
    assert outcomes[0] == outcomes[1]


def test_the_study_goes_on_after_the_function_has_failed():
    def failing_once(trial):
        return under_the_line(trial) if trial.number != 1 else 1 / 0

    study = optuna.create_study(sampler=ROISampler(seed=0, constraints_func=failing_once))
    with pytest.raises(ZeroDivisionError):
        study.optimize(bowl, n_trials=5)
    study.optimize(bowl, n_trials=50)
    assert get_optima(study)[0].value == pytest.approx(1.28, abs=0.01)


@pytest.mark.skipif(not BEST_IS_FEASIBLE, reason="needs Optuna 4")
def test_optunas_plots_mark_the_infeasible_trials():
    study = run(bowl, 25, constraints_func=under_the_line)
    traces = {t.name: t for t in optuna.visualization.plot_optimization_history(study).data}
    infeasible = [trial.number for trial in study.trials if under_the_line(trial)[0] > 0]
    assert list(traces["Infeasible Trial"].x) == infeasible != []
    assert traces["Best Value"].y[-1] == study.best_value


@pytest.mark.skipif(not BEST_IS_FEASIBLE, reason="needs Optuna 4")
def test_the_pareto_front_is_feasible():
    def objective(trial):
        x = floats(trial, 2)
        return ((x + 1) ** 2).sum(), ((x - 2) ** 2).sum()

    several = {"directions": ["minimize"] * 2}
    study = run(objective, 50, constraints_func=under_the_line, study=several)
    assert len(study.best_trials) > 3
    assert max(under_the_line(trial)[0] for trial in study.best_trials) <= 0
    sizes = [len(trace.x) for trace in optuna.visualization.plot_pareto_front(study).data]
    n_infeasible, n_best = (
        sum(under_the_line(t)[0] > 0 for t in study.trials),
        len(study.best_trials),
    )
    assert sizes == [n_infeasible, 50 - n_infeasible - n_best, n_best]


def test_bad_functions():
    with pytest.raises(ValueError, match="constraints_func must be callable"):
        ROISampler(constraints_func=[0.0])
    with pytest.raises(TypeError, match=r"must return a sequence of numbers, not 0\.5"):
        run(bowl, 1, constraints_func=lambda trial: 0.5)


def test_one_element_arrays_are_numbers():
    study = run(sphere, 5, constraints_func=lambda trial: [np.array([-1.0]), np.array([[2]])])
    assert list(study.trials[-1].system_attrs["constraints"]) == [-1, 2]
