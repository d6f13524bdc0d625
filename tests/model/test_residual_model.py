import numpy as np
import pytest

from optuna_roi.core.residuals import ResidualLog, Residuals
from optuna_roi.model.local.residual_model import ResidualModel

CENTRE = np.array([0.5, 0.5])


def model_of(function, offsets, jacobian=None):
    offsets, vector = np.reshape(offsets, (-1, 2)), function(CENTRE)
    others = np.reshape([function(CENTRE + own) for own in offsets], (-1, len(vector)))
    return ResidualModel(Residuals(vector, vector @ vector, jacobian), offsets, others)


def towards(target):
    return lambda x: x - target


def test_a_step_is_newtons_within_the_radius_and_damped_beyond():
    model = model_of(towards([0.8, 0.9]), 0.01 * np.eye(2))
    step, left = model.step(CENTRE, 1.0)
    assert step == pytest.approx([0.3, 0.4]) and left < 1e-12
    step, left = model.step(CENTRE, 0.1)
    assert step[1] / step[0] == pytest.approx(4 / 3) and 0.05 < np.linalg.norm(step) <= 0.1
    assert left == pytest.approx((1 - np.linalg.norm(step) / 0.5) ** 2)


def test_at_a_bound_the_other_axes_are_solved_again():
    # With x at 1, (x + y - 1.8)^2 + (y - 0.4)^2 is least at y = 0.6.
    model = model_of(lambda x: np.array([x.sum() - 1.8, x[1] - 0.4]), 0.01 * np.eye(2))
    assert model.step(CENTRE, 2.0)[0] == pytest.approx([0.5, 0.1], abs=1e-6)


def test_the_direction_that_no_trial_shows_is_the_least_known():
    model = model_of(towards([0.8, 0.9]), [[0.003, 0.004]])
    assert abs(model.directions[0] @ [0.8, -0.6]) == pytest.approx(1)
    assert model.errors == pytest.approx([100, 0.005], rel=1e-3)


def test_a_given_jacobian_needs_no_other_trial():
    model = model_of(towards([0.8, 0.9]), [], np.eye(2))
    assert not model.errors.any() and model.step(CENTRE, 1.0)[0] == pytest.approx([0.3, 0.4])


def test_curvature_takes_a_step_nearer_to_the_root_than_newton_does():
    def squares(x):
        return x**2 - 0.36

    model = model_of(squares, np.random.default_rng(0).normal(0, 0.1, (10, 2)))
    # Newton's step is 0.11.
    assert model.step(CENTRE, 1.0)[0] == pytest.approx([0.1, 0.1], abs=1e-3)


@pytest.mark.parametrize(("length", "n_kept"), [(3, 1000), (100_000, 100), (1_000_000, 18)])
def test_only_the_latest_residuals_are_kept(length, n_kept):
    log, vector = ResidualLog(2), np.ones(length)
    for row in range(2 * n_kept):
        log.add(row, vector)
    assert [*log] == [*range(n_kept, 2 * n_kept)]
