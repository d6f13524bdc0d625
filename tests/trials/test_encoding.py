"""Parameters to the unit cube and back, and the conditions between them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from optuna_roi.core.space import Grid, Space
from optuna_roi.trials.axes import axis_of, union
from optuna_roi.trials.conditions import learn_conditions

DISTRIBUTIONS = [
    FloatDistribution(-0.1, 0.7),
    FloatDistribution(1e-300, 1e300, log=True),
    FloatDistribution(-10.2, 10.2, step=0.1),
    IntDistribution(1, 2),
    IntDistribution(-9, 9, step=3),
    IntDistribution(1, 5000, log=True),
    IntDistribution(0, 2**40),
    CategoricalDistribution(["a", None, 2.5]),
]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=str)
@given(position=st.floats(0, 1))
def test_every_position_decodes_to_an_allowed_value_that_encodes_back(distribution, position):
    axis = axis_of("x", distribution)
    value = axis.decode(position)
    assert distribution._contains(distribution.to_internal_repr(value))
    assert type(value) in (int, float, str, type(None))
    snapped = Space([axis.grid]).snap(np.array([[position]]))[0, 0]
    assert axis.encode(value) == (snapped if axis.grid else pytest.approx(snapped, abs=1e-9))


def test_the_hull_of_two_grids_holds_both():
    assert union(IntDistribution(0, 8, step=4), IntDistribution(2, 10, step=4)) == IntDistribution(
        0, 10, step=2
    )
    assert (
        union(FloatDistribution(0, 1, step=0.5), FloatDistribution(0.25, 1.25, step=0.5)).step
        is None
    )


def test_conditions_on_a_choice_and_on_a_count_are_learnt():
    grids, nan = [Grid(2, categorical=True), Grid(4), None, None], np.nan
    points = np.array(
        [
            [0.25, 0.125, 0.3, nan],
            [0.75, 0.375, nan, nan],
            [0.25, 0.625, 0.9, 0.2],
            [0.75, 0.875, nan, 0.4],
        ]
    )
    space = Space(grids, learn_conditions(points, grids))
    snapped = space.snap(np.array([[0.1, 0.9, 0.5, 0.5], [0.9, 0.3, 0.5, 0.5]]))
    assert np.isnan(snapped[:, 2:]).tolist() == [[False, False], [True, True]]
