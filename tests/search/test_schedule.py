"""The stretch that is planned for differential evolution."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optuna_roi.core.messages import EVOLUTION, ArmKey
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Grid, Space
from optuna_roi.search.regions.schedule import is_plausible, run_due


def settings_of(horizon, engine="default"):
    return Settings.checked(
        engine=engine, strategy="default", goal="best", seed=0, n_trials=horizon
    )


def due(horizon, dimension, spent, engine="default"):
    key = run_due(settings_of(horizon, engine), Space([None] * dimension), spent)
    return key and (key.root, key.level)


@pytest.mark.parametrize(
    ("horizon", "dimension", "spent", "run"),
    [
        (300_000, 30, 29_999, None),
        (300_000, 30, 30_020, (30_000, 264_000)),
        (300_000, 30, 290_000, None),
        (30_000, 30, 3000, None),
        (10_000, 5, 1000, None),
        # Two thirds of the 88% after the start and before the end.
        (200_000, 10, 20_000, (20_000, 117_333)),
        # With no horizon, half of the 48% between 2^19 and the end of 2^20.
        (None, 30, 524_288, (524_288, 251_658)),
        (None, 30, 131_072, None),
        # A study that others began: 13 marks of 5,281 have passed.
        (300_000, 30, 100_000, (98_653, 195_347)),
    ],
)
def test_runs_worked_by_hand(horizon, dimension, spent, run):
    assert due(horizon, dimension, spent) == run


def test_only_the_default_and_those_who_name_it_get_a_run():
    engines = ["cma", ["cma", "pso"], "l-srtde", ["pso", "l-srtde"]]
    assert [bool(due(300_000, 30, 30_000, own)) for own in engines] == [False, False, True, True]


def test_choices_have_no_differences_to_step_along():
    space = Space([None] * 29 + [Grid(3, categorical=True)])
    assert run_due(settings_of(300_000), space, 30_000) is None


@settings(derandomize=True, max_examples=300)
@given(st.none() | st.integers(10**5, 10**7), st.integers(1, 60), st.floats(0, 1))
def test_a_run_ends_before_the_horizon_and_other_workers_accept_it(horizon, dimension, progress):
    own, spent = settings_of(horizon), int(progress * (horizon or 10**7))
    if key := run_due(own, Space([None] * dimension), spent):
        assert key.root <= spent < key.root + key.level < spent + own.remaining(spent)
        assert is_plausible(key, settings_of(None), spent)


def test_a_damaged_record_gets_no_run():
    assert not is_plausible(ArmKey(EVOLUTION, 50, 10**9), settings_of(None), 50)
    assert not is_plausible(ArmKey(EVOLUTION, 10**9, 10**9), settings_of(None), 50)
