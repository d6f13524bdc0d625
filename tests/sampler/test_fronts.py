"""Several objectives: the flaws of real ones, rare feasible points, many of them, and workers."""

import numpy as np
import optuna
import pytest

from benchmarks import runner
from benchmarks.store import Run
from benchmarks.suites.pitfalls import MISSED
from optuna_roi import ROISampler
from studies import BEST_IS_FEASIBLE, floats, n_distinct, params_of, run, set_constraints

TWO = {"directions": ["minimize"] * 2}


def two_bowls(trial):
    x = floats(trial, 3, 0, 1)
    return float(((x - 0.2) ** 2).sum()), float(((x - 0.8) ** 2).sum())


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The value")
@pytest.mark.parametrize(
    ("flaw", "most_missed"),
    [
        ("none", 0.011),
        ("crashes", 0.03),
        ("penalty", 0.03),
        ("decades", 0.06),
        ("unlucky-runs", 0.06),
    ],
)
def test_a_flaw_costs_little_of_the_front(flaw, most_missed):
    result = runner.execute(Run("pitfalls.fronts", flaw, 1, 0, 120, 1, "roi", 0))
    assert 0 < result.scores[MISSED] < most_missed


@pytest.mark.long
def test_a_forgotten_log_usually_costs_little_of_the_front():
    runs = [Run("pitfalls.fronts", "forgotten-log", n, 0, 120, 1, "roi", 0) for n in (1, 2, 3)]
    assert 0 < np.median([runner.execute(own).scores[MISSED] for own in runs]) < 0.06


@pytest.mark.skipif(not BEST_IS_FEASIBLE, reason="needs Optuna 4")
def test_a_rare_feasible_zone_is_found_and_its_edge_is_followed():
    def objective(trial):
        x = floats(trial, 4, 0, 1)
        set_constraints(trial, [float(((x - 0.7) ** 2).sum()) - 0.1**2])  # 1 point in 2,000.
        return x[0], x[1]

    front = np.array([trial.values for trial in run(objective, 50, study=TWO).best_trials])
    assert len(front) >= 10 and np.ptp(front[:, 0]) > 0.07
    assert np.median(np.linalg.norm(front - 0.7, axis=1)) > 0.095


def test_five_objectives_close_in_on_their_front():
    centers = np.column_stack([np.random.default_rng(0).random((5, 2)), np.full((5, 2), 0.3)])
    study = run(
        lambda trial: ((floats(trial, 4, 0, 1) - centers) ** 2).sum(axis=1).tolist(),
        50,
        study={"directions": ["minimize"] * 5},
    )
    points = np.array([list(params.values()) for params in params_of(study)[25:]])
    assert np.median(np.abs(points[:, 2:] - 0.3)) < 0.05 and np.ptp(points[:, 0]) > 0.5


def test_running_trials_spread_over_the_front():
    study = run(two_bowls, 20, study=TWO)
    values = np.array([two_bowls(study.ask()) for _ in range(6)])
    assert np.sqrt(values).sum(axis=1).max() < 1.1 * 0.6 * 3**0.5
    assert np.diff(np.sort(np.sqrt(values[:, 0]))).min() > 0.02


def test_resuming_is_exact_once_the_models_are_local():
    unbroken, study = run(two_bowls, 130, study=TWO), optuna.create_study(**TWO)
    study.add_trials(unbroken.trials[:124])
    study.sampler = ROISampler(seed=0)
    study.optimize(two_bowls, n_trials=6)
    assert params_of(study) == params_of(unbroken) and n_distinct(study) == 130


@pytest.mark.parametrize("other", [1.0, 1e308, -1e308, -np.inf])
def test_an_objective_that_never_changes_leaves_the_other_to_decide(other):
    study = run(lambda trial: (two_bowls(trial)[0], other), 40, study=TWO)
    assert min(trial.values[0] for trial in study.trials) < 0.01


def test_objectives_that_vanish_on_the_bounds_do_not_hold_the_search_there():
    def sphere_octant(trial):
        a, b, *rest = floats(trial, 5, 0, 1)
        radius, (a, b) = 1 + ((np.array(rest) - 0.5) ** 2).sum(), np.pi / 2 * np.array([a, b])
        return (
            radius * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])
        ).tolist()

    study = run(sphere_octant, 100, study={"directions": ["minimize"] * 3})
    late = np.array([trial.values for trial in study.trials[60:]])
    assert np.median(np.linalg.norm(late, axis=1)) < 1.02 and (late.min(axis=1) > 0.05).mean() > 0.4


@pytest.mark.parametrize("seed", range(10, 20))
def test_the_space_is_filled_while_all_results_are_alike(seed):
    study = optuna.create_study(sampler=ROISampler(seed=seed), **TWO)
    for _ in range(25):
        if floats(trial := study.ask(), 4, 0, 1)[3] <= 0.15:
            return
        study.tell(trial, [1e6, 1e6])
    pytest.fail("no trial found the zone without a penalty")
