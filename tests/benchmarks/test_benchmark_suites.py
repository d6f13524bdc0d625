import random

import numpy as np
import optuna
import pytest

from benchmarks.store import Run
from benchmarks.suites import cec2005, constrained, load_suite, models, niching


def make(suite, problem, dim=0, instance=0):
    run = Run(suite, problem, instance, dim, 100, 1, "random", 0)
    return run, load_suite(suite).make_problem(run)


def random_points(box, count):
    low, high = np.array(box.bounds).T
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))


@pytest.mark.parametrize("dim", [2, 10])
@pytest.mark.parametrize("name", cec2005.PROBLEMS)
def test_cec2005_agrees_with_optproblems_and_contains_its_optimum(name, dim):
    originals = pytest.importorskip("optproblems.cec2005")
    run, problem = make("cec2005", name, dim)
    points = random_points(problem.box, 5)
    ours = [problem.box.function(x) for x in points]
    random.seed(run.random_seed)
    original = getattr(originals, name)(dim)
    expected = [original.objective_function(x.tolist()) for x in points]
    assert ours == pytest.approx(expected, rel=1e-10)

    best = np.array(original.get_optimal_solutions()[0].phenome)
    assert all(low <= x <= high for x, (low, high) in zip(best, problem.box.bounds, strict=True))
    assert problem.box.function(best) == pytest.approx(problem.optimum, abs=1e-9)


@pytest.mark.parametrize("suite", ["bbob", "bbob-mixint"])
def test_no_coco_point_lies_below_the_optimum(suite):
    pytest.importorskip("cocoex")
    for name in load_suite(suite).problems:
        _, problem = make(suite, name, dim=5, instance=71)
        box = problem.box
        assert box.n_integers == (4 if suite == "bbob-mixint" else 0)
        assert min(box.function(box.rounded(x)) for x in random_points(box, 50)) >= problem.optimum


def test_mixint_optimum_is_the_scaled_bbob_one():
    pytest.importorskip("cocoex")
    plain, mixed = (make(suite, "f8", 5, 71)[1].optimum for suite in ("bbob", "bbob-mixint"))
    assert mixed == pytest.approx(plain / 100, abs=1e-10)


@pytest.mark.parametrize("name", niching.SUITE.problems)
def test_known_niching_optima_score_full_marks(name):
    pytest.importorskip("ioh")
    _, problem = make("niching", name)
    optima = [optimum.x for optimum in niching.load_function(name).optima]
    assert problem.score_optima(optima) == {"peak_ratio": 1, "static_f1": 1}
    elsewhere = min(map(problem.box.function, random_points(problem.box, 20)))
    assert problem.box.function(np.array(optima[0])) < elsewhere


def test_niching_budgets_are_the_official_ones():
    thousands = [niching.official_budget(name, 0) // 1000 for name in niching.SUITE.problems]
    assert thousands == [50] * 5 + [200] * 2 + [400] * 2 + [200] * 4 + [400] * 7


@pytest.mark.parametrize(
    ("design", "point", "best_known"),
    [
        (constrained.welded_beam, (0.205730, 3.470489, 9.036624, 0.205730), 1.724852),
        (constrained.pressure_vessel, (0.8125, 0.4375, 42.0984456, 176.636596), 6059.7143),
        (constrained.spring, (9, 1.223041, 0.283), 2.65856),
    ],
)
def test_best_known_designs_lie_on_the_edge_of_feasibility(design, point, best_known):
    cost, constraints = design(*point)
    assert cost == pytest.approx(best_known, rel=1e-5)
    assert max(constraints.values()) == pytest.approx(0, abs=1e-6)


def test_multi_objective_problems_at_their_fronts():
    pytest.importorskip("diversipy")
    zdt1, dtlz2 = (make("multi-objective", name, 10)[1].box for name in ("zdt1", "dtlz2-3"))
    assert list(zdt1.function(np.array([0.25] + [0.0] * 9))) == pytest.approx([0.25, 0.5])
    assert np.linalg.norm(dtlz2.function(np.full(10, 0.5))) == pytest.approx(1)


def test_tables_offer_ordered_choices_as_integers_and_negate_accuracy():
    pytest.importorskip("hpo_benchmarks")
    _, problem = make("hpo-tables", "car")
    trial = optuna.create_study().ask()
    assert -1 <= problem.evaluate(problem.suggest(trial), trial) < 0
    assert all(isinstance(value, int) for value in trial.params.values())


@pytest.mark.long
@pytest.mark.parametrize("name", models.TUNINGS)
def test_a_model_configuration_always_has_the_same_score(name):
    pytest.importorskip("sklearn")
    pytest.importorskip("lightgbm")
    _, problem = make("models", name)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    for _ in range(4):
        first, second = study.ask(), study.ask()
        params = problem.suggest(first)
        assert 0 < problem.evaluate(params, first) == problem.evaluate(params, second)


def test_five_of_the_fifty_parameters_matter():
    pytest.importorskip("cocoex")
    box = make("bbob.hidden", "f8", dim=50, instance=1)[1].box
    start = random_points(box, 1)[0]
    assert sum(box.function(start + step) != box.function(start) for step in np.eye(50)) == 5
