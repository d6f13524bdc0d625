from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeResult

from optuna_roi import Strategy, minimize
from studies import ENGINES, HIMMELBLAU_MINIMA, STRATEGIES, himmelblau_at

BOX = [(-5, 5)] * 2
QUICK = Strategy(model_trials=0)


def sphere(x):
    return ((x - 1.3) ** 2).sum(axis=-1)


def rastrigin(x):
    return ((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum(axis=-1)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("budget", [1, 7, 333])
def test_the_budget_is_spent_exactly_and_inside_the_box(strategy, budget):
    seen = []
    result = minimize(
        lambda x: seen.append(x) or sphere(x), BOX, max_evals=budget, strategy=strategy
    )
    assert isinstance(result, OptimizeResult)
    assert result.nfev == len(seen) == budget
    assert np.abs(seen).max() <= 5
    assert result.fun == sphere(result.x) == min(map(sphere, seen)) == result.funl[0]
    np.testing.assert_array_equal(result.xl[0], result.x)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_it_stops_at_the_first_value_on_target(engine, strategy):
    values = []

    def logged(x):
        values.append(sphere(x))
        return values[-1]

    result = minimize(logged, BOX, target=1e-8, engine=engine, strategy=strategy, seed=0)
    assert result.success
    assert result.fun == values[-1] <= 1e-8 < min(values[:-1])


def test_a_missed_target_is_no_success():
    assert not minimize(sphere, BOX, max_evals=20, target=-1).success


@pytest.mark.parametrize("engine", ENGINES)
def test_all_optima_lists_the_global_ones_only(engine):
    def with_a_dent(x):
        return min(himmelblau_at(x), 1 + 50 * x @ x)

    result = minimize(
        with_a_dent, BOX, max_evals=8000, goal="all_optima", engine=engine, strategy=QUICK, seed=0
    )
    assert result.xl.shape == (4, 2)
    assert np.linalg.norm(result.xl[:, None] - HIMMELBLAU_MINIMA, axis=2).min(axis=0).max() < 1e-3


def test_growing_populations_solve_a_funnel():
    assert minimize(
        rastrigin, [(-5, 5)] * 5, max_evals=60_000, target=1e-8, strategy=QUICK, seed=0
    ).success


@pytest.mark.long
@pytest.mark.parametrize("dimension", [10, 30])
def test_the_thesis_method_runs_in_many_dimensions(dimension):
    box, start = [(-5, 5)] * dimension, 100 * dimension
    first = minimize(sphere, box, max_evals=start, strategy="thesis", seed=0)
    assert (
        minimize(sphere, box, max_evals=start + 1500, strategy="thesis", seed=0).fun < first.fun / 3
    )


def test_vectorized_calls_are_few_and_give_the_same_run():
    sizes = []
    options = {"max_evals": 3000, "seed": 1, "strategy": QUICK}
    together = minimize(
        lambda x: sizes.append(len(x)) or rastrigin(x), BOX, vectorized=True, **options
    )
    assert sum(sizes) == 3000 > 4 * len(sizes)
    np.testing.assert_array_equal(together.xl, minimize(rastrigin, BOX, **options).xl)


def test_nan_is_a_failure_and_exceptions_propagate():
    assert (
        minimize(lambda x: np.nan if x[0] < 0 else sphere(x), BOX, max_evals=80, seed=0).fun < 1e-4
    )
    nothing = minimize(lambda x: np.nan, BOX, max_evals=80)
    assert not nothing.success
    assert nothing.xl.shape == (0, 2)
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, BOX)


def test_scipy_bounds_a_fixed_variable_and_an_objective_that_alters_its_argument():
    def altering(x):
        x -= 1.3
        return x @ x

    result = minimize(altering, Bounds([-5, 2], [5, 2]), max_evals=40, seed=0)
    np.testing.assert_allclose(result.x, [1.3, 2], atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\] is reversed"),
        ({"bounds": [(0, np.inf)]}, r"bounds\[0\] must be finite"),
        ({"bounds": [(None, 1)]}, r"bounds\[0\] must be finite"),
        ({"bounds": []}, "bounds must be one"),
        ({"bounds": (0, 1)}, "bounds must be one"),
        ({"bounds": [(0, 1, 2)]}, "bounds must be one"),
        ({"max_evals": 0}, "max_evals must be an integer of at least 1"),
        ({"target": np.nan}, "target"),
        ({"engine": "de"}, "engine must be one of"),
        ({"fun": lambda x: x}, "one real number per point"),
        ({"fun": lambda x: (x @ x, 2 * x)}, "value and its gradient"),
        ({"fun": lambda x: None}, "one real number per point"),
        ({"fun": lambda x: 1.0, "vectorized": True}, "one real number per point"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        minimize(**{"fun": sphere, "bounds": BOX, **arguments})


@pytest.mark.parametrize("kind", [Fraction, Decimal])
def test_exact_numbers_are_taken(kind):
    result = minimize(lambda x: kind(float(x[0] - 1)) ** 2, [(-5, 5)], max_evals=30, seed=0)
    assert result.x[0] == pytest.approx(1)
