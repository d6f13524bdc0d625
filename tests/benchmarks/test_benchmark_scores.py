import math

import numpy as np
import pytest

from benchmarks import cost, scores


@pytest.mark.parametrize(
    ("error", "reached"), [(101, 0), (100, 1), (1, 11), (0.9, 11), (1.1e-8, 50), (1e-8, 51)]
)
def test_targets_are_five_a_decade(error, reached):
    assert scores.targets([error]) == pytest.approx(reached / 51)


def test_wins_count_all_pairs_and_half_of_the_ties():
    assert scores.wins({"a": [1, 3]}, {"a": [2, 3]}) == 2.5 / 4


def test_wins_weigh_shared_tasks_equally():
    ours = {"a": [1, 1, 1], "b": [5], "unshared": [0]}
    assert scores.wins(ours, {"a": [2, 2], "b": [4]}) == 0.5


def test_runs_with_no_feasible_point_tie():
    assert scores.wins({"a": [math.inf]}, {"a": [math.inf, 1]}) == 0.25


def test_hypervolume_ignores_dominated_and_outlying_points():
    assert scores.hypervolume([[1, 3], [2, 1], [3, 3], [0, 5]], [4, 4]) == 3 + 6 - 2


def test_hypervolume_in_three_objectives():
    assert scores.hypervolume([[0, 1, 1], [1, 0, 0]], [2, 2, 2]) == 2 + 4 - 1
    assert scores.hypervolume([[3, 0, 0]], [2, 2, 2]) == 0


def test_niching_counts_each_peak_once_at_each_accuracy():
    points, errors = [[0.05], [0.0], [1.0], [2.0]], [1e-3, 0.0, 5e-3, 0.5]
    found = (2 + 2 + 1 + 1 + 1) / 5
    assert scores.niching_scores(points, errors, n_optima=3, radius=0.1) == pytest.approx(
        {"peak_ratio": found / 3, "static_f1": 2 * found / (3 + 4)}
    )


def test_niching_with_no_points_scores_zero():
    assert scores.niching_scores([], [], 2, 0.1) == {"peak_ratio": 0, "static_f1": 0}


def test_memory_counts_an_array_behind_its_views_once():
    array = np.zeros(100_000)
    assert cost.reachable_bytes([array[:1], {"a": array[1:]}]) == pytest.approx(800_000, rel=0.01)
