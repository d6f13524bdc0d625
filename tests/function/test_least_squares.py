"""What ``least_squares`` finds and says. Its arguments are in test_least_squares_calls.py."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from fits import BOX, DATA, TIMES, Counted, decay
from optuna_roi import least_squares, minimize
from studies import HIMMELBLAU_MINIMA, himmelblau_at


def himmelblau_roots(x):
    return [x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7]


def rounded(points, digits=4):
    return sorted((np.round(points, digits) + 0.0).tolist())


@pytest.mark.parametrize("seed", range(3))
def test_four_roots_are_found_in_a_hundred_calls(seed):
    fun = Counted(himmelblau_roots)
    result = least_squares(fun, bounds=([-5, -5], 5), max_nfev=100, rng=seed)
    np.testing.assert_allclose(rounded(result.xl), rounded(HIMMELBLAU_MINIMA), atol=1e-3)
    assert result.nfev == fun.count <= 100 and result.success
    assert (result.x == result.xl[0]).all() and result.cost == result.costl.min() < 1e-12


def test_the_fit_and_its_errors_are_those_of_curve_fit():
    best, covariance = optimize.curve_fit(lambda t, a, k: a * np.exp(-k * t), TIMES, DATA)
    result = least_squares(decay, bounds=BOX, rng=0)
    np.testing.assert_allclose(result.xl, [best], rtol=1e-6)
    np.testing.assert_allclose(result.stderr, covariance.diagonal() ** 0.5, rtol=1e-4)
    np.testing.assert_array_equal(result.fun, decay(result.x))
    assert result.message.startswith("Found 1 solution. No new solution turned up in the last")


@settings(max_examples=15, deadline=None)
@given(st.integers(1, 5), st.integers(0, 2**32), st.integers(-20, 20), st.integers(-9, 9))
def test_a_linear_fit_is_exact_in_any_units(count, seed, of_residuals, of_parameters):
    rng, unit = np.random.default_rng(seed), 10.0**of_parameters
    matrix, data = rng.normal(size=(count + 6, count)), rng.normal(size=count + 6)
    expected = optimize.lsq_linear(matrix, data, (-1, 0.2), "bvls")
    result = least_squares(
        lambda x: (matrix @ x / unit - data) * 10.0**of_residuals,
        bounds=(np.full(count, -unit), 0.2 * unit),
        max_nfev=70 * count,
        rng=seed,
    )
    np.testing.assert_allclose(result.xl / unit, [expected.x], atol=1e-5)
    np.testing.assert_array_equal(result.active_mask, expected.active_mask)


def test_a_local_minimum_is_listed_only_if_the_data_cannot_reject_it():
    def two_wells(x, tilt):
        return np.append(np.ones(18), [20 * (x[0] ** 2 - 1), tilt * (x[0] - 1)])

    # F(1, 19) is 4.38, so a sum of squares of up to 18 + 4.15 fits as well.
    assert rounded(least_squares(two_wells, bounds=(-2, 2), args=[0.9], rng=0).xl, 1) == [[-1], [1]]
    assert rounded(least_squares(two_wells, bounds=(-2, 2), args=[1.1], rng=0).xl, 1) == [[1]]


def test_terms_that_change_places_give_all_their_solutions():
    def peaks(places):
        return np.exp(-((TIMES[:, None] - places) ** 2) * 4).sum(axis=1)

    truth = [0.7, 1.9, 3.2, 4.4]
    result = least_squares(
        lambda x: peaks(x) - peaks(truth), bounds=([0] * 4, 5), max_nfev=500, rng=0
    )
    assert rounded(result.xl, 2) == sorted(map(list, itertools.permutations(truth)))


@pytest.mark.parametrize("budget", [150, None])
def test_a_curve_is_listed_once_with_its_loose_parameters(budget):
    result = least_squares(
        lambda x: decay([x[0] * x[1], x[2]]), bounds=([0] * 3, 9), max_nfev=budget, rng=0
    )
    plain = least_squares(decay, bounds=BOX, max_nfev=150, rng=0)
    assert result.loose.tolist() == [[True, True, False]]
    np.testing.assert_allclose(result.stderr, [np.inf, np.inf, plain.stderr[1]], rtol=1e-3)
    assert "The data cannot fix x[0], x[1]." in result.message


def test_a_root_beside_a_circle_of_roots_is_told_apart():
    result = least_squares(lambda x: (x @ x - 1) * (x - 1.6), bounds=([-2, -2], 2), rng=0)
    on_circle = result.loose.all(axis=1)
    assert rounded(result.xl[~on_circle]) == [[1.6, 1.6]]
    assert np.linalg.norm(result.xl[on_circle], axis=1) == pytest.approx([1])


def test_double_roots_are_no_curve():
    def touching(x):
        return [x @ x - 1, x[0] ** 2 / 4 + x[1] ** 2 - 1]

    result = least_squares(touching, bounds=([-2, -2], 2), rng=0)
    assert rounded(result.xl, 3) == [[0, -1], [0, 1]] and not result.loose.any()
    result = least_squares(lambda x: x**2 * (x - 1) ** 2, bounds=(-2, 2), rng=1)
    assert rounded(result.xl) == [[0], [1]]


def test_a_plateau_counts_once_and_is_left_for_a_narrow_peak():
    def peak(x):
        return np.exp(-(((TIMES - x[0]) / x[1]) ** 2)) - np.exp(-((TIMES - 2) ** 2))

    missed = least_squares(peak, bounds=([20, 0.5], [90, 3]), max_nfev=300, rng=0)
    assert missed.loose.tolist() == [[True, True]]
    found = least_squares(peak, bounds=([-90, 0.5], [90, 3]), max_nfev=300, rng=0)
    assert rounded(found.xl) == [[2, 1]]


def test_equations_without_a_root_say_so():
    result = least_squares(lambda x: [x @ x + 1, x[0] - x[1]], bounds=([-2, -2], 2), rng=0)
    assert result.cost == pytest.approx(0.5) and result.message.startswith("No root was found")


def test_a_run_ends_by_itself_only_once_finds_have_ceased():
    short = least_squares(np.sin, bounds=(-30, 30), max_nfev=60, rng=0)
    assert len(short.xl) < 19 and "New solutions were still turning up" in short.message
    whole = least_squares(np.sin, bounds=(-30, 30), rng=0)
    assert rounded(whole.xl / np.pi) == [[k] for k in range(-9, 10)]
    assert "No new solution turned up" in whole.message and whole.nfev < 2000


@pytest.mark.long
def test_minimize_says_whether_optima_were_still_turning_up():
    options = {"goal": "all_optima", "seed": 0}
    few = minimize(himmelblau_at, [(-5, 5)] * 2, max_evals=500, **options)
    assert len(few.xl) == 4 and "No new optimum turned up" in few.message
    many = minimize(lambda x: (np.sin(x) ** 2).sum(), [(-20, 20)] * 2, max_evals=500, **options)
    assert "New optima were still turning up" in many.message


@pytest.mark.parametrize("failure", [np.nan, [np.inf] * 40, np.ma.masked_all(40), [1e200] * 40])
def test_a_failing_zone_is_avoided(failure):
    result = least_squares(
        lambda x: decay(x) if x[0] < 2.1 and x[1] > 0.6 else failure, [5, 5], bounds=BOX, rng=0
    )
    assert result.success and result.xl.round(2).tolist() == [[2.0, 0.71]]


def test_a_function_that_always_fails():
    result = least_squares(lambda x: [np.nan] * 3, bounds=BOX, max_nfev=30)
    assert not result.success and result.xl.shape == (0, 2) and np.isnan(result.x).all()
    assert result.message == "No call gave finite residuals."


@pytest.mark.parametrize("kind", ["noise", "rounding"])
def test_rough_residuals_give_no_false_precision(kind):
    rng, clean = np.random.default_rng(0), least_squares(decay, bounds=BOX, max_nfev=150, rng=0)

    def rough(x):
        return decay(x) + rng.normal(0, 0.01, 40) if kind == "noise" else decay(x).round(4)

    result = least_squares(rough, bounds=BOX, rng=1)
    np.testing.assert_allclose(result.stderr, clean.stderr, rtol=0.5)
    assert ("noisy" in result.message) == (kind == "noise") and not result.loose.any()


def test_very_wide_bounds_lose_nothing_against_scipy():
    def quiet(x):
        with np.errstate(all="ignore"):
            return decay(x)

    result = least_squares(quiet, [1, 1], bounds=(-1e10, 1e10), rng=1)
    np.testing.assert_allclose(result.xl, [optimize.least_squares(decay, [1, 1]).x], rtol=1e-5)


@pytest.mark.parametrize("guess", [None, [1, 1]])
@pytest.mark.parametrize("budget", [1, 2, 4, 7, 12, 25])
def test_a_small_budget_is_kept_and_success_is_true(budget, guess):
    fun = Counted(decay)
    result = least_squares(fun, guess, bounds=BOX, max_nfev=budget, rng=0)
    assert (
        result.nfev == fun.count <= budget and result.cost == decay(result.x) @ decay(result.x) / 2
    )
    assert result.success == (result.status > 0) == bool(len(result.xl))
    assert not result.success or result.cost == pytest.approx(0.004796, rel=1e-3)
