import numpy as np

from optuna_roi.model.local.polynomial import Regression, best_polynomial
from optuna_roi.model.local.trust_region import step_within_bounds, trust_region_step


def nearest_first(count):
    offsets = np.random.default_rng(0).standard_normal((count, 2))
    return offsets[np.linalg.norm(offsets, axis=1).argsort()]


def test_a_quadratic_is_recovered_and_noise_shows_little_skill():
    offsets, hessian = nearest_first(20), np.array([[4.0, 1], [1, 2]])
    values = offsets @ [1, -2] + 0.5 * ((offsets @ hessian) * offsets).sum(axis=1)
    gradient, fitted = Regression(offsets).fit(values).quadratic_at(np.zeros(2))
    np.testing.assert_allclose(gradient, [1, -2], atol=1e-6)
    np.testing.assert_allclose(fitted, hessian, atol=1e-6)
    noises = np.random.default_rng(1).standard_normal((40, 20))
    assert best_polynomial(offsets, values)[1] == 1
    assert sum(best_polynomial(offsets, noise)[1] < 0.3 for noise in noises) >= 10


def test_a_bending_valley_is_recovered():
    # At (1, 1), (y - x²)² has the slope 0 and the Hessian [[8, -4], [-4, 2]].
    offsets, place = nearest_first(24), np.ones(2)
    model = Regression(offsets, 1e4).fit(values := (offsets[:, 1] - offsets[:, 0] ** 2) ** 2)
    gradient, hessian = model.quadratic_at(place)
    assert best_polynomial(offsets, values)[0].bends.any() and abs(model.change(place)) < 0.01
    np.testing.assert_allclose(hessian, [[8, -4], [-4, 2]], atol=0.1)
    np.testing.assert_allclose(gradient + hessian @ place, 0, atol=0.03)


def test_steps_stop_at_the_trust_radius_and_slide_along_bounds():
    gradient, hessian = np.array([-2.0, 0.0]), np.array([[2.0, 1], [1, 2]])
    np.testing.assert_allclose(trust_region_step(gradient, hessian, 9), [4 / 3, -2 / 3])
    assert 0.08 < np.linalg.norm(trust_region_step(gradient, hessian, 0.1)) <= 0.1001
    # Held at the bound after a step of 0.5, the second axis is best at -0.25.
    point = step_within_bounds(np.array([0.5, 0.9]), np.eye(2), gradient, hessian, 9)
    np.testing.assert_allclose(point, [1.0, 0.65])


def test_the_tip_of_a_cone_is_found_as_exactly_as_the_bottom_of_a_bowl():
    offsets, tip = nearest_first(20), np.array([0.05, -0.02])
    gaps = np.linalg.norm((offsets - tip) * [1, 3], axis=1) - np.linalg.norm(tip * [1, 3])
    gradient, hessian = best_polynomial(offsets, gaps)[0].quadratic_at(np.zeros(2))
    np.testing.assert_allclose(np.linalg.solve(hessian, -gradient), tip, atol=1e-6)
