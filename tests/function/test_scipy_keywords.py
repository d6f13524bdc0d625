"""The keywords that only ``differential_evolution`` has."""

import functools
import inspect

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import differential_evolution, rosen

from benchmarks import lampinen, scipy_calls
from functions import BOX, Spy, bowl
from optuna_roi import minimize


def test_every_keyword_is_taken_with_its_default():
    defaults = {
        name: parameter.default
        for name, parameter in inspect.signature(differential_evolution).parameters.items()
        if parameter.default is not parameter.empty
    }
    assert "popsize" in defaults
    result = minimize(bowl, BOX, **defaults | {"args": (1.3, 5.0), "seed": 0})
    assert result.success and result.fun == pytest.approx(5) and "tol" in result.message
    assert result.population.shape == (30, 2) and result.population_energies[0] == result.fun


@pytest.mark.long
@pytest.mark.parametrize("name", ["decay", "likelihood", "constrained"])
def test_a_call_ends_as_well_with_fewer_evaluations(name):
    (ours, our_count), (theirs, their_count) = scipy_calls.run_both((name, 0))
    assert ours.success and ours.fun <= theirs.fun + 1e-6 and ours.nfev == our_count < their_count


@pytest.mark.long
@pytest.mark.parametrize("name", ["L3", "L6", "L8", "L9"])
def test_lampinens_problems(name):
    case = lampinen.CASES[name]
    assert case.is_solved(minimize(case.function, case.bounds, seed=0, **case.options))


@pytest.mark.long
def test_lampinens_first_problem_is_mostly_solved():
    """With its small population, about one run in four ends on a local optimum."""
    case = lampinen.CASES["L1"]
    results = [minimize(case.function, case.bounds, seed=seed, **case.options) for seed in range(5)]
    assert sum(map(case.is_solved, results)) >= 3


@pytest.mark.parametrize(
    ("options", "budget"),
    [
        ({"maxiter": 3, "popsize": 4}, 32),
        ({"maxiter": 0, "popsize": 1}, 5),
        ({"maxiter": 2.0, "popsize": 3, "init": "sobol"}, 24),
        ({"maxiter": 1, "init": np.linspace([-1, 0], [1, 1], 7)}, 14),
        ({"maxiter": 100, "max_evals": 20}, 20),
    ],
)
def test_maxiter_and_popsize_set_the_budget(options, budget):
    result = minimize(spy := Spy(rosen), BOX, seed=0, polish=False, tol=0, **options)
    assert result.nfev == len(spy.values) == budget and result.nit <= options["maxiter"]
    assert not result.success and "budget" in result.message


@pytest.mark.long
def test_a_looser_tolerance_ends_sooner():
    runs = [{"tol": 1e-9}, {"tol": 0.01}, {"tol": 0, "atol": 10}]
    counts = [minimize(bowl, BOX, (1.3, 1.0), seed=0, **options).nfev for options in runs]
    assert counts[0] > counts[1] > counts[2]


def test_init_is_tried_first_after_x0_and_clipped():
    init = [[0.1, 1 / 3], [9, 0], [1, 2], [-2, 1], [3, 3]]
    minimize(spy := Spy(), BOX, x0=[[4, 4]], init=init, maxiter=3, seed=0)
    assert np.array(spy.points[:6]).tolist() == [[4, 4], [0.1, 1 / 3], [5, 0], *init[2:]]


def test_polish_descends_from_a_short_search_and_keeps_to_max_evals():
    call = functools.partial(minimize, rosen, [(-2, 2)] * 4, maxiter=1, popsize=2, seed=0)
    assert call(polish=False).fun > 1 and call().fun < 1e-9 and np.abs(call().jac).max() < 1e-3
    assert call(max_evals=50).nfev <= 50


def test_a_polish_of_the_users_own_is_called_and_whole_numbers_stay_whole():
    polish = functools.partial(scipy.optimize.minimize, method="Powell")
    spy, options = Spy(), {"maxiter": 0, "popsize": 1, "integrality": [1, 0], "seed": 0}
    result = minimize(spy, BOX, polish=polish, **options)
    assert result.x[1] == pytest.approx(1.3, abs=1e-4) and result.nfev == len(spy.values)
    assert all(x[0] % 1 == 0 for x in spy.points)


@pytest.mark.long
def test_with_their_keywords_a_vectorized_function_gets_columns():
    result = minimize(rosen, [(0, 2)] * 3, vectorized=True, updating="deferred", tol=1, seed=0)
    assert result.fun < 1e-9


@pytest.mark.parametrize("strategy", ["rand2exp", lambda *args, **options: 1 / 0])
def test_what_only_steers_their_steps_has_no_effect(strategy):
    call = functools.partial(minimize, bowl, BOX, maxiter=2, popsize=4, seed=0)
    assert call().fun == call(strategy=strategy, mutation=0.9, recombination=0.1).fun


@pytest.mark.parametrize(
    "options",
    [
        {"maxiter": -1},
        {"popsize": 1.5},
        {"tol": "small"},
        {"mutation": (0.5, 2)},
        {"recombination": "high"},
        {"updating": "later"},
        {"init": "grid"},
        {"init": np.zeros((6, 3))},
        {"strategy": "best3bin"},
    ],
)
def test_bad_values_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        minimize(bowl, BOX, **options)


def test_an_unknown_keyword_is_named():
    with pytest.raises(TypeError, match=r"unexpected.*'budget'"):
        minimize(bowl, BOX, popsize=5, budget=3)


@pytest.mark.parametrize(("keywords", "size"), [({}, 30), ({"popsize": 4}, 8)])
def test_a_callback_sees_what_scipys_does(keywords, size):
    values, seen = [], []

    def function(x):
        values.append(float(x @ x))
        return values[-1]

    def callback(intermediate_result):
        seen.append(intermediate_result)
        assert intermediate_result.population_energies.tolist() == sorted(values)[:size]

    minimize(function, [(-5, 5)] * 2, callback=callback, max_evals=80, rng=0, **keywords)
    last = seen[-1]
    assert (last.success, last.message) == (True, "in progress")
    assert last.population.shape[1] == 2 and (last.population[0] == last.x).all()


@pytest.mark.parametrize("others", [{}, {"polish": False}, {"x0": [1, 1]}, {"max_evals": 30}])
def test_every_row_of_init_is_tried(others):
    init, tried = np.linspace([5, 4], [0.5, 0.25], 30), []

    def function(x):
        tried.append(x.tolist())
        return float(x @ x)

    result = minimize(function, [(-6, 6)] * 2, init=init, maxiter=0, rng=0, **others)
    assert all(row in tried for row in init.tolist()) and result.fun <= 0.3125


@pytest.mark.parametrize(
    "options",
    [
        {"recombination": 1.2},
        {"recombination": -1},
        {"mutation": (0.5, 1, 1.5)},
        {"tol": np.array(0.01), "atol": np.array([0.0])},
        {"maxiter": np.array(3), "popsize": np.array(4)},
        {"workers": np.array(1)},
    ],
    ids=str,
)
def test_what_scipy_takes_is_taken(options):
    plain, arguments = {"maxiter": 3, "popsize": 4, "seed": 0}, (bowl, BOX)
    assert differential_evolution(*arguments, **plain | options).nfev
    result, expected = minimize(*arguments, **plain | options), minimize(*arguments, **plain)
    assert (result.fun, result.nfev) == (expected.fun, expected.nfev)
