"""L-SRTDE, step by step."""

import numpy as np
import pytest

from optuna_roi_adapters import LSRTDE, EngineSetup
from optuna_roi_adapters.differential_evolution.success_rate import (
    Populations,
    elite_size,
    mean_scale,
)

POINTS = np.array([[0.5, 0.5], [0.6, 0.4], [0.3, 0.7], [0.8, 0.9]])
VALUES = np.array([1.0, 2.0, 3.0, 4.0])


class Scripted:
    """Gives the draws that a step is worked out with, and the mean of a normal one."""

    def __init__(self, integers, uniforms):
        self._integers, self._uniforms = iter(integers), iter(uniforms)

    def integers(self, *_limits, size):
        return np.full(size, next(self._integers))

    def random(self, size):
        return np.full(size, next(self._uniforms))

    def normal(self, mean, _deviation, size):
        return np.full(size, mean)


def test_the_rate_of_success_sets_the_step_and_the_elite():
    # 0.4 + 0.25 tanh(1), and 600 * 0.7 / e^1.4.
    assert (mean_scale(0.2), elite_size(600, 0.2)) == (pytest.approx(0.590399), 103)
    assert (mean_scale(0.0), elite_size(600, 0.0), elite_size(600, 1.0)) == (0.4, 420, 2)


@pytest.mark.parametrize(
    ("parent", "crossed", "child"),
    [
        # (0.3, 0.7) + 0.4 ((0.5, 0.5) - (0.3, 0.7)) + 0.4 ((0.6, 0.4) - (0.8, 0.9))
        (2, [True, True], [0.3, 0.42]),
        (2, [True, False], [0.3, 0.7]),
        (3, [True, False], [0.6, 0.9]),
    ],
)
def test_a_child_worked_by_hand(parent, crossed, child):
    populations = Populations(POINTS, VALUES)
    populations.success_rate = 0.0
    # The ranks weigh 1, 0.47, 0.22 and 0.11, so a draw of 0.7 falls on the second.
    rng = Scripted(integers=[0, 3], uniforms=[0.7, 0.0])
    made = populations.children(np.array([parent]), np.array([crossed]), rng, np.arange(1))
    np.testing.assert_allclose(made, [child])


def test_a_selection_worked_by_hand():
    populations, children = Populations(POINTS, VALUES), POINTS + 0.01
    crossed = np.array([[True, True], [True, True], [True, False], [True, True]])
    populations.select(np.array([0, 3, 3, 1]), crossed, children, np.array([1.5, 3.0, 1.0, 2.5]))

    assert populations.success_rate == 0.5
    assert populations.newest_values.tolist() == [3.0, 1.0, 3.0, 4.0]
    np.testing.assert_array_equal(populations.newest, [*children[1:3], *POINTS[2:]])
    np.testing.assert_array_equal(populations.best, [POINTS[0], children[2], *POINTS[1:3]])
    # Rates 1 and 1/2 gained 1 and 3: (1 + 3/4) / (1 + 3/2) = 0.7, and halfway from 1.
    assert populations.crossovers.tolist() == pytest.approx([0.85, 1, 1, 1, 1])

    populations.shrink(3)
    assert populations.newest_values.tolist() == [3.0, 1.0, 3.0]
    assert populations.best_values.tolist() == [1.0, 1.0, 2.0]


def test_the_population_shrinks_to_four_over_the_budget_and_then_starts_again():
    engine, sizes = LSRTDE()(EngineSetup(choices=(0, 0), budget=2000)), []
    rng = np.random.default_rng(0)
    while sum(sizes) < 2010:
        points, tickets = engine.ask(rng, engine.batch_size, [])
        engine.tell(points, points.sum(axis=1), tickets)
        sizes.append(len(points))
    halfway = sizes[np.searchsorted(np.cumsum(sizes), 1000) + 1]
    assert (sizes[0], sizes[-2], sizes[-1]) == (40, 4, 40) and halfway in (21, 22)
