"""The thesis engines as users meet them: by name, with settings, and in a study."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest

import optuna_roi_adapters as adapters
from optuna_roi import ROISampler, minimize
from optuna_roi_adapters import ENGINE_NAMES, EngineSetup, get_engine
from optuna_roi_adapters.registry import _parameter_sets
from studies import ENGINES, mixed, params_of, run

NAMES = [name for name in ENGINE_NAMES if name not in ENGINES]
SETS = [name for engine in NAMES for name in _parameter_sets(engine) if "/" in name]
CLASSES = list(dict.fromkeys(type(get_engine(name)) for name in NAMES))


@pytest.mark.long
@pytest.mark.parametrize("engine", NAMES)
@pytest.mark.parametrize(("strategy", "stops"), [("single", (33, 100, 67)), ("default", (31, 19))])
def test_a_resumed_study_continues_like_an_unbroken_one(engine, strategy, stops):
    options = {"engine": engine, "strategy": strategy}
    storage = optuna.storages.InMemoryStorage()
    for n_trials in stops:
        sampler = ROISampler(seed=0, **options)
        study = optuna.create_study(
            storage=storage, study_name="s", load_if_exists=True, sampler=sampler
        )
        study.optimize(mixed, n_trials=n_trials)
    assert params_of(study) == params_of(run(mixed, sum(stops), **options))


@pytest.mark.long
@pytest.mark.parametrize("engine", NAMES)
def test_it_works_in_projective_regions(engine):
    options = {"engine": engine, "strategy": "thesis", "max_evals": 1000, "seed": 0}
    assert minimize(lambda x: x @ x, [(-3, 7)] * 2, **options).fun < 0.05


@pytest.mark.parametrize("name", SETS)
def test_every_parameter_set_converges(name):
    options = {"engine": name, "strategy": "single", "max_evals": 8000, "seed": 0}
    assert minimize(lambda x: x @ x, [(-3, 7)] * 2, target=1e-6, **options).success


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
@pytest.mark.parametrize("bad", [-1, float("nan"), "many"])
def test_every_field_is_checked(kind, bad):
    assert getattr(adapters, kind.__name__) is kind
    for field in dataclasses.fields(kind):
        with pytest.raises(ValueError, match=f"^{field.name} must be"):
            kind(**{field.name: bad})


def test_an_unknown_parameter_set_is_explained():
    with pytest.raises(ValueError, match="choose from 'ipop-cma', 'ipop-cma/tsc', 'ipop-cma/tcec'"):
        get_engine("ipop-cma/best")


def test_an_engine_loads_only_when_chosen():
    code = "import sys, optuna_roi_adapters as a; a.get_engine('rtep'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "evolutionary_programming.rtep" in loaded
    assert not any(
        other in loaded
        for other in ("bee_colony", "ant_colony", ".memetic.rma", "differential_evolution")
    )


def three_members():
    points, values = np.array([[0.1], [0.5], [0.9]]), np.array([1.0, 2.0, 3.0])
    return adapters.RTEP(population_size=3)(EngineSetup(choices=(0,), points=points, values=values))


def test_running_jobs_are_handed_out_last_and_lost_ones_again():
    engine, rng = three_members(), np.random.default_rng(0)
    assert list(engine.ask(rng, 1, [0, 2])[1]) == [1]
    engine.tell(np.array([[0.4]]), np.array([9.0]), [1])
    assert list(engine.ask(rng, 1, [2])[1]) == [0]
    assert list(engine.ask(rng, 3, [0, 2])[1]) == [0, 2, 0]


def test_a_stray_result_competes_with_the_nearest_member_even_across_a_pickle():
    engine = three_members()
    engine.tell(np.array([[0.55], [0.45]]), np.array([0.5, 0.7]), [None, 10**9])
    engine = pickle.loads(pickle.dumps(engine))
    engine.tell(np.array([[0.2]]), np.array([1.5]), [0])
    points, tickets = engine.ask(np.random.default_rng(0), 9000, [])
    medians = [np.median(points[np.equal(tickets, ticket)]) for ticket in (3, 4, 5)]
    assert medians == pytest.approx([0.1, 0.55, 0.9], abs=0.04)


def test_cma_reaches_the_tip_of_a_narrow_ridge_on_the_walls():
    matrix = np.random.default_rng(0).normal(size=(6, 6))
    tip = np.array([0, 0, 0.4, 0.6, 1, 1])
    options = {"engine": "ipop-cma", "strategy": "single", "max_evals": 15_000, "seed": 0}
    result = minimize(
        lambda x: np.abs(matrix @ (x - tip)).max(), [(0, 1)] * 6, target=1e-9, **options
    )
    assert result.success


def test_cma_with_a_wide_start_does_not_drift_out_of_the_box():
    tip = np.linspace(0.1, 0.9, 10)
    options = {"engine": "ipop-cma", "strategy": "single", "max_evals": 4000, "target": 1e-9}
    for seed in range(3):
        result = minimize(
            lambda x: (np.cumsum(x - tip) ** 2).sum(), [(0, 1)] * 10, seed=seed, **options
        )
        assert result.success
