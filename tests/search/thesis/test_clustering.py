import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from optuna_roi.model.neighbour_graph import hill_clusters, hill_roots, nearest_better
from optuna_roi.model.rank_gaussian import rank_weights, weighted_gaussian
from optuna_roi.search.thesis.mdl import cluster_length, merge_clusters


def better_half(function, count=200, seed=0):
    points = np.random.default_rng(seed).random((count, 2))
    return points[function(points).argsort()][: count // 2]


def test_each_point_climbs_to_the_top_of_its_hill():
    ranked = np.array([[0.0], [10.0], [1.0], [9.0], [2.5], [7.0]])
    assert hill_roots(ranked, neighbours=2).tolist() == [0, 1, 0, 1, 0, 1]


def test_nearest_better_points():
    nearest, distances = nearest_better(np.array([[0.0], [10.0], [9.0]]), np.arange(3), 2)
    assert nearest.tolist() == [[-1, -1], [0, -1], [1, 0]]
    assert distances[2].tolist() == [1, 9]


def test_the_rank_weighted_gaussian():
    # ln 2.5 and ln 1.25 scale to 0.8042 and 0.1958.
    mean, covariance = weighted_gaussian(np.array([[0.0], [1.0]]))
    assert mean[0] == pytest.approx(0.19584, abs=1e-5)
    assert covariance[0, 0] == pytest.approx(0.80416 * 0.19584, abs=1e-5)


def test_the_description_length_equals_the_printed_sum():
    points = np.random.default_rng(0).random((12, 3))
    log_densities = multivariate_normal(*weighted_gaussian(points)).logpdf(points)
    accuracy = 12 * (math.log(12 / 40) + rank_weights(12) @ log_densities)
    assert cluster_length(points, 40) == pytest.approx(-accuracy + 0.5 * 10 * math.log(40))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tops", [[(0.5, 0.5)], [(0.15, 0.15), (0.85, 0.85)]])
def test_ripples_merge_and_hills_stay(tops, seed):
    def landscape(points):
        return np.linalg.norm(points[:, None] - np.array(tops), axis=2).min(axis=1)

    points = better_half(landscape, seed=seed)
    clusters = merge_clusters(points, hill_clusters(points))
    assert len(clusters) == len(tops)
    assert sorted(np.concatenate(clusters)) == list(range(100))
