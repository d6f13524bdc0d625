import numpy as np

from optuna_roi.surrogates.descent import descend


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
