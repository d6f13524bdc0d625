import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from optuna_roi.surrogates.warps import compress


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20))
def test_compression_is_finite_and_keeps_the_order(values):
    targets = compress(np.sort(values))
    assert np.isfinite(targets).all()
    assert (np.diff(targets) >= 0).all()


def test_disasters_do_not_drown_the_differences_among_good_results():
    targets = compress(np.array([0.0, 1, 2, 3, 4, 1e3, 1e6, 1e9, 1e12, 1e15]))
    assert targets[4] - targets[0] > 0.15 * np.ptp(targets)
