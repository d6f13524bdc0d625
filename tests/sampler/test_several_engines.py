"""``engine=[...]``."""

import json
import pickle
from collections import Counter
from functools import partial

import numpy as np
import optuna
import pytest

from optuna_roi import ROISampler, Strategy, get_regions, minimize
from optuna_roi_adapters import ACO, CMA, get_engine
from studies import mixed, params_of, rastrigin, run

NO_MODELS = Strategy(model_trials=0)


class Idler:
    """It never learns."""

    population_size = batch_size = 6

    def __init__(self, setup):
        self._setup = setup

    def ask(self, rng, count, pending):
        return self._setup.sample(rng, count), [0] * count

    def tell(self, points, values, tickets):
        pass


def trials_by_engine(study):
    return Counter(region.engine for region in get_regions(study) for _ in region.trial_numbers)


def test_each_engine_gets_regions_and_the_study_resumes_exactly():
    options = {"engine": ["cma", "pso", "aco"], "strategy": NO_MODELS}
    whole, resumed = run(rastrigin, 800, **options), run(rastrigin, 600, **options)
    resumed.sampler = pickle.loads(pickle.dumps(resumed.sampler))
    resumed.optimize(rastrigin, n_trials=200)

    assert set(trials_by_engine(whole)) == {"cma", "pso", "aco"}
    assert params_of(resumed) == params_of(whole)
    for region in get_regions(whole):
        records = [whole.get_trials(False)[n].system_attrs["roi"] for n in region.trial_numbers]
        assert {record["e"] for record in records} == {region.engine}
        assert max(len(json.dumps(record)) for record in records) < 200


@pytest.mark.long
@pytest.mark.parametrize("engines", [[Idler, "cma"], ["cma", Idler]])
def test_the_engine_that_pays_gets_most_trials_wherever_it_is_listed(engines):
    given = trials_by_engine(run(rastrigin, 2500, engine=engines, strategy=NO_MODELS))
    assert given["cma"] > 2 * given["Idler"] > 0


def test_settings_and_factories_have_names_of_their_own():
    engines = [CMA(population_size=8), "cma", get_engine("ipop-cma/tsc"), partial(Idler), ACO()]
    study = run(rastrigin, 1800, engine=engines, strategy=NO_MODELS, goal="local_optima")
    assert set(trials_by_engine(study)) == {"cma", "cma #2", "ipop-cma/tsc", "Idler", "aco"}


def test_a_list_of_one_is_that_engine_and_a_short_default_study_is_cma():
    studies = [run(mixed, 40, engine=engine) for engine in ("cma", ["cma"], "default")]
    assert params_of(studies[0]) == params_of(studies[1]) == params_of(studies[2])
    assert set(trials_by_engine(studies[2])) == {"cma"}


def test_a_worker_follows_the_engine_in_the_records_over_its_own_choice():
    built = []

    def spy(setup):
        built.append(setup)
        return CMA()(setup)

    options = {"engine": ["cma", spy], "strategy": "single", "seed": 0}
    source = run(rastrigin, 12, **options)
    assert not built
    study = optuna.create_study(sampler=ROISampler(**options))
    for trial in source.trials:
        if "roi" in trial.system_attrs:
            trial.system_attrs["roi"]["e"] = "spy"
        study.add_trial(trial)
    study.optimize(rastrigin, n_trials=3)
    assert built and trials_by_engine(study) == {"spy": 14}


@pytest.mark.parametrize("strategy", ["default", "thesis", "single"])
def test_minimize_takes_a_list(strategy):
    options = {"engine": ("aco", "cma"), "strategy": strategy, "max_evals": 3000, "seed": 0}
    assert minimize(np.linalg.norm, [(-1, 2)] * 2, target=1e-4, **options).success


@pytest.mark.parametrize(
    ("engine", "message"),
    [
        ([], "empty list"),
        (["cma", "cmaes"], r"engine\[1\].*'cma', 'pso'.*not 'cmaes'"),
        (["cma", ["pso"]], r"engine\[1\].*not \['pso'\]"),
        (["default"], r"engine\[0\].*not 'default'"),
        ([CMA], r"engine\[0\].*write CMA\(\)"),
        ({"cma", "pso"}, "must be one of"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(engine, message):
    with pytest.raises(ValueError, match=message):
        ROISampler(engine=engine)
    with pytest.raises(ValueError, match=message):
        minimize(sum, [(0, 1)], engine=engine)
