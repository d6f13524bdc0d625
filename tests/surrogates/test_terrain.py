import numpy as np
import pytest

from optuna_roi.surrogates.feasibility import Feasibility, find_walls, wall_targets
from optuna_roi.surrogates.hills import hill_tops
from optuna_roi.surrogates.terrain import Terrain, fit_terrain_kernel, spread_out

POINTS = np.random.default_rng(0).random((90, 3))


def terrain_of(values, **options):
    targets = (values - values.min()) / values.std()
    return Terrain(POINTS, targets, fit_terrain_kernel(POINTS, np.arange(3), targets, **options), 3)


def test_it_learns_what_matters_and_how_noisy_the_values_are():
    clean = np.sin(5 * POINTS[:, 0])
    noisy = clean + np.random.default_rng(1).normal(0, 0.2, len(clean))
    terrain = terrain_of(clean, thorough=True)
    assert terrain.scales[0] > 100 * terrain.scales[1:].max() and terrain.noise < 0.01
    assert terrain_of(noisy, thorough=True).noise * noisy.std() == pytest.approx(0.2, rel=0.25)


def test_its_slopes_are_those_of_its_predictions():
    terrain = terrain_of(np.sin(9 * POINTS).sum(axis=1) + 4 * (POINTS[:, 0] - 0.5) ** 2)
    point, levels = np.array([[0.95, 0.4, 0.05]]), np.array([2.0])
    for slopes, function in [
        (terrain.mean_slopes(point), terrain.means),
        (
            terrain.improvement_slopes(point, levels, 1.5),
            lambda x: np.exp(terrain.improvement(x, levels, 1.5)),
        ),
    ]:
        steps = 1e-5 * np.eye(3)
        expected = (function(point + steps) - function(point - steps)) / 2e-5
        np.testing.assert_allclose(slopes[0], expected, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("n_hills", [1, 2, 3])
def test_hills_are_counted_along_the_one_parameter_that_matters(n_hills):
    tops = hill_tops(terrain_of(np.cos(2 * np.pi * n_hills * POINTS[:, 0])))
    places = np.sort(POINTS[np.unique(tops), 0])
    np.testing.assert_allclose(places, (np.arange(n_hills) + 0.5) / n_hills, atol=0.03)


def test_an_earlier_point_stands_in_for_its_neighbours():
    points = np.array([[0.5], [0.501], [0.0], [0.6], [1.0]])
    assert spread_out(points, 9, 0.01).tolist() == [0, 2, 3, 4]
    assert spread_out(points, 3, 0.01).tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("worst", "n_walls"),
    [
        ([1e10], 1),
        ([999, 999], 2),
        ([1e10, 3e10, 1e20, np.inf], 4),
        ([999], 0),
        ([1e2, 1e4, 1e6, 1e8], 0),
    ],
)
def test_penalties_are_told_from_steep_hills(worst, n_walls):
    scores = np.array([1, 2, 3, 4, 5, *worst], dtype=float)
    expected = [False] * (len(scores) - n_walls) + [True] * n_walls
    assert find_walls(POINTS[: len(scores)], scores).tolist() == expected


def test_a_polished_top_makes_no_walls_of_the_other_trials():
    points = np.vstack([0.5 + 1e-9 * POINTS[:3], POINTS[:4]])
    assert not find_walls(points, np.array([0, 1e-18, 2e-18, 3, 4, 5, 6])).any()


def test_a_slanted_wall_is_learnt():
    is_wall = POINTS[:, 0] + POINTS[:, 1] > 0.8
    kernel = fit_terrain_kernel(POINTS, np.arange(3), wall_targets(is_wall))
    others = np.random.default_rng(2).random((500, 3))
    blocked = Feasibility(POINTS, is_wall, kernel).blocks(others)
    assert (blocked == (others[:, 0] + others[:, 1] > 0.8)).mean() > 0.92
