import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optuna_roi.search.thesis.rank_bandit import allocate, miss_probabilities


def enumerated_miss(pulls, best, worst, ranked, remaining):
    """Section 5.3 word for word: every span of ranks that covers the arm's own."""
    tops = range(1, remaining + best + 1)
    bottoms = range(remaining + worst, ranked + 2 * remaining + 1)
    return np.mean(
        [(1 - 1 / bottom) ** pulls if top == 1 else 1 for top in tops for bottom in bottoms]
    )


def regret(split, arms, ranked, remaining):
    pairs = zip(split, arms, strict=True)
    return np.prod([enumerated_miss(pulls, *arm, ranked, remaining) for pulls, arm in pairs])


@pytest.mark.parametrize(
    ("split", "expected"), [([2, 0], 0.861782), ([1, 1], 0.873513), ([0, 2], 0.908079)]
)
def test_the_example_of_the_thesis(split, expected):
    ranks = np.array([1, 2])
    misses = miss_probabilities(np.array(split)[:, None], ranks, ranks, ranked=2, remaining=2)
    assert misses.prod() == pytest.approx(expected, abs=1e-6)


@given(
    arms=st.lists(
        st.tuples(st.integers(1, 8), st.integers(1, 8)).map(sorted), min_size=1, max_size=3
    ),
    remaining=st.integers(1, 6),
)
def test_the_allocation_is_as_good_as_the_best_of_all(arms, remaining):
    splits = itertools.product(range(remaining + 1), repeat=len(arms))
    least = min(regret(split, arms, 8, remaining) for split in splits if sum(split) == remaining)
    split = allocate(*np.transpose(arms), 8, remaining)
    assert split.sum() == remaining
    assert regret(split, arms, 8, remaining) == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize(("remaining", "expected"), [(5000, [1697, 1674, 1629]), (50, [41, 9, 0])])
def test_it_is_even_with_much_left_and_greedy_with_little(remaining, expected):
    split = allocate(np.array([1, 5, 30]), np.array([60, 100, 120]), 120, remaining)
    np.testing.assert_allclose(split, expected, rtol=0.003)
