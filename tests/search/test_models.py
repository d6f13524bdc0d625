import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optuna_roi.search.descent import descend
from optuna_roi.search.gaussian_process import GaussianProcess, fit_kernel, log_expected_improvement
from optuna_roi.search.history import History
from optuna_roi.search.quadratic import best_quadratic, step_within_walls, trust_region_step
from optuna_roi.search.scores import infeasible_score, unfinished_score, value_score
from optuna_roi.search.space import Space
from optuna_roi.search.surrogate import least_spacing
from optuna_roi.search.targets import compress
from optuna_roi.search.valleys import ValleyTests
from optuna_roi_adapters._serial import product


def test_the_process_interpolates_and_is_unsure_far_away():
    points = np.linspace(-1, 1, 9)[:, None]
    process = GaussianProcess(points, np.sin(points), 1e-8)
    means, deviations = process.predict(np.array([[0.1], [30.0]]))
    assert means[0, 0] == pytest.approx(np.sin(0.1), abs=1e-3)
    assert deviations[0, 0] < 0.01 < 0.2 < deviations[1, 0]


def test_the_kernel_learns_what_matters_and_how_noisy_it_is():
    rng = np.random.default_rng(0)
    points = rng.standard_normal((80, 3))
    clean = np.sin(2 * points[:, :1])
    kernel = fit_kernel(points, np.arange(3), clean, evaluations=30)
    noisy = fit_kernel(points, np.arange(3), clean + rng.normal(0, 0.4, (80, 1)), evaluations=30)
    assert kernel.scales[0] > 10 * kernel.scales[1:].max()
    assert noisy.noise > 100 * kernel.noise


def test_expected_improvement():
    values = log_expected_improvement(np.array([1.0, 0.0, -50.0, -60.0]), np.ones(4))
    np.testing.assert_allclose(np.exp(values[:2]), [1.083315, 0.398942], atol=1e-6)
    assert values[1] > values[2] > values[3] > -np.inf


def test_a_quadratic_is_recovered_and_noise_is_not_trusted():
    rng = np.random.default_rng(0)
    offsets, hessian = rng.standard_normal((20, 2)), np.array([[4.0, 1], [1, 2]])
    values = offsets @ [1, -2] + 0.5 * ((offsets @ hessian) * offsets).sum(axis=1)
    gradient, fitted = best_quadratic(offsets, values)
    np.testing.assert_allclose(gradient, [1, -2], atol=1e-8)
    np.testing.assert_allclose(fitted, hessian, atol=1e-8)
    assert best_quadratic(offsets, rng.standard_normal(20)) is None


def test_steps_stop_at_the_trust_radius_and_slide_along_walls():
    gradient, hessian = np.array([-2.0, 0.0]), np.array([[2.0, 1], [1, 2]])
    np.testing.assert_allclose(trust_region_step(gradient, hessian, 9), [4 / 3, -2 / 3])
    assert 0.08 < np.linalg.norm(trust_region_step(gradient, hessian, 0.1)) <= 0.1001
    # Held at the wall after a step of 0.5, the second axis is best at -0.25.
    point = step_within_walls(np.array([0.5, 0.9]), np.eye(2), gradient, hessian, 9)
    np.testing.assert_allclose(point, [1.0, 0.65])


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20))
def test_compression_is_finite_and_keeps_the_order(values):
    targets = compress(np.sort(values))
    assert np.isfinite(targets).all()
    assert (np.diff(targets) >= 0).all()


def test_scores_order_every_kind_of_result():
    scores = [
        value_score(-np.inf),
        value_score(1.7e308),
        unfinished_score(5, 1e9),
        unfinished_score(4, -1e9),
        unfinished_score(4, 1.0),
        infeasible_score(1e-6),
        infeasible_score(np.inf),
        value_score(np.inf),
    ]
    assert scores == sorted(set(scores))


@pytest.mark.parametrize(("other", "shared", "n_probes"), [(0.3, True, 3), (0.75, False, 1)])
def test_the_hill_valley_test_stops_at_the_first_ridge(other, shared, n_probes):
    def landscape(points):
        return np.cos(4 * np.pi * points[:, 0])

    history, points, verdicts, probed = History(1), np.array([[0.2], [other]]), [], 0
    history.append(points, landscape(points), [0, 1])
    tests = ValleyTests(Space([None]), history)
    tests.start(0, 1, 3, 0.0, verdicts.append)
    while tests:
        probes, label = tests.probes(pending=(), limit=5)
        tests.tell(label.tickets, landscape(probes))
        probed += len(probes)
    assert (verdicts, probed) == ([shared], n_probes)


def bowl(hessian, bottom):
    return lambda x: (0.5 * (x - bottom) @ hessian @ (x - bottom), hessian @ (x - bottom))


def test_descent_reaches_the_bottom_of_a_slanted_bowl():
    loss = bowl(np.array([[10.0, 3.0], [3.0, 1.0]]), np.array([0.5, -1.0]))
    point, value = descend(loss, np.array([2.0, 2.0]), np.full(2, -3), np.full(2, 3), 25)
    np.testing.assert_allclose(point, [0.5, -1.0], atol=0.02)
    assert value == loss(point)[0]


def test_descent_slides_along_a_wall():
    # With x held at 1, the slope in y is (1 - 3) + 2y, which vanishes at y = 1.
    loss = bowl(np.array([[2.0, 1.0], [1.0, 2.0]]), np.array([3.0, 0.0]))
    point, _ = descend(loss, np.zeros(2), np.full(2, -5.0), np.array([1.0, 5.0]), 25)
    np.testing.assert_allclose(point, [1.0, 1.0], atol=0.01)


@pytest.mark.parametrize("shape", [(3, 2, 4), (301, 100, 100), (10, 400, 400), (0, 5, 5)])
def test_a_product_in_pieces_is_the_whole_product(shape):
    rng = np.random.default_rng(0)
    left, right = rng.random(shape[:2]), rng.random(shape[1:])
    np.testing.assert_allclose(product(left, right), left @ right)


def test_disasters_do_not_drown_the_differences_among_good_results():
    targets = compress(np.array([0.0, 1, 2, 3, 4, 1e3, 1e6, 1e9, 1e12, 1e15]))
    assert targets[4] - targets[0] > 0.15 * np.ptp(targets)


def test_the_least_spacing_shrinks_to_nothing():
    assert least_spacing(4, 0) == pytest.approx(0.134)
    assert least_spacing(4, 52) == pytest.approx(0.067)
    assert least_spacing(4, 104) == least_spacing(100, 130) == least_spacing(0, 0) == 0
