"""How long trials took, whatever the clocks and the workers did."""

import time
from datetime import datetime, timedelta, timezone

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState, create_trial

from optuna_roi import summarize
from optuna_roi.knowledge.cost.argument import cost_of
from optuna_roi.trials.durations import spans_of
from optuna_roi.visualization import write_report
from studies import run, sphere, text_of

SPRING, AUTUMN = (datetime(2025, *day, 1, tzinfo=timezone.utc) for day in [(3, 30), (10, 26)])


@pytest.fixture
def in_central_europe(monkeypatch):
    with monkeypatch.context() as context:
        context.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


def as_local(moment):
    """As Optuna 5 returns a stored time."""
    return moment.astimezone().replace(tzinfo=None)


def timed(trial, start, seconds, shown=as_local):
    trial.datetime_start = shown(start)
    trial.datetime_complete = shown(start + timedelta(seconds=float(seconds)))
    return trial


def study_of(trials):
    study = optuna.create_study()
    study.add_trials(trials)
    return study


@pytest.mark.usefixtures("in_central_europe")
@pytest.mark.parametrize("change", [SPRING, AUTUMN])
@pytest.mark.parametrize("minutes", [7, 10, 45])
def test_trials_across_a_change_of_the_clocks(change, minutes):
    step = timedelta(minutes=minutes)
    starts = [change + (number - 14.5) * step for number in range(30)]
    trials = [timed(create_trial(value=0), start, 60 * minutes) for start in starts]
    expected = [(start.timestamp(), (start + step).timestamp()) for start in starts]
    np.testing.assert_array_equal(spans_of(trials), expected)
    assert {cost_of(trial, "duration") for trial in trials} == {60 * minutes}


def test_times_with_and_without_a_zone_mix():
    trials = [
        timed(create_trial(value=0), SPRING, 5),
        timed(create_trial(value=0), SPRING, 7, lambda moment: moment),
        timed(create_trial(value=0), SPRING, 9),
    ]
    trials[2].datetime_complete = trials[2].datetime_complete.astimezone()
    assert (spans_of(trials) - SPRING.timestamp()).tolist() == [[0, 5], [0, 7], [0, 9]]


@pytest.mark.parametrize(("seconds", "total"), [(3 * 86400, "50 min"), (900, "65 min")])
def test_a_lost_trial_has_no_duration_and_a_failed_one_has(seconds, total, tmp_path):
    trials = run(sphere, 6).trials
    for number, trial in enumerate(trials):
        timed(trial, SPRING + timedelta(minutes=10 * number), 600)
    trials[-1].state, trials[-1].values = TrialState.FAIL, None
    timed(trials[-1], SPRING + timedelta(minutes=50), seconds)
    write_report(study_of(trials), tmp_path / "study.html")
    assert f"<dt>Time</dt><dd>{total}</dd>" in (tmp_path / "study.html").read_text("utf-8")


def flat_in_trees(trial):
    return sphere(trial, 1) + 0.001 * trial.suggest_int("trees", 10, 1000, log=True) ** -0.5


# From a trial to the seconds at which it starts and that it lasts.
SCHEDULES = {
    "batches": lambda trial: (trial.number // 16, 0.05 * (1 + trial.number % 16)),
    "a sampler that slows": lambda trial: (100 * trial.number, 0.01 + 0.001 * trial.number**2),
    "a sampler's start-up": lambda trial: (trial.number, 0.5 if trial.number > 9 else 0.001),
    "a busy machine": lambda trial: (100 * trial.number, 30 ** (trial.number * 0.618 % 1)),
    "no time to speak of": lambda trial: (trial.number, 1e-4 * trial.params["trees"]),
    "trees": lambda trial: (100 * trial.number, 0.1 * trial.params["trees"]),
    "trees on four workers": lambda trial: (5 * trial.number, 0.1 * trial.params["trees"]),
}


@pytest.fixture(scope="module", params=["ours", "tpe"])
def trials(request):
    if request.param == "ours":
        return run(flat_in_trees, 64).trials
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(flat_in_trees, n_trials=64)
    return study.trials


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_speed_is_mentioned_only_if_the_parameters_explain_it(trials, schedule):
    for trial in trials:
        start, seconds = SCHEDULES[schedule](trial)
        timed(trial, SPRING + timedelta(seconds=start), seconds)
    text = text_of(summarize(study_of(trials), tolerance=1))
    is_explained = schedule.startswith("trees")
    assert ('cost="duration"' in text) == is_explained
    assert is_explained or "instead of" not in text
