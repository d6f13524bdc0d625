import numpy as np

from optuna_roi.model.local.constrained import Quadratics, best_step

DOWNHILL = Quadratics(np.array([[-1.0, -1.0]]), np.zeros((1, 2, 2)))
ROOM = np.array([[-5.0, -5.0], [5.0, 5.0]])


def test_the_step_ends_in_the_corner_less_its_margin():
    """Under x <= 3 and y <= 4 the corner is 5 away, so each margin is 0.05, about."""
    walls, values = Quadratics(np.eye(2), np.zeros((2, 2, 2))), np.array([-3.0, -4.0])
    np.testing.assert_allclose(best_step(DOWNHILL, walls, values, ROOM, 0.0), [3, 4])
    step = best_step(DOWNHILL, walls, values, ROOM, 0.01)
    np.testing.assert_allclose(step, [2.95, 3.95], atol=1e-3)


def test_no_step_is_taken_from_the_optimum():
    edge = Quadratics(np.array([[1.0, 1.0]]), np.eye(2)[None])
    step = best_step(DOWNHILL, edge, np.zeros(1), ROOM, 0.01)
    assert step is None or np.abs(step).max() < 1e-5
