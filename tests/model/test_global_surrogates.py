import numpy as np
import pytest

from optuna_roi.core.history import History
from optuna_roi.core.space import Grid, Space, stretch, unstretch
from optuna_roi.model.gaussian_process import GaussianProcess, fit_kernel
from optuna_roi.model.global_model import GlobalModel
from optuna_roi.model.hills import hill_tops
from optuna_roi.model.input_scales import learn_stretches
from optuna_roi.model.neighbour_graph import spread_out
from optuna_roi.model.walls import Feasibility, find_walls, fit_walls

POINTS, CUBE = np.random.default_rng(0).random((90, 3)), Space([None] * 3)
BOWL = ((POINTS - 0.4) ** 2).sum(axis=1)


def process_of(values, **options):
    targets = (values - values.min()) / values.std()
    return GaussianProcess(POINTS, targets, fit_kernel(POINTS, targets, CUBE, **options))


def history_of(scores, points=POINTS):
    history = History(points.shape[1])
    history.append(points, scores, range(len(scores)))
    return history


def test_it_learns_what_matters_and_how_noisy_the_values_are():
    clean = np.sin(5 * POINTS[:, 0])
    noisy = clean + np.random.default_rng(1).normal(0, 0.2, len(clean))
    process = process_of(clean, thorough=True)
    assert process.kernel.scales[0] > 100 * process.kernel.scales[1:].max() and process.noise < 0.01
    assert process_of(noisy, thorough=True).noise * noisy.std() == pytest.approx(0.2, rel=0.25)


@pytest.mark.parametrize("n_hills", [1, 2, 3])
def test_hills_are_counted_along_the_one_parameter_that_matters(n_hills):
    tops = hill_tops(process_of(np.cos(2 * np.pi * n_hills * POINTS[:, 0])), 3)
    places = np.sort(POINTS[np.unique(tops), 0])
    np.testing.assert_allclose(places, (np.arange(n_hills) + 0.5) / n_hills, atol=0.03)


@pytest.mark.parametrize("bad_luck", [2.0, np.inf])
def test_bad_luck_is_neither_a_value_nor_a_wall(bad_luck):
    def is_seen(seed):
        points, was_unlucky = np.random.default_rng(seed).random((90, 3)), np.arange(90) % 6 == 1
        scores = ((points - 0.4) ** 2).sum(axis=1) + np.where(was_unlucky, bad_luck, 0)
        is_wall, is_unlucky = GlobalModel(CUBE, history_of(scores, points)).verdicts(90)
        return not is_wall.any() and is_unlucky[was_unlucky].all() and is_unlucky.sum() <= 17

    # Now and then bad luck spares the best trial's surroundings by chance, and passes for a place.
    assert sum(map(is_seen, range(20))) >= 15


def test_scattered_failures_are_bad_luck():
    was_unlucky = np.arange(90) % 6 == 1
    model = GlobalModel(CUBE, history_of(np.where(was_unlucky, np.inf, BOWL)))
    is_wall, is_unlucky = model.verdicts(90)
    assert not is_wall.any() and is_unlucky[was_unlucky].all() and is_unlucky.sum() <= 17


def test_plain_noise_is_no_bad_luck():
    noisy = BOWL + np.random.default_rng(1).normal(0, 0.05, 90)
    assert not GlobalModel(CUBE, history_of(noisy)).verdicts(90)[1].any()


def test_only_the_axis_that_wants_a_log_scale_is_stretched():
    points = unstretch(POINTS, np.array([0, -10.0, 0]))[BOWL.argsort()]
    first, second, third = learn_stretches(CUBE, points, np.sort(BOWL), np.zeros(3))
    assert first == third == 0 and second <= -10
    corner = ((POINTS - 0.02) ** 2).sum(axis=1)
    assert not learn_stretches(CUBE, POINTS[corner.argsort()], np.sort(corner), np.zeros(3)).any()


@pytest.mark.parametrize("rate", [-4.0, 4.0])
def test_a_stretched_grid_keeps_every_cell(rate):
    whole, rates = Space([Grid(100)]), np.array([rate])
    middles = whole.grids[0].position(np.arange(100.0))[:, None]
    inner = whole.restricted(np.array([0]), rates)
    np.testing.assert_allclose(inner.round(stretch(middles, rates)), stretch(middles, rates))
    np.testing.assert_allclose(unstretch(stretch(middles, rates), rates), middles)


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
    kernel = fit_walls(CUBE, history := history_of(np.where(is_wall, np.inf, BOWL)), is_wall)
    others = np.random.default_rng(2).random((500, 3))
    blocked = Feasibility(CUBE, history, is_wall, kernel).blocks(others)
    assert (blocked == (others[:, 0] + others[:, 1] > 0.8)).mean() > 0.92
