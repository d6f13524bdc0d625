import numpy as np
import pytest

from optuna_roi.core.pareto import n_dominating, non_dominated


@pytest.mark.parametrize("n_objectives", [2, 3, 6])
@pytest.mark.parametrize(("size", "levels"), [(0, 5), (1, 5), (300, 4), (4500, 60)])
def test_the_front_is_that_of_the_definition(n_objectives, size, levels):
    rng = np.random.default_rng(size)
    # Near a plane, so that the front is large, and coarse, so that results tie.
    results = np.round(levels * rng.dirichlet(np.ones(n_objectives), size))
    counts = [int(n_dominating(results, own)) for own in results]
    firsts = np.unique(results, axis=0, return_index=True)[1].tolist()
    assert non_dominated(results).tolist() == [row for row in firsts if not counts[row]]
    assert n_dominating(results, results[:50]).tolist() == counts[:50]


def test_domination_worked_by_hand():
    rivals = np.array([[1, 1], [1, 2], [2, 2], [0, 3]])
    assert n_dominating(rivals, np.array([[2, 2], [1, 1], [3, 3]])).tolist() == [2, 0, 4]


@pytest.mark.parametrize("n_objectives", [2, 3, 4, 6])
def test_a_front_may_hold_infinite_values(n_objectives):
    values = [-np.inf, 0, 1, 1e308, np.inf]
    for results in np.random.default_rng(0).choice(values, (200, 12, n_objectives)):
        firsts = np.unique(results, axis=0, return_index=True)[1].tolist()
        front = [row for row in firsts if not n_dominating(results, results[row])]
        assert non_dominated(results).tolist() == front
