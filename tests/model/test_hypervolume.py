import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.scores import hypervolume
from optuna_roi.model.front.hypervolume import Improvement


def test_a_gain_worked_by_hand():
    improvement = Improvement(np.array([[1.0, 3], [3, 1]]), np.array([4.0, 4]))
    # (2, 2) adds a unit square, and with 3 or more in either objective it adds nothing.
    draws = np.array([[[2.0, 3]], [[2.0, 5]]])
    assert improvement.expected(draws, np.array([0.5, 0.5])) == pytest.approx([0.25])


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(1, 12))
def test_a_certain_result_gains_the_difference_of_the_hypervolumes(seed, n_objectives, size):
    new, *front = np.random.default_rng(seed).integers(0, 7, (size + 1, n_objectives)) / 5
    reference = np.ones(n_objectives)
    gain = Improvement(np.array(front), reference).expected(new[:, None, None], np.ones(1))
    expected = hypervolume([*front, new], reference) - hypervolume(front, reference)
    assert gain == pytest.approx([expected], abs=1e-12)


def test_with_many_objectives_the_gain_is_the_lead_over_the_front():
    improvement = Improvement(np.full((1, 4), 0.5), np.ones(4))
    results = np.array([[0.2, 0.6, 0.6, 0.6], [0.6, 0.6, 0.6, 0.6], [0.2, 0.6, 0.6, 1.2]])
    assert improvement.expected(results.T[:, :, None], np.ones(1)) == pytest.approx([0.3, 0, 0])
