import logging
import math

import numpy as np
import optuna
import pytest
from optuna.samplers import TPESampler

from optuna_roi import ROISampler, StopWhenConverged, get_optima
from studies import floats, himmelblau, sphere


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


@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize("value", [lambda n: -n, lambda n: math.nan, lambda n: 1.0])
def test_a_study_goes_on_while_it_gains_or_has_seen_nothing(value):
    study = stopped(lambda trial: 0 * sphere(trial, 1) + value(trial.number), 60, 0.1)
    assert len(study.trials) == 60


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
