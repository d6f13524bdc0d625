"""The regression of what settings cost."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optuna_roi.core.space import Grid, Space
from optuna_roi.knowledge.cost.model import Basis, CostModel, fit_line

BASIS = Basis(Space([None] * 2), np.array([True, False]), np.zeros(2))
ALONG_THE_COUNT = np.array([[0.1, 0.5], [0.5, 0.5], [0.9, 0.5]])


def model_of(points, costs, steps=np.nan, is_pruned=False):
    steps, is_pruned = (np.broadcast_to(own, len(costs)) for own in (steps, is_pruned))
    return CostModel(BASIS, points, costs, np.log(steps), is_pruned)


def hundredfold(points):
    return 100 ** points[:, 0]


def test_a_line_worked_by_hand():
    # With a scatter of 0.4 the precision is 1 + 2 / 0.16 = 13.5, and the weight 12.5 / 13.5.
    line, rows = fit_line(np.array([[0.0], [2.0]]), np.array([1.0, 3.0]))
    assert line.at(np.array([[1.0], [2.0]])) == pytest.approx([2, 2 + 12.5 / 13.5])
    assert line.variances(np.array([[1.0], [3.0]])) == pytest.approx([0, 4 / 13.5])
    assert rows.tolist() == [0, 1]


@given(st.integers(0, 10**6), st.integers(4, 40), st.floats(1e4, 1e12))
def test_one_stalled_trial_changes_nothing(seed, count, factor):
    points = np.random.default_rng(seed).random((count, 2))
    costs = hundredfold(points)
    stalled = model_of(points, np.append(costs[0] * factor, costs[1:]))
    others = model_of(points[1:], costs[1:])
    assert stalled.logs(ALONG_THE_COUNT) == pytest.approx(others.logs(ALONG_THE_COUNT))
    assert stalled.ceiling == costs[1:].max()


def test_a_choice_that_was_costly_twice_is_believed():
    basis = Basis(Space([Grid(2, categorical=True)]), np.array([False]), np.zeros(1))
    points, costs = np.array([[0.25]] * 10 + [[0.75]] * 2), np.array([1.0] * 10 + [1000.0] * 2)
    model = CostModel(basis, points, costs, np.full(12, np.nan), np.zeros(12, bool))
    assert np.exp(model.logs(points[[0, -1]])) == pytest.approx([1, 1000], rel=0.25)


def test_a_pruned_trial_tells_what_the_whole_would_have_cost():
    points = np.random.default_rng(0).random((40, 2))
    steps = np.where(points[:, 0] > 0.5, 2.0, 50.0)
    model = model_of(points, hundredfold(points) * steps / 50, steps, steps < 50)
    assert np.exp(model.logs(ALONG_THE_COUNT)) == pytest.approx([1.58, 10, 63], rel=0.25)
    paid = (hundredfold(points) * steps / 50).sum() / hundredfold(points).sum()
    assert np.exp(model.log_paid) == pytest.approx(paid, rel=0.25)


def test_the_untried_seems_dearer_only_at_first():
    points, far = np.random.default_rng(0).random((20, 2)) * [0.1, 1], np.array([[1.0, 0.5]])
    assert model_of(points[:1], np.ones(1)).logs(far) > np.log(10)
    assert model_of(points, np.ones(20)).logs(far) == pytest.approx(0, abs=0.02)
