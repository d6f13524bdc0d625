import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optuna_roi import select_ensemble


def distance_to(target):
    return lambda average: float(np.sum((average - target) ** 2))


def test_the_rounds_by_hand():
    """Towards 2: first 1, then 4 for a mean of 2.5, then 1 for a mean of 2."""
    predictions = {7: [1], 3: [4]}
    assert select_ensemble(predictions, distance_to(2), size=1) == {7: 1.0}
    weights = select_ensemble(predictions, distance_to(2))
    assert list(weights.items()) == [(7, 2 / 3), (3, 1 / 3)]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 1000), st.integers(1, 12), st.integers(1, 8))
def test_it_is_never_worse_than_the_best_and_leaves_its_input_alone(seed, n_trials, size):
    rng = np.random.default_rng(seed)
    predictions, loss = dict(enumerate(rng.normal(size=(n_trials, 9, 2)))), distance_to(0.1)
    before = {key: own.copy() for key, own in predictions.items()}
    weights = select_ensemble(predictions, loss, size)
    average = sum(weight * predictions[key] for key, weight in weights.items())
    assert 1 <= len(weights) <= size and sum(weights.values()) == pytest.approx(1)
    assert loss(average) <= min(map(loss, predictions.values())) + 1e-9
    assert all((before[key] == own).all() for key, own in predictions.items())


def test_twins_and_broken_trials_are_left_out():
    predictions = {0: [np.nan, 0], 1: [0.1, 0.3], 2: [0.1, 0.3], 3: [np.inf, 0], 4: [-9, 0]}
    weights = select_ensemble(predictions, lambda own: np.nan if own[0] < 0 else own @ own)
    assert weights == {1: 1.0}


@pytest.mark.parametrize(
    ("predictions", "arguments", "message"),
    [
        ({}, {}, "empty"),
        ([[1.0]], {}, "must be a dict"),
        ({0: [1.0], 4: [1.0, 2.0]}, {}, r"trial 4 have the shape \(2,\)"),
        ({0: ["cat"]}, {}, "pass probabilities"),
        ({0: [np.nan]}, {}, "No trial has finite"),
        ({0: [1.0]}, {"size": 0}, "size must be"),
        ({0: [1.0]}, {"loss": "mse"}, "loss must be a function"),
        ({0: [1.0, 2.0]}, {"loss": abs}, "one number"),
    ],
)
def test_bad_input_is_named(predictions, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        select_ensemble(predictions, **{"loss": distance_to(0), **arguments})
