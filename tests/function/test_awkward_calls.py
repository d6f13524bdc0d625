"""Calls that ``differential_evolution`` takes in its stride."""

import math
import sys

import numpy as np
import optuna
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from benchmarks import lampinen
from functions import BOX, QUICK, Spy, bowl
from optuna_roi import ROISampler, minimize


@pytest.mark.parametrize("options", [{"max_evals": 150}, {"maxiter": 5}])
def test_the_very_ends_are_never_tried_and_yet_reached(options):
    def function(x):
        a, b, c = x.tolist()
        return a - b + c + 0 * (math.log(a) + 1 / (3 - b) + 1 / c)

    result = minimize(function, [(0, 1), (1, 3), (0, 1)], seed=0, **options)
    np.testing.assert_allclose(result.x, [0, 3, 0], atol=1e-8)


def test_a_pole_at_the_centre_is_never_hit():
    def ring(x):
        return 1 / math.hypot(*x) + math.hypot(*x)

    limit = NonlinearConstraint(ring, 0, 100)
    assert minimize(ring, BOX, constraints=limit, max_evals=80, seed=0).fun < 2.01
    study = optuna.create_study(sampler=ROISampler(seed=0))
    study.optimize(lambda t: ring([t.suggest_float(name, -5, 5) for name in "xy"]), n_trials=80)
    assert study.best_value < 2.01


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_masked_value_is_a_failure(vectorized):
    def function(x):
        return np.ma.sqrt(x[..., 0]) + 1

    result = minimize(function, [(-1, 1)], max_evals=60, seed=0, vectorized=vectorized)
    assert result.x[0] >= 0 and 1 <= result.fun < 1.3


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6, 1e12])
def test_a_linear_equation_holds_in_any_unit(unit):
    def function(x):
        return bowl(x / unit, np.array([0.1, 0.2, 0.6]))

    balance = LinearConstraint([1, 1, -1], 0, 0)
    result = minimize(function, [(0, unit)] * 3, constraints=balance, max_evals=120, seed=0)
    assert result.success and result.nfev == 120
    np.testing.assert_allclose(result.x / unit, [0.2, 0.3, 0.5], atol=1e-4)


def test_the_corner_of_many_linear_constraints_is_reached_without_a_polish():
    case = lampinen.CASES["L1"]
    limits = case.options["constraints"]
    result = minimize(case.function, case.bounds, constraints=limits, target=-14.999, seed=0)
    assert result.success and (limits.A @ result.x <= limits.ub).all()


@pytest.mark.parametrize("options", [{}, {"maxiter": 5}, {"integrality": [1, 0]}])
def test_equal_bounds_give_that_point(options):
    result = minimize(spy := Spy(), [(2, 2), (0.1, 0.1)], **options)
    assert result.x.tolist() == [2, 0.1] and result.success and len(spy.values) == 1


def test_the_result_has_scipys_violations():
    limits = [LinearConstraint(np.eye(2), [7, -9], 9), NonlinearConstraint(sum, -20, 20)]
    result = minimize(bowl, BOX, constraints=limits, max_evals=80, seed=0)
    assert [own.round(2).tolist() for own in result.constr] == [[2, 0], [0]]
    assert result.constr_violation == result.maxcv and "constr" not in minimize(
        bowl, BOX, max_evals=1
    )


def test_more_kinds_of_seed():
    def first_value(**seed):
        return minimize(bowl, BOX, max_evals=1, **seed).fun

    assert first_value(rng=np.array([1, 2])) == first_value(rng=[1, 2]) != first_value(rng=[2, 1])
    state, values = np.random.get_state(), []
    for seed in ({"seed": np.random}, {"seed": np.random}, {}, {}):
        np.random.seed(0)
        values.append(first_value(**seed))
    np.random.set_state(state)
    assert values[0] == values[1] and values[2] != values[3]


def test_disp_needs_no_stderr(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert minimize(bowl, BOX, max_evals=30, disp=True, strategy=QUICK).nfev == 30


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are lazy from 3.14 on")
def test_a_callback_may_be_annotated_with_a_name_that_is_not_imported():
    def callback(intermediate_result: OnlyForTypeCheckers):  # noqa: F821
        return intermediate_result.nfev > 0

    assert "callback" in minimize(bowl, BOX, callback=callback).message
