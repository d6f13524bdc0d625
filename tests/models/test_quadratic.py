import numpy as np

from optuna_roi.models.quadratic import best_quadratic, step_within_walls, trust_region_step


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
