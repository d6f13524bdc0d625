import numpy as np

from optuna_roi.core.scores import infeasible_score, unfinished_score, value_score


def test_scores_order_every_kind_of_result():
    scores = [
        value_score(-np.inf),
        value_score(1.7e308),
        unfinished_score(5, 1e9),
        unfinished_score(4, -1e9),
        unfinished_score(4, 1.0),
        infeasible_score(1e-6),
        infeasible_score(np.inf),
        value_score(np.inf),
    ]
    assert scores == sorted(set(scores))
