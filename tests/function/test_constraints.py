import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from functions import BOX, QUICK, Spy, bowl
from optuna_roi import minimize
from studies import HIMMELBLAU_MINIMA, himmelblau_at

DISC = NonlinearConstraint(lambda x: x @ x, 0, 1)
FEW = {"max_evals": 100, "seed": 0}


# The bowl's bottom, (1.3, 1.3), is cut off in each.
@pytest.mark.parametrize(
    ("constraints", "best"),
    [
        (LinearConstraint([1, 1], ub=1), [0.5, 0.5]),
        (LinearConstraint(csr_array([[1.0, 1.0]]), lb=4), [2, 2]),
        (LinearConstraint([1, 2], 1, 1), [0.72, 0.14]),
        (DISC, [0.5**0.5] * 2),
        (Bounds([2, -1], [3, 1]), [2, 1]),
        ([DISC, Bounds(-np.inf, [0.6, np.inf])], [0.6, 0.8]),
        (NonlinearConstraint(lambda x: np.nan if x[0] > 1 else 0, 0, 1), [1, 1.3]),
    ],
)
def test_the_best_feasible_point_is_found(constraints, best):
    result = minimize(bowl, BOX, constraints=constraints, max_evals=2500, seed=0, strategy=QUICK)
    np.testing.assert_allclose(result.x, best, atol=2e-3)
    assert result.success and result.maxcv == 0


def test_models_find_the_edge_in_few_evaluations_and_fun_sees_only_feasible_points():
    result = minimize(spy := Spy(), BOX, constraints=DISC, **FEW)
    assert result.fun == pytest.approx(2 * (1.3 - 0.5**0.5) ** 2, abs=2e-3)
    assert max(x @ x for x in spy.points) <= 1
    assert result.nfev == len(spy.points) < 100


def test_with_no_feasible_point_the_result_says_so():
    beyond = LinearConstraint([1, 1], lb=12)
    result = minimize(spy := Spy(), BOX, constraints=beyond, max_evals=60, seed=0)
    assert not result.success and "No point met the constraints" in result.message
    assert result.maxcv == pytest.approx(12 - result.x.sum()) == pytest.approx(2, abs=0.05)
    assert (result.fun, result.nfev, spy.points, result.xl.shape) == (np.inf, 0, [], (0, 2))


def test_only_feasible_optima_are_listed():
    options = {"goal": "all_optima", "max_evals": 4000, "seed": 0, "strategy": QUICK}
    result = minimize(himmelblau_at, BOX, constraints=LinearConstraint([0, 1], lb=0), **options)
    found = sorted(result.xl.tolist(), reverse=True)
    np.testing.assert_allclose(found, HIMMELBLAU_MINIMA[:2], atol=1e-3)


def test_a_knapsack_of_whole_numbers():
    worth, weight = np.array([10, 13, 7]), LinearConstraint([3, 4, 2], ub=9)
    result = minimize(lambda x: -worth @ x, [(0, 3)] * 3, constraints=weight, integrality=True)
    assert (result.x.tolist(), result.fun) == ([1, 0, 3], -31)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"type": "ineq", "fun": sum}, r"constraints\[0\] must be a LinearConstraint"),
        ([DISC, LinearConstraint([1, 1, 1], 0, 1)], r"constraints\[1\] has 3 columns for 2"),
        (NonlinearConstraint(lambda x: x, [0, 0, 0], 1), "has 2 values, so lb and ub"),
        (NonlinearConstraint(lambda x: None, 0, 1), "must return real numbers"),
        (NonlinearConstraint(lambda x: x[x >= 0], 0, 1), "returned 2 values at first"),
    ],
)
def test_bad_constraints(constraints, message):
    with pytest.raises(ValueError, match=message):
        minimize(bowl, BOX, constraints=constraints, max_evals=30, seed=0)


def test_a_corner_of_three_curved_edges_is_reached_in_few_evaluations():
    edges = NonlinearConstraint(lambda x: x * np.roll(x, 1), -np.inf, [3, 2, 6])
    result = minimize(lambda x: -np.log(x).sum(), [(0.1, 5)] * 3, constraints=edges, **FEW)
    np.testing.assert_allclose(result.x, [1, 2, 3], atol=1e-6)
