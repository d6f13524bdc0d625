"""What the search makes of the optima that it has found: zones, children and funnels."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from optuna_roi import Strategy, minimize
from optuna_roi.core.history import History
from optuna_roi.core.messages import OUTRUN, Request
from optuna_roi.core.space import Space
from optuna_roi.generators.crossover import Breeder
from optuna_roi.regions.archive import Archive
from optuna_roi.regions.taboo import Taboo


def history_of(points, scores):
    history = History(len(points[0]))
    history.append(np.array(points), np.array(scores, dtype=float), range(len(scores)))
    return history


def region(end, start):
    return SimpleNamespace(key=None, best_row=end, first_rows=[start], radius=lambda: 0.1)


@pytest.mark.parametrize(
    ("start", "is_repeat", "growth"), [(2, True, 1), (3, False, 1), (2, False, -0.25)]
)
def test_a_zone_grows_when_it_draws_a_region_in_and_shrinks_otherwise(start, is_repeat, growth):
    taboo = Taboo(Space([None]), history_of([[0.1], [0.9], [0.15], [0.4]], [0, 0, 1, 2]))
    taboo.add(0)
    taboo.add(1)
    arm, a_step_away = region(2, start), np.array([[0.2], [0.8]])
    np.testing.assert_allclose(taboo.clearances(arm, a_step_away), [1, 1])
    taboo.note_miss(arm, is_repeat=is_repeat)
    expected = [math.exp(-growth), math.exp(0.25)]
    np.testing.assert_allclose(taboo.clearances(arm, a_step_away), expected)


def test_isolation_is_the_distance_to_the_nearest_better_top():
    history = history_of([[0.1], [0.2], [0.9], [0.25]], [3, 2, 4, 1])
    archive = Archive(Space([None]), history, merge=print)
    for row in range(4):
        archive.add(region(row, row), OUTRUN, 1.0)
    np.testing.assert_allclose(archive.isolations, [0.1, 0.05, 0.65, np.inf])


def test_three_corners_breed_the_fourth_and_no_known_one():
    corners = [[0.3, 0.3], [0.3, 0.8], [0.8, 0.3]]
    breeder = Breeder(Space([None] * 2), history_of(corners, [0, 0, 0]), wants_all=True)
    children = breeder.ask(Request(np.random.default_rng(0), 3, limit=16), range(3)).points
    assert {tuple(child) for child in children.round(9).tolist()} == {(0.8, 0.8)}


def test_a_lattice_of_64_optima_is_listed_nearly_whole():
    def lattice(x):
        return -(np.sin(4 * np.pi * x**0.75) ** 2).sum()

    options = {"goal": "all_optima", "strategy": Strategy(model_trials=0), "seed": 0}
    result = minimize(lattice, [(0, 1)] * 3, max_evals=20_000, **options)
    assert len({tuple(cell) for cell in (4 * result.xl**0.75).astype(int)}) == len(result.xl) >= 62
