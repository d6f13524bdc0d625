"""Steps of the thesis engines, against numbers worked by hand."""

import numpy as np
import pytest

from optuna_roi_adapters import ABC, DGEP, RMA, RTEP, UACOR, EngineSetup, get_engine
from optuna_roi_adapters.ant_colony.uacor import category_weights
from optuna_roi_adapters.bee_colony.variants import AdaptiveColony, AnnealingColony, ScalingColony
from optuna_roi_adapters.differential_evolution import species
from optuna_roi_adapters.differential_evolution.multi_strategy import (
    MultiStrategyDE,
    with_worse_neighbours,
)
from optuna_roi_adapters.evolutionary_programming.dgep import uncrowded
from optuna_roi_adapters.memetic.genetic import breed
from optuna_roi_adapters.memetic.grid import Grid
from optuna_roi_adapters.memetic.rma import WithArchive, WithChains
from optuna_roi_adapters.scripting.script import Run


def column(*positions):
    return np.array(positions, dtype=float)[:, None]


def seeded(points, values, **setup):
    points = np.array(points, dtype=float).reshape(len(values), -1)
    values = np.array(values, dtype=float)
    return EngineSetup(choices=(0,) * points.shape[1], points=points, values=values, **setup)


def answer(engine, values, points=None):
    """Finish the current batch with these values, and return its points."""
    asked, tickets = engine.ask(np.random.default_rng(0), engine.batch_size, [])
    points = asked if points is None else points
    engine.tell(points, np.full(len(points), values, dtype=float), tickets)
    return points


def draws(engine, job=None):
    points, tickets = engine.ask(np.random.default_rng(0), 12_000, [])
    return points if job is None else points[np.equal(tickets, min(tickets) + job)]


def test_mtsls1_steps_down_then_half_up_and_halves_after_a_failed_sweep():
    engine = get_engine("ils")(seeded([[0.6, 0.4]], [5]))
    steps = [
        ((0.6, 0.4), 5),
        *[((0.1, 0.4), 6), ((0.85, 0.4), 4), ((0.85, 0.0), 6), ((0.85, 0.65), 4)],
        *[((0.35, 0.4), 6), ((1.0, 0.4), 6), ((0.85, 0.0), 6), ((0.85, 0.65), 6)],
        *[((0.6, 0.4), 3), ((0.6, 0.15), 6)],
    ]
    for expected, value in steps:
        assert answer(engine, value)[0] == pytest.approx(expected)


@pytest.mark.parametrize(("value_of_ils", "next_batch"), [(0.5, 1), (1.0, 6)])
def test_icmaes_ils_gives_each_a_tenth_and_the_winner_the_rest(value_of_ils, next_batch):
    engine = get_engine("icmaes-ils")(EngineSetup(choices=(0, 0), budget=120))
    assert [len(answer(engine, 1.0)) for _ in range(2)] == [6, 6]
    assert [len(answer(engine, value_of_ils)) for _ in range(12)] == [1] * 12
    assert engine.batch_size == next_batch


def test_ipop_moves_its_mean_to_the_weighted_parents():
    setup = EngineSetup(choices=(0, 0), center=np.full(2, 0.5), covariance=1e-4 * np.eye(2))
    engine = get_engine("ipop-cma")(setup)
    offsets = 0.01 * np.array([[2, 0], [0, 2], [-2, 0], [0, -2], [1, 1], [-1, -1]])
    answer(engine, range(6), 0.5 + offsets)
    # ln 3.5 - ln i, normalised, is 0.637, 0.285, 0.078.
    assert draws(engine).mean(axis=0) == pytest.approx([0.5112, 0.5057], abs=4e-4)


@pytest.mark.parametrize(
    ("name", "sizes"),
    # 4 + floor(a ln 10) offspring, for 10 + ceil(300 / offspring) generations, then d times more.
    [("ipop-cma", [10] * 40 + [20]), ("ces-mv", [11] * 38 + [21])],
)
def test_a_flat_history_restarts_with_a_larger_population(name, sizes):
    engine = get_engine(name)(EngineSetup(choices=(0,) * 5 + (3,) * 5))
    assert [len(answer(engine, 1.0)) for _ in sizes] == sizes


def test_uacor_samples_around_the_best_and_duels_the_guide():
    settings = UACOR(archive_size=3, best_rate=1, spread=0.1, local_search=None)
    engine = settings(seeded([0.3, 0.5, 0.9], [1, 2, 3]))
    assert (draws(engine).mean(), draws(engine).std()) == pytest.approx((0.3, 0.04), rel=0.02)
    answer(engine, [0.5, 0.7, 9], column(0.4, 0.2, 0.1))
    assert (draws(engine).mean(), draws(engine).std()) == pytest.approx((0.4, 0.03), rel=0.02)


def test_aco_mv_weighs_a_category_by_its_best_rank_over_its_count():
    # With q k = 1 the ranks weigh 0.39894, 0.24197, ...; all get 0.25 / (2 unused * iteration 5).
    weights = category_weights(np.array([0.6, 0.1, 0.6, 0.6]), 4, locality=0.25, iteration=5)
    assert weights == pytest.approx([0.26697, 0.025, 0.15798, 0.025], abs=1e-5)


def test_blx_reaches_alpha_beyond_both_parents():
    children = breed(np.random.default_rng(0), column(0.4, 0.6), 5000, blend=0.5, width=0)
    assert (children.min(), children.max()) == pytest.approx((0.3, 0.7), abs=1e-3)


def test_the_grid_is_refined_at_even_shares_of_the_budget():
    run = Run(EngineSetup(choices=(0,), budget=1000))
    grid, divisions = Grid(run, 2, 4, 1.72), []
    for run.spent in (199, 200, 399, 400, 600, 800, 1000):
        grid.refine_if_due()
        divisions.append(grid.divisions)
    assert divisions == [2, 4, 4, 7, 13, 23, 23]


def test_an_rma_child_duels_its_cell_or_else_the_worst():
    settings = RMA(population_size=3, divisions=5)
    method = WithChains(settings, Run(seeded([0.1, 0.5, 0.9], [1, 2, 3])))
    steps = method.search()
    next(steps)
    for position, value in [(0.15, 1.5), (0.55, 1.8), (0.3, 2.5)]:
        steps.send((column(position), np.array([value])))
    assert method.points.ravel().tolist() == [0.1, 0.55, 0.3]


def test_rmawa_bars_the_cells_where_a_local_search_began_and_ended():
    settings = RMA(population_size=3, divisions=5, genetic_evaluations=1, local_evaluations=4)
    method = WithArchive(settings, Run(seeded([0.1, 0.5, 0.9], [1, 2, 3])))
    steps = method.search()
    next(steps)
    steps.send((column(0.7), np.array([9.0])))  # A child, which loses.
    steps.send((column(0.7), np.array([9.0])))  # The replacement of the best.
    for _ in range(2):  # One slice gains and the next does not.
        batch = steps.send((column(0.25, 0.1, 0.15, 0.05), np.array([0.5, 1, 2, 3])))
    assert np.ravel(method.archive).tolist() == [0.1, 0.25]
    assert 0.4 <= batch.draw(np.random.default_rng(0), np.zeros(2000, dtype=int)).min() < 0.41


def test_species_are_cut_at_long_edges_unless_too_small():
    links, lengths = species.nearest_better(column(0, 10, 1, 11, 30, 2.5))
    assert links.tolist() == [0, 0, 0, 1, 3, 2]
    assert lengths.tolist() == [0, 10, 1, 1, 19, 1.5]
    edges = np.array([4, 1])
    assert species.species_seeds(links, edges, 1).tolist() == [0, 1, 0, 1, 4, 0]
    assert species.species_seeds(links, edges, 3).tolist() == [0, 1, 0, 1, 1, 0]
    assert species.species_seeds(links, edges, 4).tolist() == [0] * 6


def test_a_large_species_gives_its_surplus_to_the_small_ones():
    assert species.balanced(np.array([25, 5, 5, 5])).tolist() == [20, 7, 7, 6]


@pytest.mark.parametrize(("last_value", "seed"), [(0.9, 3), (1.0, 0)])
def test_the_bandit_picks_the_part_with_the_highest_bound(last_value, seed):
    # -0.25 + sqrt(2 ln 4 / 3) = 0.711 against sqrt(2 ln 4) = 1.665 less the last value.
    values = np.array([0, 0.25, 0.5, last_value])
    assert species.promising_seed(column(0, 1, 2, 20), values, 2, recursive=False) == seed


def test_an_old_member_takes_only_its_worse_neighbours_along():
    old = np.array([False, True, False, False])
    taken = with_worse_neighbours(column(0, 1, 2, 9), np.array([1, 2, 3, 4]), old, neighbours=2)
    assert taken.tolist() == [1, 2]


def test_de_adds_differences_of_distinct_members_to_a_base():
    engine = MultiStrategyDE(population_size=5)(seeded([0.5, 0.5, 0.5, 0.5, 0.6], range(5)))
    steps = np.abs(draws(engine).ravel() - 0.5).round(9)
    # The odd member is the base (0.1), or one donor: of two (0.02 to 0.08) or of four (0.05).
    shares = [np.mean(steps == step) for step in (0.1, 0.05, 0)]
    assert shares == pytest.approx([0.2, 0.4, 0.2], abs=0.015)
    assert (steps[steps > 0].min(), steps[steps < 0.1].max()) == pytest.approx((0.02, 0.08), 0.01)


def test_rtep_steps_by_the_farthest_member_and_then_by_the_nearest():
    engine = RTEP(population_size=3, partners=1)(seeded([0.40, 0.41, 0.45], [1, 2, 3]))
    for deviation in [0.05] * 2 + [0.01] * 4 + [0.05]:
        assert draws(engine, job=0).std() == pytest.approx(deviation, rel=0.04)
        answer(engine, 9)


def test_dgep_makes_a_near_and_a_far_child():
    engine = DGEP(population_size=3)(seeded([0.5, 0.51, 0.6], [0, 1e9, 1e9]))
    near, far = (np.abs(draws(engine, job) - 0.5).max() for job in (0, 1))
    assert far / near == pytest.approx(0.1 / 0.01, rel=0.01)
    assert near < 3 * 0.01


def test_dgep_deletes_the_worse_of_two_crowded_members():
    # The mean distance is 0.31 / 6, so the limit is 0.0129: the third is near only the deleted.
    assert uncrowded(column(0, 0.01, 0.02, 0.1), 0.25).tolist() == [True, False, True, True]


def test_a_bee_moves_by_up_to_the_gap_and_a_scout_follows_too_many_failures():
    engine = ABC(sources=2, limit=2)(seeded([0.4, 0.5], [0, 1e9]))
    assert (draws(engine, 0).min(), draws(engine, 0).max()) == pytest.approx((0.3, 0.5), abs=1e-3)
    assert [len(answer(engine, 2e9)) for _ in range(3)] == [2, 1, 1]  # Both onlookers pick 0.4.
    assert np.ptp(draws(engine)) > 0.99


def started(kind, budget=100_000):
    colony = kind(Run(seeded([0.4, 0.5], [0, 1], budget=budget)), size=2, limit=100)
    next(colony.search())
    return colony


def test_sam_leans_a_tenth_towards_the_winning_factor():
    colony = started(ScalingColony)
    colony.cycle = 10
    steps = colony.end_cycle()
    points = next(steps).draw(None, np.arange(3))
    same, shorter, longer = points.ravel() - 0.4
    assert 2**-10 < shorter / same < 1 < longer / same < 2**10
    with pytest.raises(StopIteration):
        steps.send((points, np.array([5.0, -1.0, 5.0])))
    assert colony.factors == pytest.approx([0.9 + 0.1 * shorter / same, 1])
    assert colony.values.tolist() == [-1, 1]


def test_ix_takes_a_worse_move_by_its_loss_of_fitness():
    colony = started(AnnealingColony)
    list(colony.end_cycle())
    assert colony.temperature == pytest.approx(0.99 * 50 * (1 - 1 / 2))
    colony.temperature = 0.75
    taken = colony.accepts(np.zeros(10_000), np.full(10_000, 3.0))
    assert taken.mean() == pytest.approx(np.exp(-1), abs=0.015)


def test_ax2_exploits_in_proportion_to_its_success():
    colony = started(AdaptiveColony)
    colony.cycle = 50
    colony.tally[7] = [[[9, 1], [7, 3]], [[5, 5], [4, 0]]]
    list(colony.end_cycle())
    assert colony.exploit_chances == pytest.approx([0.3 / (0.1 + 0.3), 0.1])
