import numpy as np
import pytest

from optuna_roi.core.history import History
from optuna_roi.core.space import Grid, Space
from optuna_roi.model.ascent import mutate
from optuna_roi.search.generators.curiosity import curiosity


@pytest.mark.parametrize("levels", [2, 5])
def test_a_mutated_category_is_any_other(levels):
    grid, rng = Grid(levels, categorical=True, listed=True), np.random.default_rng(0)
    for level in range(levels):
        parents = np.full((200, 1), grid.position(np.array(level)))
        children = mutate(parents, Space([grid]), rng, 0.1)
        assert set(grid.index(children).ravel()) == set(range(levels)) - {level}


def test_curiosity_falls_towards_the_bounds_of_ordered_axes():
    space = Space([None, Grid(100), Grid(3), Grid(40, categorical=True)])
    points = np.array([[0.5] * 4, [0.75, 0.5, 0.5, 0.5], [0, 1, 0.5, 0.5], [0.5, 0.5, 0, 1]])
    assert curiosity(space)(points) == pytest.approx([1, 1 - 1 / 64, 1 / 2, 3 / 4])
    assert 0 < curiosity(Space([None, None]))(np.zeros((1, 2))) < 0.1


@pytest.mark.parametrize(("n_on_bounds", "expected"), [(0, 0.5), (1, 0.6), (2, 0.6), (3, 0.7)])
def test_curiosity_returns_on_each_axis_where_a_best_trial_lies_on_a_bound(n_on_bounds, expected):
    history, best = History(10), np.where(np.arange(10) < n_on_bounds, 0.98, 0.4)
    history.append(np.array([np.zeros(10), best, best, best]), np.array([9.0, 1, 2, 3]), range(4))
    half_on_bounds = np.tile([0.0, 0.5], (1, 5))
    assert curiosity(Space([None] * 10), history)(half_on_bounds) == pytest.approx(expected)


@pytest.mark.parametrize(("cell", "expected"), [(2, 1 - 0.8**4), (4, 1.0)])
def test_the_last_cell_of_a_short_grid_is_a_bound(cell, expected):
    history = History(2)
    history.append(np.full((3, 2), (cell + 0.5) / 5), np.arange(3.0), range(3))
    corner = np.array([[0.1, 0.9]])
    assert curiosity(Space([Grid(5)] * 2), history)(corner) == pytest.approx(expected)
