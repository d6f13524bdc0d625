"""Stepped values: how wide the steps are along each axis, and keeping off the known ones."""

import math

import numpy as np
import pytest

from optuna_roi.core.history import History
from optuna_roi.core.space import Space
from optuna_roi.model.global_model import GlobalModel
from optuna_roi.model.plateaus import log_novelty, step_rates
from studies import floats, luck_of, run

POINTS, CUBE = np.random.default_rng(0).random((90, 3)), Space([None] * 3)
STEPPED = np.array([luck_of(cell) for cell in np.floor(POINTS * [12, 3, 0])])


def test_steps_show_in_neighbours_that_tie():
    points, line = np.array([[0.1], [0.12], [0.5], [0.9]]), Space([None])
    (rate,) = step_rates(line, points, np.array([1.0, 1, 2, 3]))
    # A step holds the tied pair, but not the next trial.
    assert 0.02 < 1 / rate < 0.38
    assert step_rates(line, points, np.array([3.0, 3, 2, 1])) is None


def test_each_axis_has_its_own_steps():
    fine, coarse, idle = step_rates(CUBE, POINTS, STEPPED)
    assert fine > 2 * coarse > 4 * idle
    assert 12 / 3 < fine < 12 * 3


@pytest.mark.parametrize(
    "scores", [POINTS[:, 0], np.minimum(POINTS[:, 0], 0.2), np.full(90, np.inf), np.zeros(90)]
)
def test_distinct_values_and_a_level_top_are_no_steps(scores):
    assert step_rates(CUBE, POINTS, scores) is None


def test_twins_are_no_steps():
    twinned = np.vstack([POINTS, POINTS + 1e-8])
    assert step_rates(CUBE, twinned, np.tile(POINTS[:, 0], 2)) is None


def test_only_a_move_across_steps_is_new():
    seen, rates = np.zeros((1, 2)), np.array([math.log(2), 0.0])
    across, along = log_novelty(np.eye(2), seen, rates)
    assert across == pytest.approx(4 * math.log(1 / 2)) and along < -50


def test_the_global_model_takes_no_move_along_an_idle_axis_for_a_new_trial():
    history = History(3)
    history.append(POINTS, STEPPED, range(90))
    moves = np.array([[0.04, 0, 0], [0, 0, 0.04]])
    posterior = GlobalModel(CUBE, history).posterior([])
    across, along = (posterior.penalties(POINTS + move).mean() for move in moves)
    assert along < across - 5


def test_ties_along_an_idle_parameter_do_not_stop_the_polish():
    def bowl(trial):
        return float(((np.array(floats(trial, 4))[:2] - 1) ** 2).sum())

    assert max(run(bowl, 70, seed=seed, until=1e-8).best_value for seed in range(3)) < 1e-8
