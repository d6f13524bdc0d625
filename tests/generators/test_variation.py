import numpy as np
import pytest

from optuna_roi.core.space import Grid, Space
from optuna_roi.generators.variation import mutate


@pytest.mark.parametrize("levels", [2, 5])
def test_a_mutated_category_is_any_other(levels):
    grid, rng = Grid(levels, categorical=True, listed=True), np.random.default_rng(0)
    for level in range(levels):
        parents = np.full((200, 1), grid.position(np.array(level)))
        children = mutate(parents, Space([grid]), rng, 0.1)
        assert set(grid.index(children).ravel()) == set(range(levels)) - {level}
