"""Calls written for SciPy's ``least_squares``, and calls that are wrong."""

import pickle

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator

from fits import BOX, Counted, decay, decay_slopes
from optuna_roi import least_squares

FINE = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14}


def own_loss(z):
    return np.array([np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2])


@pytest.mark.parametrize(
    "call",
    [
        {"bounds": (0, 9)},
        {"bounds": optimize.Bounds([0, 1], [9, 9])},
        {"bounds": ([0, 0], 1.5), "method": "dogbox", "x_scale": "jac"},
        {"jac": "3-point", "diff_step": 1e-5, "tr_solver": "lsmr"},
        {"jac": decay_slopes, "loss": "huber", "f_scale": 0.02},
        {"jac": lambda x: sparse.csr_matrix(decay_slopes(x))},
        {"jac": lambda x: aslinearoperator(decay_slopes(x))},
        *({"loss": loss, "f_scale": 0.03} for loss in ("soft_l1", "cauchy", "arctan", own_loss)),
    ],
)
def test_the_result_is_scipys(call):
    call = {"bounds": BOX, **FINE, **call}
    theirs = optimize.least_squares(decay, [1, 1.2], **call)
    ours = least_squares(decay, [1, 1.2], **call, max_nfev=3e2, rng=0)
    assert ours.keys() >= theirs.keys() and ours.success
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-8) and ours.optimality < 1e-6
    for name in "x", "fun", "grad", "active_mask":
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5)
    np.testing.assert_allclose(ours.jac, theirs.jac @ np.eye(2), atol=1e-3)


def test_arguments_reach_both_functions_and_a_given_jacobian_saves_calls():
    def fun(x, shift, *, factor):
        return factor * (x**3 - shift)

    jac = Counted(lambda x, shift, *, factor: np.diag(3 * factor * x**2))
    call = {"bounds": ([0] * 12, 5), "args": (8,), "kwargs": {"factor": 3}, "max_nfev": 36}
    result = least_squares(fun, jac=jac, **call, rng=0)
    np.testing.assert_allclose(result.xl, np.full((1, 12), 2.0))
    assert result.njev == jac.count > 0 and not least_squares(fun, **call, rng=0).success


def test_the_guess_is_the_first_call_and_a_loose_tolerance_ends_its_descent_sooner():
    def calls_near_the_solution(**tolerances):
        points = []
        least_squares(lambda x: points.append(x) or decay(x), [0.1, 0.3], bounds=BOX, **tolerances)
        assert points[0].tolist() == [0.1, 0.3]
        is_near = np.abs(np.array(points) - [2, 0.7]).max(axis=1) < 0.1
        return is_near[is_near.argmax() :].argmin()

    options = {"max_nfev": 200, "rng": 0}
    assert calls_near_the_solution(xtol=1e-2, **options) < calls_near_the_solution(**options)


def test_a_function_may_change_its_argument_and_reuse_its_result():
    buffer = np.empty(40)

    def untidy(x):
        buffer[:] = decay(x)
        x[:] = 0
        return buffer

    results = [least_squares(fun, bounds=BOX, max_nfev=60, rng=0) for fun in (untidy, decay)]
    assert pickle.dumps(results[0]) == pickle.dumps(results[1])


@pytest.mark.parametrize("workers", [map, pytest.param(2, marks=pytest.mark.long)])
def test_workers_find_all_roots_and_repeat(workers):
    call = {"bounds": ([-2, -2], 2), "workers": workers, "max_nfev": 250, "rng": 0}
    first, second = (least_squares(lambda x: x**2 - [1, 2], [1, 1], **call) for _ in range(2))
    np.testing.assert_allclose(first.xl**2, [[1, 2]] * 4, atol=1e-3)
    assert first.xl.tolist() == second.xl.tolist() and first.nfev <= 250


def test_a_callback_sees_each_gain_and_can_stop():
    costs, points = [], []

    def watch(intermediate_result):
        costs.append(intermediate_result.cost)
        if intermediate_result.cost < 0.1:
            raise StopIteration

    result = least_squares(decay, bounds=BOX, callback=watch, rng=0)
    assert costs == sorted(set(costs), reverse=True) and result.cost == costs[-1] < 0.1
    assert (result.status, result.success) == (-2, False)
    result = least_squares(decay, bounds=BOX, callback=points.append, max_nfev=60, rng=0)
    np.testing.assert_allclose(points[-1], result.x, rtol=1e-4)


def test_only_verbose_prints(capsys):
    least_squares(decay, bounds=BOX, max_nfev=60, rng=0)
    assert capsys.readouterr() == ("", "")
    least_squares(decay, bounds=BOX, max_nfev=60, rng=0, verbose=1)
    assert "optima=1" in capsys.readouterr().err


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
@pytest.mark.parametrize("last", [0, 3, 80])
def test_an_exception_carries_the_result_so_far(kind, last):
    def fragile(x):
        if counted.count == last:
            raise kind
        return counted(x)

    counted = Counted(lambda x: x**2 - 1)
    with pytest.raises(kind) as caught:
        least_squares(fragile, [0.5], bounds=(-2, 2), rng=0)
    result = caught.value.partial_result
    assert result.nfev == last and not result.success and kind.__name__ in result.message
    assert sorted(result.xl.round(3).ravel()) == ([-1, 1] if last == 80 else [])


@pytest.mark.parametrize("workers", [1, map])
def test_residuals_that_change_in_length_are_refused(workers):
    with pytest.raises(ValueError, match=r"returned [34] residuals, but [34] before") as caught:
        least_squares(lambda x: [x[0]] * (3 + (x[0] > 5)), bounds=(0, 9), workers=workers, rng=0)
    assert caught.value.partial_result.nfev >= 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"bounds": (-np.inf, np.inf)}, r"x\[0\] are \(-inf, inf\).*finite bounds"),
        ({"bounds": (0, [1, np.inf])}, r"x\[1\] are \(0.0, inf\)"),
        ({"bounds": [(0, 5), (0, 5)]}, r"low must lie below high. As in SciPy"),
        ({"bounds": [(0, 5)] * 3}, r"bounds must be \(low, high\)"),
        ({"bounds": (np.zeros(201), 1)}, "up to 200 parameters with residuals"),
        ({"x0": [1, 2, 3]}, "one for each parameter in x0"),
        ({"x0": [1, 20]}, "outside its bounds"),
        ({"loss": "l1"}, "loss must be one of"),
        ({"loss": lambda z: z}, r"loss must return shape \(3, 40\)"),
        ({"f_scale": 0}, "f_scale"),
        ({"jac": "exact"}, "jac must be one of"),
        ({"jac": lambda x: decay_slopes(x).T}, r"shape \(40, 2\), not \(2, 40\)"),
        ({"ftol": -1}, "ftol"),
        ({"ftol": None, "xtol": 0}, "At least one"),
        ({"diff_step": 0}, "diff_step"),
        ({"max_nfev": 0}, "max_nfev"),
        *(
            ({"fun": lambda x, own=own: own}, "flat, non-empty array of real numbers")
            for own in (None, [], "1", [1j], np.ones((2, 2)), [[1], [1, 2]])
        ),
    ],
)
def test_a_wrong_call_names_its_fault(call, message):
    with pytest.raises(ValueError, match=message):
        least_squares(**{"fun": decay, "bounds": BOX, **call})
