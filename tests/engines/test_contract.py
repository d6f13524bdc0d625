"""What every engine promises, whatever its method."""

import pickle
import random

import numpy as np
import pytest

from optuna_roi_adapters import ACO, ENGINE_NAMES, Engine, EngineSetup, get_engine

OPTIMUM = 0.3


@pytest.fixture(params=[*ENGINE_NAMES, ACO(rotate=True)], ids=lambda e: str(e)[:24])
def build(request):
    def build(choices=(0, 0, 0), budget=6000, **setup):
        return get_engine(request.param)(EngineSetup(choices=choices, budget=budget, **setup))

    return build


def sphere(points):
    return ((points - OPTIMUM) ** 2).sum(axis=1)


def run(engine, budget, objective=sphere, target=-np.inf, log=None):
    rng = np.random.default_rng(0)
    best = np.inf
    while budget > 0 and best > target:
        points, tickets = engine.ask(rng, engine.batch_size, [])
        assert ((points >= 0) & (points <= 1)).all()
        values = objective(points)
        engine.tell(points.copy(), values.copy(), tickets)
        if log is not None:
            log.append((points, values, tickets))
        best, budget = min(best, values.min()), budget - len(values)
    return best


def next_points(engine):
    return engine.ask(np.random.default_rng(1), 5, [])[0]


def test_it_is_an_engine(build):
    assert isinstance(build(), Engine)


@pytest.mark.parametrize("dimension", [1, 3])
def test_converges(build, dimension):
    assert run(build((0,) * dimension), 6000, target=1e-6) <= 1e-6


def test_reaches_an_optimum_in_a_corner(build):
    assert run(build(), 6000, lambda points: points.sum(axis=1), target=1e-3) <= 1e-3


def test_finds_the_right_category(build):
    def objective(points):
        return sphere(points[:, :2]) + ((points[:, 2] * 5).astype(int) != 3)

    assert run(build((0, 0, 5)), 6000, objective, target=1e-4) <= 1e-4


def test_runs_on_categories_alone(build):
    def objective(points):
        return ((points * 4).astype(int) != [1, 3, 0]).sum(axis=1).astype(float)

    assert run(build((4, 4, 4)), 1000, objective, target=0) == 0


def test_starts_in_its_region(build):
    engine = build(center=np.full(3, 0.8), covariance=1e-6 * np.eye(3), compact=True)
    assert np.abs(next_points(engine) - 0.8).max() < 0.05


def test_converges_with_late_shuffled_lost_and_foreign_results(build):
    engine, rng, running, best = build(), np.random.default_rng(0), [], np.inf
    for _ in range(8000):
        points, tickets = engine.ask(rng, 1, [ticket for _, ticket in running])
        running.append((points, tickets[0]))
        if len(running) < 8:
            continue
        points, ticket = running.pop(rng.integers(len(running)))
        if rng.random() < 0.1:
            continue
        engine.tell(points, sphere(points), [ticket])
        best = min(best, sphere(points)[0])
        if best < 1e-5:
            break
        if rng.random() < 0.05:
            foreign = rng.random((1, 3))
            engine.tell(foreign, sphere(foreign), [[None, 10**15, 0][rng.integers(3)]])
    assert best < 1e-5


def test_asks_for_more_than_a_population(build):
    engine = build()
    run(engine, 300)
    points, tickets = engine.ask(np.random.default_rng(0), 500, [0, 10**15])
    assert points.shape == (500, 3)
    assert len(tickets) == 500
    assert all(type(ticket) is int and 0 <= ticket < 2**53 for ticket in tickets)


def test_state_follows_from_tell_alone(build):
    engine, replayed, log = build(), build(), []
    run(engine, 1500, log=log)
    for results in log:
        replayed.tell(*results)
    np.testing.assert_array_equal(next_points(engine), next_points(replayed))


def test_a_pickled_copy_continues_alike(build):
    engine = build()
    run(engine, 200)
    copy = pickle.loads(pickle.dumps(engine))
    run(engine, 200)
    run(copy, 200)
    np.testing.assert_array_equal(next_points(engine), next_points(copy))


@pytest.mark.parametrize("value", [0.0, np.inf, -1e300, 1e305])
def test_survives_flat_and_extreme_values(build, value):
    engine = build()
    run(engine, 600, lambda points: np.where(points[:, 0] > 0.1, value, 1e300))
    assert np.isfinite(next_points(engine)).all()


def test_leaves_no_trace(build, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    before = pickle.dumps((np.random.get_state(), random.getstate()))
    run(build(), 300)
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["cma", "pso", "aco"])
def test_carries_its_state_into_a_moved_region(name):
    engine = get_engine(name)(EngineSetup(choices=(0, 0, 0)))
    run(engine, 6000, target=1e-7)
    engine.move(lambda points: 2 * points + 0.1)
    assert np.abs(np.median(next_points(engine), axis=0) - 0.7).max() < 0.02
