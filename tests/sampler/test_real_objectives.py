"""The flaws of real objectives: bad luck, wrong scales, useless bounds and cones."""

import math

import numpy as np
import pytest

from optuna_roi import get_optima, get_regions
from studies import HIMMELBLAU_MINIMA, floats, himmelblau, n_distinct, params_of, run

SEEDS = range(3)


def points_of(study):
    return np.array([list(params.values()) for params in params_of(study)])


def well(x):
    return 1 - math.exp(-3 * ((x - [0.3, 0.7, 0.45, 0.6]) ** 2).sum())


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize("bad_luck", [1.0, 1e6, math.nan])
def test_unlucky_runs_do_not_condemn_their_surroundings(bad_luck):
    def error(seed):
        luck = np.random.default_rng(seed)

        def objective(trial):
            value = well(floats(trial, 4, 0, 1)) + luck.normal(0, 0.01)
            return bad_luck if luck.random() < 0.2 else value

        return well(np.array(list(run(objective, 100, seed=seed).best_params.values())))

    assert np.median([error(seed) for seed in SEEDS]) < 0.006


@pytest.mark.long
@pytest.mark.parametrize("at_top", [False, True])
def test_a_forgotten_log_scale_is_learnt(at_top):
    def objective(trial):
        x = 1 - floats(trial, 3, 0, 1 - 1e-6) if at_top else floats(trial, 3, 1e-6, 1)
        return float(((np.log10(x) - [-3.2, -1.7, -2.5]) ** 2).sum())

    studies = [run(objective, 100, seed=seed) for seed in SEEDS]
    assert np.median([study.best_value for study in studies]) < 0.01
    assert all(n_distinct(study) == 100 for study in studies)
    assert len(get_optima(studies[0])) == 1


def counts(trial):
    value = math.log(trial.suggest_int("leaves", 1, 10_000) / 12) ** 2
    if trial.suggest_categorical("decays", [False, True]):
        return value + (math.log10(trial.suggest_float("decay", 1e-6, 1)) + 3) ** 2
    return value + 2


def test_integers_and_conditional_parameters_get_their_scales_too():
    assert np.median([run(counts, 100, seed=seed).best_value for seed in SEEDS]) < 0.01


def test_resuming_is_exact_across_changes_of_scale():
    study = run(counts, 0)
    for _ in range(4):
        study.sampler = run(counts, 0).sampler
        study.optimize(counts, n_trials=15)
    assert params_of(study) == params_of(run(counts, 60))


def test_a_bound_is_returned_to_only_if_it_paid():
    def objective(trial):
        x = floats(trial, 6, 0, 1)
        return float(x[0] + ((x[1:] - 0.6) ** 2).sum() + 0.03 * np.sin(997 * x[1:].sum()))

    late = np.vstack([points_of(run(objective, 80, seed=seed))[30:] for seed in SEEDS])
    assert (late[:, 0] < 1e-9).mean() > 0.3
    assert np.isin(late[:, 1:].round(9), [0, 1]).mean() < 0.04


def test_a_cone_is_climbed_about_as_fast_as_its_square():
    def cone(trial):
        x = floats(trial, 3) - 1.3
        return float(np.linalg.norm([x[0] + x[1], 3 * x[1], x[2] - x[0]]))

    assert np.median([run(cone, 60, seed=seed).best_value for seed in SEEDS]) < 1e-6


def test_a_solved_hill_costs_no_more_trials():
    study = run(lambda trial: math.sqrt(himmelblau(trial)), 250, goal="all_optima")
    points, regions = points_of(study), get_regions(study)
    gaps = np.linalg.norm(points[:, None] - HIMMELBLAU_MINIMA, axis=2)
    assert gaps.min(axis=0).max() < 1e-4
    solved = [region for region in regions if region.status == "converged"]
    assert len(solved) >= 3
    for region in solved:
        later = points[region.ended_at + 1 :] - points[region.best_trial.number]
        assert (np.linalg.norm(later, axis=1) < 0.1).sum() <= 3
