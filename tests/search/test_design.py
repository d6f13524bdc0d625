import numpy as np
import pytest

from optuna_roi import get_optima
from studies import floats, run


def study_of_wells(centers, seed, n_trials):
    def objective(trial):
        point = floats(trial, len(centers[0]), 0, 1)
        return -np.exp(-((np.subtract(centers, point) / 0.2) ** 2).sum(axis=1)).max()

    return run(objective, n_trials, seed=seed, goal="all_optima")


def test_the_search_for_further_optima_does_not_crowd_the_faces():
    study = study_of_wells([[0.3] * 4, [0.7] * 4], seed=0, n_trials=80)
    points = [
        list(trial.params.values())
        for trial in study.trials[10:]
        if trial.system_attrs["roi"]["by"] == "design"
    ]
    # A tenth of uniform values lie this near to a bound.
    assert len(points) > 10 and np.mean(np.abs(np.subtract(points, 0.5)) > 0.45) < 0.12


@pytest.mark.parametrize("seed", range(2))
def test_optima_on_a_face_and_in_a_corner_are_still_found(seed):
    centers = [[0.0, 0.0], [0.4, 1.0], [0.7, 0.4]]
    optima = get_optima(study_of_wells(centers, seed, 80), tolerance=0.01)
    found = sorted([*optimum.params.values()] for optimum in optima)
    np.testing.assert_allclose(found, centers, atol=0.02)
