"""Failures, extreme values, noise, constraints, pruning and several objectives."""

import math

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from studies import (
    ENGINES,
    STRATEGIES,
    floats,
    luck_of,
    n_distinct,
    params_of,
    run,
    set_constraints,
    sphere,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_maximizing_mirrors_minimizing():
    maximized = run(lambda trial: -sphere(trial), 40, study={"direction": "maximize"})
    assert params_of(maximized) == params_of(run(sphere, 40))


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize("raises", [False, True])
def test_the_search_keeps_out_of_a_failing_zone(raises):
    def objective(trial):
        x = floats(trial, 4)
        if x[0] > 1 and raises:
            raise ZeroDivisionError
        return math.nan if x[0] > 1 else float(((x - 3) ** 2).sum())

    study = run(objective, 200, catch=(ZeroDivisionError,))
    # The best point, of value 4, lies on the zone's edge, which takes failures to find.
    failed = [trial for trial in study.trials[100:] if trial.state == TrialState.FAIL]
    assert len(failed) < 50 and sum(trial.params["x0"] > 1.5 for trial in failed) < 15
    assert study.best_value < 4.1


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("value", [0.0, math.inf, -math.inf, 1e300, -1.7e308, 1e-300])
def test_extreme_constants(strategy, value):
    def objective(trial):
        return value if floats(trial, 2)[0] > -4 else -value

    study = run(objective, 300 if strategy == "thesis" else 100, strategy=strategy)
    assert n_distinct(study) == len(study.trials)


@pytest.mark.parametrize(
    ("scale", "shift"), [(1e9, 0), (1e-9, 0), (1, 1e6), (1, -1e6), (1e297, 0), (1e-300, 0)]
)
def test_progress_does_not_depend_on_scale_or_shift(scale, shift):
    def objective(trial):
        x = floats(trial, 3) - 1.3
        return scale * float(np.cosh(x).sum() - 3) + shift

    assert (run(objective, 90).best_value - shift) / scale < 1e-5


def test_infinite_values_in_part_of_the_space():
    def objective(trial):
        value = sphere(trial)
        return value if value < 20 else math.inf

    assert run(objective, 100).best_value < 1e-4


@pytest.mark.long
def test_a_narrow_deep_basin_beats_a_wide_shallow_one():
    def objective(trial):
        x = floats(trial, 2)
        return float(
            -np.exp(-((x + 2) ** 2).sum() / 18) - 2 * np.exp(-((x - 3.5) ** 2).sum() / 0.5)
        )

    studies = [run(objective, 300, seed=seed, until=-1.9) for seed in range(7)]
    assert sum(study.best_value < -1.9 for study in studies) >= 4


def test_one_lucky_trial_does_not_trap_the_search():
    noise = np.random.default_rng(0)

    def objective(trial):
        return sphere(trial) + noise.normal(0, 0.5) - 1000 * (trial.number == 3)

    late = [[p[f"x{i}"] for i in range(3)] for p in params_of(run(objective, 250))[150:]]
    assert (np.linalg.norm(np.array(late) - 1.3, axis=1) < 1).sum() > 20


@pytest.mark.long
@pytest.mark.parametrize("engine", ENGINES)
def test_an_optimum_on_a_constraint(engine):
    def objective(trial):
        x = floats(trial, 3)
        set_constraints(trial, [1 - x.sum(), x[0] - 4])
        return float(x @ x)

    study = run(objective, 150, engine=engine)
    feasible = [t.value for t in study.trials if sum(t.params.values()) >= 1 - 1e-12]
    assert min(feasible) == pytest.approx(1 / 3, abs=0.01)


def test_a_tiny_feasible_set_is_found():
    def objective(trial):
        x = floats(trial, 4)
        set_constraints(trial, [((x - 3) ** 2).sum() - 0.1])
        return float(x.sum())

    assert run(objective, 150).best_value < 12


@pytest.mark.long
@pytest.mark.parametrize(
    "pruner",
    [
        lambda: optuna.pruners.HyperbandPruner(min_resource=1, max_resource=9),
        lambda: optuna.pruners.MedianPruner(),
        lambda: optuna.pruners.PercentilePruner(5),
    ],
    ids=["hyperband", "median", "percentile"],
)
def test_the_search_improves_while_many_trials_are_pruned(pruner):
    def objective(trial):
        value = float(np.abs(floats(trial, 4) - 1.3).sum())
        for step in range(9):
            trial.report(value + 10 / (step + 1), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = run(objective, 200, study={"pruner": pruner(), "study_name": "brackets"})
    assert len(study.get_trials(states=[TrialState.PRUNED])) > 10
    assert study.best_value < 0.05


def test_intermediate_values_guide_the_search_when_every_trial_is_pruned():
    def objective(trial):
        trial.report(sphere(trial), 0)
        raise optuna.TrialPruned

    assert min(trial.intermediate_values[0] for trial in run(objective, 200).trials) < 0.05


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_two_objectives_approach_their_front(strategy):
    def objective(trial):
        x = floats(trial, 3)
        return float(x @ x), -float((x - [2, 0, 0]) @ (x - [2, 0, 0]))

    n_trials = 100 if strategy == "default" else 700
    study = run(
        objective, n_trials, strategy=strategy, study={"directions": ["minimize", "maximize"]}
    )
    front = np.array([list(trial.params.values()) for trial in study.best_trials])
    assert len(front) >= 15
    assert np.ptp(front[:, 0]) > 1
    assert np.median(np.abs(front[:, 1:])) < 0.2


def test_two_objectives_with_a_constraint_and_failures():
    def objective(trial):
        x = floats(trial, 2)
        set_constraints(trial, [1 - x[1]])
        if x[0] < -3:
            raise ZeroDivisionError
        return float(x @ x), float((x - [2, 0]) @ (x - [2, 0])) if x[0] < 4 else math.inf

    study = run(objective, 120, study={"directions": ["minimize"] * 2}, catch=(ZeroDivisionError,))
    heights = [trial.params["x1"] for trial in study.best_trials]
    assert len(heights) >= 10
    assert 1 <= np.median(heights) < 1.2


def test_few_trials_lie_on_a_bound_unless_the_best_does():
    def on_bounds(center):
        def objective(trial):
            offsets = floats(trial, 6) - center
            return float(offsets @ offsets + 4 * luck_of(offsets))

        trials = [p for seed in range(3) for p in params_of(run(objective, 50, seed=seed))[15:]]
        return np.mean(np.abs([list(params.values()) for params in trials]) > 4.999)

    assert on_bounds(2.0) < 0.08 and on_bounds(7.0) > 0.4
