"""Studies with idle parameters: most of 30, or some of a few where several optima are sought."""

import numpy as np
import optuna
import pytest

from optuna_roi import ROISampler, get_optima, minimize
from studies import HIMMELBLAU_MINIMA, floats, himmelblau_at, n_distinct, params_of, run

WIDE = [(-5, 5)] * 30


def hidden_at(x):
    return float(np.cosh(x[[3, 17, 22]] - [1, -2, 3]).sum() - 3)


def hidden(trial):
    return hidden_at(floats(trial, 30))


@pytest.mark.parametrize("seed", range(2))
def test_three_among_thirty_are_searched_like_three(seed):
    study = run(hidden, 120, seed=seed)
    assert study.best_value < 1e-6 and n_distinct(study) == 120
    best = get_optima(study)[0]
    assert best.value == study.best_value


def test_resuming_is_exact_before_during_and_after_the_tests():
    whole = run(hidden, 60)
    study = optuna.create_study()
    for count in (9, 6, 25, 20):
        study.sampler = ROISampler(seed=0)
        study.optimize(hidden, n_trials=count)
    assert params_of(study) == params_of(whole)


def test_workers_share_the_tests():
    study = optuna.create_study(sampler=ROISampler(seed=0))
    running = []
    for _ in range(170):
        running.append((trial := study.ask(), hidden(trial)))
        if len(running) == 4:
            study.tell(*running.pop(trial.number % 2))
    assert study.best_value < 1e-4 and n_distinct(study) == 170


@pytest.mark.long
def test_an_axis_that_matters_only_near_the_bottom_is_taken_back():
    def late(x):
        return (depth := hidden_at(x)) - (depth < 1e-3) * (1 - (x[9] - 2) ** 2 / 100)

    assert minimize(late, WIDE, max_evals=300, seed=0).x[9] == pytest.approx(2, abs=0.05)


def test_an_axis_that_only_a_constraint_reads_is_kept():
    def below(trial):
        return [trial.params["x22"] - trial.params["x8"] + 1.5]

    assert run(hidden, 150, constraints_func=below).best_value < 0.01


def test_idle_axes_do_not_multiply_the_optima():
    result = minimize(
        lambda x: himmelblau_at(x[[4, 20]]), WIDE, max_evals=300, goal="all_optima", seed=0
    )
    gaps = np.linalg.norm(result.xl[:, None, [4, 20]] - HIMMELBLAU_MINIMA, axis=2)
    assert len(result.xl) == 4 and gaps.min(axis=0).max() < 0.01


def test_where_all_matter_all_are_searched():
    result = minimize(lambda x: ((x - 1.3) ** 2).sum(), WIDE, max_evals=150, seed=0)
    assert np.abs(result.x - 1.3).max() < 1e-3


def himmelblau_among_others(trial, weight=0.0):
    point, slight = floats(trial, 2), trial.suggest_float("slight", 0, 1)
    trial.suggest_categorical("idle", ["a", "b", "c"])
    return himmelblau_at(point) + weight * (slight - 0.8) ** 2


def test_a_search_for_several_optima_holds_few_idle_axes_still():
    study = run(himmelblau_among_others, 100, goal="all_optima")
    late = {(trial.params["slight"], trial.params["idle"]) for trial in study.trials[50:]}
    assert len(late) <= 7  # Each audit tries another pair.
    optima = get_optima(study, tolerance=0.1)
    assert [set(own.free_params) for own in optima] == [{"slight", "idle"}] * 4


def test_an_axis_that_the_model_neglects_is_searched_if_it_has_any_effect():
    study = run(lambda trial: himmelblau_among_others(trial, 0.1), 100, goal="all_optima")
    assert len({trial.params["slight"] for trial in study.trials[50:]}) > 25


def test_resuming_is_exact_around_the_tests_of_few_axes():
    whole, study = run(himmelblau_among_others, 50, goal="all_optima"), optuna.create_study()
    for count in (13, 4, 5, 8, 20):
        study.sampler = ROISampler(seed=0, goal="all_optima")
        study.optimize(himmelblau_among_others, n_trials=count)
    assert params_of(study) == params_of(whole)


def test_an_axis_that_is_idle_on_the_best_hill_only_is_searched_on_the_other():
    def objective(trial):
        x, y = floats(trial, 2)
        return min((x + 3) ** 2, 0.5 + (x - 3) ** 2 + (y - 1) ** 2)

    optima = get_optima(run(objective, 150, seed=4, goal="local_optima"))
    assert [own.value for own in optima] == pytest.approx([0, 0.5], abs=1e-4)
