import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optuna_roi.model.rank_gaussian import rank_weights
from optuna_roi.search.thesis.projection_fit import Projection, RegionLoss, fit_projection
from optuna_roi.search.thesis.projective import ProjectiveRegion


def cloud(rng, center, size, count=30):
    """Members, best first, in a slanted ellipse."""
    steps = rng.standard_normal((count, len(center)))
    steps = steps[np.linalg.norm(steps, axis=1).argsort()]
    return np.clip(center + size * (0.4 * steps + steps[:, :1]), 0, 1)


def test_a_projection_worked_by_hand():
    matrix = np.array([[1.0, 0, 0], [0, 1, 0], [1, 0, 1]])
    projection = Projection(np.array([0.5, 0.5]), np.array([0.2, 0.4]), matrix)
    # (0.55, 0.6) is (0.25, 0.25) locally, and the last row divides that by 1.25.
    np.testing.assert_allclose(projection.to_region(np.array([[0.55, 0.6]])), [[0.7, 0.7]])
    # (0.5, 0.9) lands at (0.5, 1.5), and is drawn back to the inscribed circle.
    np.testing.assert_allclose(projection.repaired(np.array([[0.5, 0.9]])), [[0.5, 1.0]])


def test_the_loss_terms_worked_by_hand():
    members, intruder = np.array([[0.0], [0.7]]), np.array([[0.2]])
    walls = (np.array([-9.0]), np.array([9.0]))
    loss = RegionLoss(members, intruder, walls, 0.2, np.random.default_rng(0))
    identity = np.eye(2)[None]
    expected = [0.2 / 2, 0.3 / 100, 0, 0.19584 * 0.7, 0.2 - 0.80416 * 0.19584 * 0.49, 0]
    np.testing.assert_allclose(np.ravel(loss.terms(identity, identity)), expected, atol=1e-5)


def test_singular_matrices_and_horizons_inside_the_cube_are_refused():
    walls = (np.array([-9.0]), np.array([9.0]))
    loss = RegionLoss(
        np.array([[0.0], [0.3]]), np.empty((0, 1)), walls, 0.2, np.random.default_rng(0)
    )
    assert loss(np.ones((1, 2, 2)))[0] == loss(np.array([[[1.0, 0], [3, 1]]]))[0] == np.inf


@given(
    seed=st.integers(0, 1000),
    dimension=st.sampled_from([1, 2, 10]),
    size=st.sampled_from([1e-9, 1e-3, 0.1]),
)
def test_a_fitted_region_holds_its_best_members_and_can_be_inverted(seed, dimension, size):
    rng = np.random.default_rng(seed)
    members = cloud(rng, rng.uniform(0.3, 0.7, dimension), size)
    projection = fit_projection(members, [], 0.03, rng)
    inside = projection.to_region(members)
    assert np.abs(inside[:5] - 0.5).max() <= 0.5
    np.testing.assert_allclose(projection.to_space(inside), members, atol=1e-4 * size)


def test_the_fit_centres_the_best_members_better_than_the_bounding_box():
    rng = np.random.default_rng(0)
    members = rng.uniform(0.4, 0.6, (30, 2))
    members = members[members.sum(axis=1).argsort()]
    boxed = (members - members.min(axis=0)) / np.ptp(members, axis=0)
    fitted = fit_projection(members, [], 0.03, rng).to_region(members)
    off_centre = [np.linalg.norm(rank_weights(30) @ points - 0.5) for points in (fitted, boxed)]
    assert off_centre[0] < off_centre[1] / 4


@pytest.mark.parametrize(("shift", "moves"), [(0.0, False), (0.002, False), (0.05, True)])
def test_the_chi_square_test(shift, moves):
    rng = np.random.default_rng(0)
    members = cloud(rng, np.array([0.5, 0.5]), 0.05)
    region = ProjectiveRegion(members, np.arange(2), [], 0.03, rng)
    assert region.is_outgrown_by(members + shift) == moves
