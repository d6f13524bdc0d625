import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from optuna_roi.model.warps import objective_targets, without_cone


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20))
def test_compression_is_finite_and_keeps_the_order(values):
    targets = objective_targets(np.sort(values))
    assert np.isfinite(targets).all()
    assert (np.diff(targets) >= 0).all()


def test_disasters_do_not_drown_the_differences_among_good_results():
    targets = objective_targets(np.array([0.0, 1, 2, 3, 4, 1e3, 1e6, 1e9, 1e12, 1e15]))
    assert targets[4] - targets[0] > 0.15 * np.ptp(targets)


def test_a_cone_is_squared_and_a_bowl_is_not():
    distances = np.append(0.0, np.geomspace(1e-4, 1, 20))
    squared = without_cone(3 + distances, distances)
    np.testing.assert_allclose(squared / squared[-1], distances**2)
    assert (without_cone(3 + distances**2, distances) == 3 + distances**2).all()
