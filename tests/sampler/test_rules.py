"""``allowed`` where the objective's parameters vary, and where next to nothing is allowed."""

import warnings

import numpy as np
import optuna
import pytest

from optuna_roi import ROISampler
from studies import floats, n_distinct, params_of, run, sphere


def collapsing(trial):
    a = trial.suggest_int("a", 1, 8)
    return a + trial.suggest_int("b", 1, a)


def collapsing_by_two(trial):
    a, c = trial.suggest_int("a", 1, 6), trial.suggest_int("c", 1, 6)
    return a + c + trial.suggest_int("b", 1, min(a, c)) + trial.suggest_float("x", 0, 1)


def two_switches(trial):
    x = trial.suggest_float("x", 0, 1)
    are_on = [trial.suggest_categorical(name, [False, True]) for name in ("first", "second")]
    return x + (trial.suggest_float("l2", 0, 1) if all(are_on) else 0)


def layers(trial):
    n_layers = trial.suggest_int("n_layers", 1, 5)
    return sum(trial.suggest_int(f"width{index}", 8, 128) for index in range(n_layers))


def shares(trial):
    first = trial.suggest_float("first", 0, 1)
    second = trial.suggest_float("second", 0, 1 - first)
    return first + second + trial.suggest_float("third", 0, 1 - first - second)


def total_width(params):
    return sum(value for name, value in params.items() if name.startswith("width"))


# Each with a value that a search should reach.
STUDIES = {
    "collapsing": (collapsing, lambda p: p["a"] + p["b"] >= 4, 4),
    "no constant": (collapsing, lambda p: p["b"] >= 2, 4),
    "no constant by get": (collapsing, lambda p: p.get("b", 0) >= 2, 4),
    "narrow at first": (collapsing, lambda p: p["b"] >= 6, 12),
    "collapsing by two": (collapsing_by_two, lambda p: p["a"] + p["c"] + 2 * p["b"] >= 8, 7.5),
    "two switches": (two_switches, lambda p: p["x"] + p.get("l2", 0) > 0.5, 0.55),
    "layers": (layers, lambda p: total_width(p) >= 100, 110),
    "more than one layer": (layers, lambda p: total_width(p) >= 200, 215),
    "shares": (shares, lambda p: p["third"] > 0.5 and p["second"] > 0.1, 0.7),
}


def run_and_warnings(objective, allowed, seed, first=None, n_trials=40):
    study = optuna.create_study(sampler=ROISampler(seed=seed, allowed=allowed))
    if first:
        study.enqueue_trial(first)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study.optimize(objective, n_trials=n_trials)
    messages = [str(own.message) for own in caught]
    return study, [int(text.split()[1]) for text in messages if "broke the rule" in text]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", STUDIES)
def test_few_trials_break_the_rule_and_each_one_warns(name, seed):
    objective, allowed, good = STUDIES[name]
    study, warned = run_and_warnings(objective, allowed, seed)
    complete = [trial for trial in study.trials if trial.values]
    broken = [trial.number for trial in complete if not allowed(trial.params)]
    assert warned == broken and len(broken) <= 3 and max(broken, default=0) < 20
    assert len(complete) >= (20 if name == "shares" else 33)
    assert min(trial.value for trial in complete if trial.number not in broken) <= good


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("no constant", {"a": 1}),
        ("no constant by get", {"a": 1}),
        ("narrow at first", {"a": 2}),
        ("more than one layer", {"n_layers": 1}),
    ],
)
def test_a_first_trial_that_hides_what_the_rule_needs(name, first):
    objective, allowed, good = STUDIES[name]
    study, warned = run_and_warnings(objective, allowed, 0, first)
    assert warned[0] == 0 and len(warned) <= 3
    assert min(t.value for t in study.trials if t.values and allowed(t.params)) <= good


def in_order(values):
    return all(np.diff(values) > 0)


def numbered(params, stem="x"):
    return [params[f"{stem}{index}"] for index in range(sum(n[0] == stem for n in params))]


def weights(trial):
    return float(((floats(trial, 10, 0, 1) - np.linspace(0.02, 0.2, 10)) ** 2).sum())


def integers(trial, count=12, stem="x"):
    return sum((trial.suggest_int(f"{stem}{i}", 0, 50) / 50 - i / 15) ** 2 for i in range(count))


SMALL_SETS = {
    "simplex": (weights, lambda p: sum(p.values()) <= 1),
    "nearly full": (weights, lambda p: sum(p.values()) >= 9.5),
    "slab": (weights, lambda p: abs(np.arange(1, 11) @ numbered(p) - 6) < 0.01),
    "sum of one": (weights, lambda p: abs(sum(p.values()) - 1) < 1e-9),
    "rising": (integers, lambda p: in_order(numbered(p))),
    "falling": (integers, lambda p: in_order(numbered(p)[::-1])),
    "two families": (
        lambda trial: weights(trial) + integers(trial, 8, "n"),
        lambda p: sum(numbered(p)) <= 1 and in_order(numbered(p, "n")),
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", SMALL_SETS)
def test_a_small_set_is_found_and_searched(name):
    objective, allowed = SMALL_SETS[name]
    study, warned = run_and_warnings(objective, allowed, 0, n_trials=50)
    # The rule can tell of a sum that it is too large before all its terms are there.
    assert warned == ([] if name in ("simplex", "sum of one", "two families") else [0])
    assert all(map(allowed, params_of(study)[len(warned) :])) and n_distinct(study) == 50
    values = [trial.value for trial in study.trials[1:]]
    assert min(values[20:]) < min(values[:10])


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:Trial . broke")
@pytest.mark.parametrize(
    ("objective", "allowed", "n_run"),
    [
        (sphere, lambda p: sum(p.values()) < -100, 1),
        (layers, lambda p: False, 1),
        (layers, lambda p: total_width(p) < 0, 2),
    ],
)
def test_a_rule_that_allows_nothing_is_refused(objective, allowed, n_run):
    study = optuna.create_study(sampler=ROISampler(seed=0, allowed=allowed))
    with pytest.raises(ValueError, match="allowed refused all of"):
        study.optimize(objective, n_trials=5)
    assert sum(bool(trial.values) for trial in study.trials) == n_run


@pytest.mark.parametrize("order", [1, -1])
def test_one_of_the_trials_that_were_asked_together_tries_the_prior(order):
    study = optuna.create_study(sampler=ROISampler(seed=0, prior={"x": 1.234}))
    trials = [study.ask() for _ in range(4)]
    assert [trial.suggest_float("x", -5, 5) for trial in trials[::order]].count(1.234) == 1


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("high", [lambda a: a, lambda a: 10 if a > 7 else 3])
def test_a_prior_may_lie_outside_a_range_that_depends_on_another(high, seed):
    def objective(trial):
        return abs(trial.suggest_int("b", 0, high(trial.suggest_int("a", 1, 10))) - 6)

    study = run(objective, 20, seed=seed, prior={"b": 6})
    first = study.trials[0].params
    assert first["b"] == min(6, high(first["a"])) and all(t.values for t in study.trials)
