"""The arguments that ``minimize`` shares with ``differential_evolution``."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import differential_evolution

from functions import BOX, QUICK, Spy, bowl
from optuna_roi import minimize


def test_one_call_serves_both_and_gives_the_same_answer():
    call = {"func": bowl, "bounds": BOX, "args": (0.6, 7.0), "integrality": [True, False]}
    theirs = differential_evolution(**call, x0=[3, 3], seed=0)
    ours = minimize(**call, x0=[3, 3], seed=0, max_evals=60)
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-4)
    assert ours.fun == pytest.approx(theirs.fun) == pytest.approx(7.16)
    assert ours.success and ours.nit > 0 and ours.maxcv == 0


def test_args_may_be_the_third_argument():
    assert minimize(bowl, BOX, (-2.0,), max_evals=30, seed=0).x == pytest.approx([-2, -2])


def test_x0_is_tried_first_to_the_last_digit():
    x0, needle = [0.1, 1 / 3], Spy(lambda x: float(x.tolist() != [0.1, 1 / 3]))
    result = minimize(needle, BOX, x0=x0, max_evals=20, seed=0)
    assert needle.points[0].tolist() == result.x.tolist() == x0


@pytest.mark.parametrize("make", [int, np.random.default_rng, np.random.RandomState])
def test_rng_is_another_name_for_seed(make):
    runs = [{"seed": make(3)}, {"rng": make(3)}, {"rng": make(4)}]
    first, same, other = (minimize(bowl, BOX, max_evals=1, **seed).fun for seed in runs)
    assert first == same != other


def test_both_callback_signatures_see_the_best_so_far():
    spy, new, old = Spy(), [], []

    def with_result(intermediate_result):
        assert intermediate_result.fun == bowl(intermediate_result.x) == min(spy.values)
        new.append(intermediate_result.x.tolist())

    def with_point(xk, convergence):
        old.append((xk.tolist(), convergence))

    result = minimize(spy, BOX, callback=with_result, max_evals=40, seed=0)
    minimize(bowl, BOX, callback=with_point, max_evals=40, seed=0)
    points, shares = zip(*old, strict=True)
    assert list(points) == new and len(new) == result.nit == 7
    assert list(shares) == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("stop", [lambda: True, lambda: next(iter([]))])
def test_a_callback_stops_the_run(stop):
    def callback(intermediate_result):
        return intermediate_result.nit == 2 and stop()

    result = minimize(spy := Spy(), BOX, callback=callback, seed=0)
    assert (result.nit, result.nfev, result.fun) == (2, len(spy.values), min(spy.values))
    assert not result.success and "callback" in result.message


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-20, 20), st.floats(1, 30), st.integers(0, 99))
def test_whole_numbers_stay_whole_and_inside(low, width, seed):
    spy, bounds = Spy(), [(low, low + width)] * 2
    minimize(spy, bounds, integrality=[1, 0], max_evals=60, seed=seed, strategy=QUICK)
    points = np.array(spy.points)
    assert (points[:, 0] % 1 == 0).all() and (points[:, 1] % 1).any()
    assert low <= points.min() and points.max() <= low + width


def test_a_small_grid_ends_once_it_is_used_up():
    result = minimize(spy := Spy(), [(-0.5, 3.5)] * 2, integrality=True, seed=0)
    assert len({tuple(x) for x in spy.points}) == result.nfev == 16
    assert result.x.tolist() == [1, 1] and result.success and "Every point" in result.message


def test_disp_shows_the_best_value_and_the_optima_and_changes_nothing(capsys):
    def two_wells(x):
        return (x[0] ** 2 - 4) ** 2 + 3

    quiet = minimize(two_wells, [(-5, 5)], max_evals=60, seed=0)
    assert capsys.readouterr() == ("", "")
    shown = minimize(two_wells, [(-5, 5)], max_evals=60, seed=0, disp=True)
    last = capsys.readouterr().err.strip().split("\r")[-1]
    assert "60/60" in last and "best=3, optima=2" in last
    np.testing.assert_array_equal(shown.xl, quiet.xl)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError, StopIteration])
@pytest.mark.parametrize("count", [0, 1, 203])
def test_an_exception_carries_the_result_so_far(kind, count):
    def failing(x):
        if len(spy.values) == count:
            raise kind
        return bowl(x)

    with pytest.raises(kind) as caught:
        minimize(spy := Spy(failing), BOX, seed=0, strategy=QUICK)
    result = caught.value.partial_result
    assert (result.nfev, result.fun) == (count, min(spy.values, default=np.inf))
    assert not result.success and kind.__name__ in result.message
    assert sys.version_info < (3, 11) or "partial_result" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"x0": [0]}, ValueError, "x0 must be one number for each of the 2"),
        ({"x0": [0, 6]}, ValueError, r"x0\[1\] is 6.0, outside"),
        ({"x0": [np.nan, 0]}, ValueError, r"x0\[0\] is nan"),
        ({"integrality": [1, 0, 1]}, ValueError, "integrality must be one truth value"),
        ({"integrality": 1, "bounds": [(0.2, 0.8)]}, ValueError, r"bounds\[0\].*holds none"),
        ({"workers": 0}, ValueError, "workers must be a positive count"),
        ({"workers": lambda function, points: []}, ValueError, "workers must map"),
        ({"callback": 3}, TypeError, "callback must be callable"),
        ({"fun": None}, TypeError, "fun must be callable"),
        ({"seed": 1, "rng": 1}, TypeError, "two names"),
    ],
)
def test_bad_arguments(arguments, kind, message):
    with pytest.raises(kind, match=message):
        minimize(**{"fun": bowl, "bounds": BOX, **arguments})
