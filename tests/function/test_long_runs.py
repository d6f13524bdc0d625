"""What only a long search for the best value does."""

import numpy as np
import optuna
import pytest
from minionpy import CEC2017Functions, CEC2022Functions

from optuna_roi import ROISampler, Strategy, get_regions, minimize
from optuna_roi.core.history import History
from optuna_roi.core.messages import HILL, ArmKey
from optuna_roi.function.thinning import thinned
from optuna_roi.model.input_scales import are_borne_out
from optuna_roi.search.regions import schedule
from studies import params_of, rastrigin, run

pytestmark = pytest.mark.long

NO_MODELS = Strategy(model_trials=0)


def error_on(function, *, within=1e-8, **options):
    optimum = function.get_f_opt()
    options |= {"vectorized": True, "target": optimum + within}
    return minimize(lambda x: function(x.tolist()), function.get_bounds(), **options).fun - optimum


def test_the_best_value_is_polished_however_large_the_others_are():
    # Random points have values near 1e10, beside which 1e-7 is rounding.
    options = {"engine": "cma", "strategy": NO_MODELS, "max_evals": 12_000, "seed": 0}
    assert error_on(CEC2017Functions(1, 10), within=1e-11, **options) <= 1e-11


def test_a_local_optimum_at_the_bottom_of_the_funnel_is_left():
    options = {"engine": "cma", "strategy": NO_MODELS, "max_evals": 40_000, "within": 3}
    # The local optima of this Rosenbrock function have errors of 3.99 and 8.92.
    errors = [error_on(CEC2022Functions(2, 10), seed=seed, **options) for seed in range(4)]
    assert sum(error < 3 for error in errors) >= 3


def test_a_long_budget_goes_mostly_to_large_generations_that_shrink():
    sizes = []

    def ripples(points):
        sizes.append(len(points))
        return (points**2 + 10 - 10 * np.cos(2 * np.pi * points)).sum(axis=1)

    result = minimize(ripples, [(-4, 6)] * 15, max_evals=100_000, vectorized=True, seed=0)
    starts = np.cumsum([0, *sizes[:-1]])
    planned = np.array(sizes)[(starts > 10_500) & (starts < 97_000)]
    assert result.nfev == 100_000 and sizes[:80] == [1] * 80 and sizes[:500] != [1] * 500
    assert planned[0] > 290 and planned[-1] < 30 and (np.diff(planned) <= 0).all()


def test_wide_bounds_do_not_limit_the_digits():
    optimum = np.array([1.2345, -2.5])
    options = {"strategy": NO_MODELS, "max_evals": 10_000, "vectorized": True, "seed": 0}
    result = minimize(lambda x: np.abs(x - optimum).sum(axis=1), [(-1e9, 1e9)] * 2, **options)
    # The cube's floats lie 1e-7 apart here.
    assert result.fun == np.abs(result.x - optimum).sum() < 2e-8
    assert result.nfev == 10_000 and (result.xl[0] == result.x).all()


def test_thinning_keeps_the_start_small_regions_and_the_best_of_large_ones():
    history, keys = History(1), [ArmKey(HILL, root) for root in range(3)]
    arms = [keys[0]] * 20_000 + [keys[1]] * 30_000 + [keys[2]] * 50 + [keys[1]] * 7
    scores = np.random.default_rng(0).random(len(arms))
    history.append(scores[:, None], scores, np.arange(len(arms)))
    thin, thin_arms = thinned(history, arms)
    numbers = thin.numbers[: thin.size].tolist()
    large = [row for row, arm in enumerate(arms) if arm == keys[1]]

    assert thin.size < 21_200 and thin_arms == [arms[number] for number in numbers]
    assert {*range(20_000), *range(50_000, 50_050), *history.ranked(large)[:100]} < set(numbers)
    assert (thin.scores[: thin.size] == scores[numbers]).all()


def test_a_stretch_is_kept_only_if_the_best_point_lies_in_every_stretched_end():
    stretches = np.array([6.0, -6.0, 0.0])
    assert are_borne_out(stretches, np.array([0.001, 0.999, 0.5]))
    assert not are_borne_out(stretches, np.array([0.001, 0.6, 0.5]))


@pytest.fixture
def short_runs(monkeypatch):
    """A run of the real length takes a minute in a study."""
    monkeypatch.setattr(schedule, "_LEAST_TRIALS_PER_AXIS", 50)
    monkeypatch.setattr(schedule, "_FULL_AXES", 2)


@pytest.mark.usefixtures("short_runs")
def test_a_study_resumes_within_its_run_even_without_the_horizon():
    whole, resumed = (run_of(n_trials) for n_trials in (900, 400))
    resumed.sampler = ROISampler(strategy=NO_MODELS, seed=0, n_trials=900)
    resumed.optimize(rastrigin, n_trials=500)
    (evolution,) = [region for region in get_regions(whole) if region.engine == "l-srtde"]

    assert params_of(resumed) == params_of(whole)
    assert evolution.kind == "evolution" and evolution.status != "active"
    assert len(evolution.trial_numbers) > 600 and evolution.trial_numbers[0] >= 90

    forgetful = run_of(400)
    forgetful.sampler = ROISampler(strategy=NO_MODELS, seed=0)
    forgetful.optimize(rastrigin, n_trials=50)
    assert set(range(400, 450)) < set(get_regions(forgetful)[evolution.number].trial_numbers)


def run_of(n_trials):
    study = optuna.create_study(sampler=ROISampler(strategy=NO_MODELS, seed=0, n_trials=900))
    study.optimize(rastrigin, n_trials=n_trials)
    return study


@pytest.mark.usefixtures("short_runs")
def test_workers_share_one_run():
    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(storage=storage, study_name="shared")
    options = {"strategy": NO_MODELS, "seed": 0, "n_trials": 600}
    workers = [
        optuna.load_study(storage=storage, study_name="shared", sampler=ROISampler(**options))
        for _ in range(3)
    ]
    for _ in range(200):
        trials = [worker.ask() for worker in workers]
        for worker, trial, value in zip(workers, trials, [*map(rastrigin, trials)], strict=True):
            worker.tell(trial, value)
    (evolution,) = [region for region in get_regions(workers[0]) if region.engine == "l-srtde"]
    assert len(evolution.trial_numbers) > 450
    assert len({tuple(params.values()) for params in params_of(workers[0])}) == 600


@pytest.mark.usefixtures("short_runs")
def test_a_search_for_all_optima_has_no_run():
    study = run(rastrigin, 300, strategy=NO_MODELS, goal="all_optima")
    assert {region.engine for region in get_regions(study)} == {"cma"}
