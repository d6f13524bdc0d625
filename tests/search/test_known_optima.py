"""What the search makes of the optima that it has found: children and funnels."""

from types import SimpleNamespace

import numpy as np

from optuna_roi import Strategy, minimize
from optuna_roi.core.history import History
from optuna_roi.core.messages import EXPLORER_KEY, OUTRUN
from optuna_roi.core.request import Request
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.search.generators.crossover import Crossover
from optuna_roi.search.regions.archive import Archive
from optuna_roi.search.regions.hills import HillRegions
from optuna_roi.search.state import State


def history_of(points, scores):
    history = History(len(points[0]))
    history.append(np.array(points), np.array(scores, dtype=float), range(len(scores)))
    return history


def region(end, start):
    return SimpleNamespace(key=None, best_row=end, first_rows=[start], radius=lambda: 0.1)


def test_isolation_is_the_distance_to_the_nearest_better_top():
    history = history_of([[0.1], [0.2], [0.9], [0.25]], [3, 2, 4, 1])
    archive = Archive(Space([None]), history, tests=None, merge=print)
    for row in range(4):
        archive.add(region(row, row), OUTRUN, 1.0)
    assert archive.by_isolation().tolist() == [3, 2, 0, 1]  # At inf, 0.65, 0.1 and 0.05.


def test_three_corners_breed_the_fourth_and_no_known_one():
    corners = [[0.3, 0.3], [0.3, 0.8], [0.8, 0.3]]
    settings = Settings.checked(engine="cma", strategy="default", goal="all_optima", seed=0)
    regions = HillRegions(State(settings, Space([None] * 2), history_of(corners, [0, 0, 0]), 0, 3))
    regions.known_optima = [0, 1, 2]
    request = Request(regions.space, np.random.default_rng(0), 3, limit=16)
    children = Crossover(regions).propose(request, EXPLORER_KEY).points
    assert {tuple(child) for child in children.round(9).tolist()} == {(0.8, 0.8)}


def test_a_lattice_of_64_optima_is_listed_whole():
    def lattice(x):
        return -(np.sin(4 * np.pi * x**0.75) ** 2).sum()

    options = {"goal": "all_optima", "strategy": Strategy(model_trials=0), "seed": 0}
    result = minimize(lattice, [(0, 1)] * 3, max_evals=20_000, **options)
    assert len({tuple(cell) for cell in (4 * result.xl**0.75).astype(int)}) == len(result.xl) == 64
