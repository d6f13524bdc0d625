"""Records that are damaged, foreign or from a newer release."""

import copy
import warnings

import optuna
import pytest

from optuna_roi import ROISampler, Strategy, get_optima, get_regions
from studies import ENGINES, params_of, run, sphere

CHEAP = Strategy(model_trials=0)
DAMAGE = {
    "null": lambda record: None,
    "text": lambda record: "roi",
    "list": lambda record: list(record.values()),
    "empty": lambda record: {},
    "no arm": lambda record: {key: value for key, value in record.items() if key != "a"},
    "short arm": lambda record: record | {"a": record["a"][:2]},
    "unknown kind": lambda record: record | {"a": ["?", 0, 0]},
    "nested kind": lambda record: record | {"a": [["h"], 0, 0]},
    "negative root": lambda record: record | {"a": ["h", -1, 0]},
    "ticket as text": lambda record: record | {"t": "3"},
    "fractional ticket": lambda record: record | {"t": 0.5},
    "unknown move": lambda record: record | {"by": {}},
    "endings as a number": lambda record: record | {"end": 3},
    "unknown fate": lambda record: record | {"end": [["h", 0, 0, "lost"]]},
    "version as text": lambda record: record | {"v": "1"},
    "another trial's": lambda record: record | {"n": record["n"] + 1},
}
# Well formed, but naming things that the study never had.
FALSEHOODS = {
    "missing root": {"a": ["h", 10**9, 0]},
    "missing root around": {"a": ["r", 10**9, 0]},
    "another strategy's arm": {"a": ["c", 3, 0]},
    "huge level": {"a": ["w", 3, 10**9]},
    "huge level of a hill": {"a": ["h", 3, 10**9]},
    "huge ticket": {"t": 2**52},
    "no ticket": {"t": None},
    "end of an unknown arm": {"end": [["h", 10**9, 0, "merged"]]},
    "end of the explorer": {"end": [["x", 0, 0, "converged"]]},
}


@pytest.fixture(scope="module")
def trials():
    return run(sphere, 40, strategy=CHEAP).trials


def copied(trials, change, engine="cma", since=0):
    """A study of these trials with their records changed, or removed if ``change`` is None."""
    study = optuna.create_study(sampler=ROISampler(engine=engine, strategy=CHEAP, seed=0))
    for trial in copy.deepcopy(trials):
        if trial.number >= since and "roi" in trial.system_attrs:
            record = trial.system_attrs.pop("roi")
            if change is not None:
                trial.system_attrs["roi"] = change(record)
        study.add_trial(trial)
    return study


def continued(study):
    study.optimize(sphere, n_trials=15)
    return params_of(study)


def test_sound_records_matter(trials):
    assert get_regions(copied(trials, dict))
    assert continued(copied(trials, dict)) != continued(copied(trials, None))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_record_counts_as_none(trials, damage):
    study = copied(trials, DAMAGE[damage])
    assert get_regions(study) == []
    assert continued(study) == continued(copied(trials, None))


def test_the_records_of_another_engine_count_as_none(trials):
    assert continued(copied(trials, dict, "pso")) == continued(copied(trials, None, "pso"))


@pytest.fixture(scope="module", params=ENGINES)
def engine(request):
    return request.param


@pytest.fixture(scope="module")
def own_trials(engine):
    return run(sphere, 30, engine=engine, strategy=CHEAP).trials


@pytest.mark.parametrize("falsehood", FALSEHOODS)
def test_a_false_record_does_not_stop_the_search(engine, own_trials, falsehood):
    study = copied(own_trials, lambda record: record | FALSEHOODS[falsehood], engine, since=27)
    study.optimize(sphere, n_trials=30)
    assert get_optima(study)[0].value == study.best_value
    assert any(region.trial_numbers[-1] >= 30 for region in get_regions(study))


def test_newer_records_count_as_none_with_one_warning(trials):
    study = copied(trials, lambda record: {"v": 99, "anything": [record]})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        params = continued(study)
    (warning,) = caught
    assert "newer optuna-roi (format 99" in str(warning.message)
    assert "Upgrade" in str(warning.message)
    assert params == continued(copied(trials, None))
