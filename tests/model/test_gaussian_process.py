import numpy as np
import pytest

from optuna_roi.core.space import Space
from optuna_roi.model.gaussian_process import (
    BowlProcess,
    GaussianProcess,
    Kernel,
    fit_kernel,
    log_expected_improvement,
)


def test_the_process_interpolates_and_is_unsure_far_away():
    points = np.linspace(-1, 1, 9)[:, None]
    process = GaussianProcess(points, np.sin(points), Kernel(np.ones(1), 1e-8, True))
    means, deviations = process.predict(np.array([[0.1], [30.0]]))
    assert means[0, 0] == pytest.approx(np.sin(0.1), abs=1e-3)
    assert deviations[0, 0] < 0.01 < 0.2 < deviations[1, 0]


def test_the_kernel_learns_what_matters_and_how_noisy_it_is():
    rng = np.random.default_rng(0)
    points = rng.standard_normal((80, 3))
    clean = np.sin(2 * points[:, :1])
    kernel = fit_kernel(points, clean, Space([None] * 3), thorough=True)
    noisy = fit_kernel(
        points, clean + rng.normal(0, 0.4, (80, 1)), Space([None] * 3), thorough=True
    )
    assert kernel.scales[0] > 10 * kernel.scales[1:].max()
    assert noisy.noise > 100 * kernel.noise


def test_leaving_one_out_is_what_a_process_of_the_others_predicts():
    points = np.random.default_rng(0).random((30, 2))
    targets, kernel = np.sin(6 * points).sum(axis=1), Kernel(np.full(2, 3.0), 0.01, False)
    misses, _ = GaussianProcess(points, targets, kernel).leave_one_out()
    others = GaussianProcess(points[1:], targets[1:], kernel)
    assert misses[0] == pytest.approx(targets[0] - others.means(points[:1])[0], abs=0.02)


def test_expected_improvement():
    values = log_expected_improvement(np.array([1.0, 0.0, -50.0, -60.0]), np.ones(4))
    np.testing.assert_allclose(np.exp(values[:2]), [1.083315, 0.398942], atol=1e-6)
    assert values[1] > values[2] > values[3] > -np.inf


@pytest.mark.parametrize("depth", [3.0, -3.0])
def test_a_bowl_or_a_dome_is_seen_under_ripples_that_the_kernel_cannot_bridge(depth):
    rng, kernel = np.random.default_rng(0), Kernel(np.full(3, 100.0), 1e-4, False)
    points, ends = rng.random((100, 3)), np.array([[0.5, 0.5, 0.5], [1.0, 1.0, 0.5]])
    targets = 2 * depth * ((points[:, :2] - 0.5) ** 2).sum(axis=1) + rng.normal(0, 0.3, 100)
    process = BowlProcess(points, targets, kernel, 2)
    assert process.means(ends) == pytest.approx([0, depth], abs=0.3)
    assert process.predict(points)[0] == pytest.approx(process.fitted)
    assert process.fitted == pytest.approx(targets, abs=1e-3)
    assert np.ptp(GaussianProcess(points, targets, kernel).means(ends)) < 0.1
