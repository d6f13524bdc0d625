import logging
import math

import numpy as np
import optuna
import pytest
from optuna.samplers import TPESampler

from optuna_roi import ROISampler, StopWhenConverged, get_optima, summarize
from studies import floats, himmelblau, lucky_loss, sphere, text_of


def stopped(objective, n_trials, tolerance=None, sampler=None, **options):
    study = optuna.create_study(sampler=sampler or ROISampler(seed=0), **options)
    study.optimize(objective, n_trials=n_trials, callbacks=[StopWhenConverged(tolerance)])
    return study


@pytest.mark.parametrize("tolerance", [None, 1e-3])
def test_a_solved_bowl_stops_and_says_why(tolerance, caplog):
    logger = logging.getLogger("optuna.roi")
    logger.addHandler(caplog.handler)
    try:
        with caplog.at_level(logging.INFO, logger.name):
            study = stopped(lambda trial: -sphere(trial), 200, tolerance, direction="maximize")
    finally:
        logger.removeHandler(caplog.handler)
    assert len(study.trials) < 70 and study.best_value > -1e-3
    assert f"Stopping after {len(study.trials)} trials" in caplog.text


def test_another_sampler_stops_near_the_optimum():
    study = stopped(lambda trial: sphere(trial, 2), 300, 0.5, TPESampler(seed=0))
    assert len(study.trials) < 150 and study.best_value < 0.5


def test_luck_does_not_keep_a_noisy_study_going():
    noise = np.random.default_rng(0)
    assert len(stopped(lambda trial: sphere(trial, 2) + noise.normal(), 300).trials) < 120


@pytest.mark.long
@pytest.mark.parametrize("tolerance", [None, 1e-6])
def test_under_luck_the_verdict_bounds_the_trend(tolerance):
    study = stopped(lambda trial: lucky_loss(floats(trial, 3, 0, 1)), 300, tolerance)
    summary = summarize(study, tolerance=tolerance)
    bound, left = (
        summary.to_dict()["verdict"]["bound"],
        sum((own - 0.4) ** 2 for own in study.best_params.values()),
    )
    assert summary.noise + summary.luck > 0
    assert left / 2 < bound < 0.06 and f"likely to gain more than {bound:.2g}." in text_of(summary)


@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize("value", [lambda n: -n, lambda n: math.nan, lambda n: 1.0])
def test_a_study_goes_on_while_it_gains_or_has_seen_nothing(value):
    study = stopped(lambda trial: 0 * sphere(trial, 1) + value(trial.number), 60, 0.1)
    assert len(study.trials) == 60


@pytest.mark.long
def test_all_optima_are_found_before_the_stop():
    study = stopped(himmelblau, 400, 0.1, ROISampler(seed=0, goal="all_optima"))
    assert len(study.trials) < 300 and len(get_optima(study, tolerance=0.1)) == 4


def test_a_front_that_has_settled_stops():
    def objective(trial):
        (x,) = floats(trial, 1)
        return x**2, (x - 2) ** 2

    study = stopped(objective, 200, directions=["minimize"] * 2)
    assert len(study.trials) < 120 and len(study.best_trials) > 15


def test_a_bad_tolerance_is_refused_at_once():
    with pytest.raises(ValueError, match="tolerance"):
        StopWhenConverged(-1)


def test_the_summary_is_settled_when_the_callback_stops():
    study = stopped(sphere, 200)
    assert summarize(study).is_settled and "unlikely to help" in str(summarize(study))
    earlier = optuna.create_study()
    earlier.add_trials(study.trials[:25])
    assert not summarize(earlier).is_settled and "too few to tell" in text_of(summarize(earlier))


@pytest.mark.parametrize("seed", range(2))
def test_a_study_that_has_settled_against_its_rule_stops(seed):
    def objective(trial):
        return float(((floats(trial, 2, 0, 1) - [0.8, 0.7]) ** 2).sum())

    sampler = ROISampler(seed=seed, allowed=lambda params: sum(params.values()) <= 1)
    study = stopped(objective, 120, sampler=sampler)
    assert len(study.trials) < 80 and study.best_value < 0.13
    # Without the rule at hand, it takes more trials to show where it runs.
    study.optimize(objective, n_trials=30)
    study.sampler = TPESampler()
    assert summarize(study).is_settled


def test_pruned_trials_count_as_patience():
    def objective(trial):
        value = sphere(trial)
        for step in range(20):
            trial.report(value + 1 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = stopped(objective, 120, pruner=optuna.pruners.SuccessiveHalvingPruner())
    assert len(study.trials) < 90 and study.best_value < 0.5


@pytest.mark.parametrize("is_constant", [True, False])
def test_patience_starts_again_when_the_space_grows(is_constant):
    def objective(trial):
        if trial.number >= 39:
            y = trial.suggest_float("y", 0, 1)
        else:
            y = 0.5 if is_constant else trial.suggest_float("y", 0.5, 0.5)
        return sphere(trial, 2) + 4 * (y - 0.8) ** 2

    study = optuna.create_study(sampler=ROISampler(seed=0))
    study.optimize(objective, n_trials=39)
    study.optimize(objective, n_trials=150, callbacks=[StopWhenConverged(0.036)])
    assert 69 <= len(study.trials) < 189 and study.best_value < 0.036


def test_penalties_set_no_scale_for_a_front():
    def objective(trial):
        x = floats(trial, 4, 0, 1)
        height = 1 + 3 * x[1:].sum()
        return (1e6, 1e6) if x[3] > 0.3 else (x[0], height - math.sqrt(x[0] * height))

    study = stopped(objective, 60, sampler=TPESampler(seed=0), directions=["minimize"] * 2)
    assert len(study.trials) == 60


def test_a_front_of_values_that_are_all_alike_never_stops():
    study = stopped(lambda trial: (0 * sphere(trial), 1), 50, directions=["minimize"] * 2)
    assert len(study.trials) == 50
