"""Studies stored by earlier releases. The files in tests/stored are never regenerated."""

import shutil
from pathlib import Path

import optuna
import pytest
from optuna.storages import JournalStorage

from journals import JournalFileBackend
from optuna_roi import ROISampler, get_optima, get_regions, summarize
from optuna_roi.results.origins import origins
from optuna_roi.study.record import FORMAT_VERSION
from optuna_roi.study.task import Task, stored_task
from studies import n_distinct, params_of

STORED = Path(__file__).parents[1] / "stored"


def objective(trial):
    x = trial.suggest_float("x", -3, 3)
    if trial.suggest_categorical("tilt", [False, True]):
        return (x * x - 1) ** 2 + trial.suggest_int("steps", 1, 3) + x / 4
    return (x * x - 1) ** 2 + x / 4


def load(version, path, **options):
    shutil.copy(STORED / f"format-{version}.journal", path)
    storage = JournalStorage(JournalFileBackend(str(path)))
    return optuna.load_study(study_name="stored", storage=storage, sampler=ROISampler(**options))


def test_format_1_opens_whole(tmp_path):
    study = load(1, tmp_path / "study")
    regions = [(r.kind, r.status, len(r.trial_numbers)) for r in get_regions(study)]
    assert len(study.trials) == 90
    assert regions == [
        ("hill", "converged", 35),
        ("hill", "active", 9),
        ("wide", "active", 28),
        ("around", "active", 4),
    ]
    # The roots of 4x³ - 4x + 1/4.
    tops = [optimum.params["x"] for optimum in get_optima(study, tolerance=0.6)]
    assert tops == pytest.approx([-1.0299, 0.9671], abs=1e-3)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_continues_its_regions_with_its_seed(version, tmp_path):
    study, twin = load(version, tmp_path / "study"), load(version, tmp_path / "twin")
    stored, before = study.trials, get_regions(study)
    for copy in (study, twin):
        copy.optimize(objective, n_trials=20)

    assert study.trials[: len(stored)] == stored
    assert params_of(study) == params_of(twin) and n_distinct(study) == len(stored) + 20
    grown = [
        old.status
        for old, new in zip(before, get_regions(study), strict=False)
        if len(new.trial_numbers) > len(old.trial_numbers)
    ]
    assert grown and set(grown) == {"active"}
    assert study.trials[-1].system_attrs["roi"]["m"] == stored[-1].system_attrs["roi"]["m"]


def test_format_2_opens_whole(tmp_path):
    study = load(2, tmp_path / "study")
    regions = [(r.kind, r.status, len(r.trial_numbers)) for r in get_regions(study)]
    assert len(study.trials) == 50 and study.trials[-1].system_attrs["roi"]["w"] == "6"
    assert regions == [
        ("hill", "converged", 22),
        ("hill", "active", 10),
        ("wide", "active", 2),
        ("around", "active", 2),
    ]
    tops = [optimum.params["x"] for optimum in get_optima(study, tolerance=0.6)]
    assert tops == pytest.approx([-1.0299, 0.9671], abs=1e-3)


def test_format_3_opens_whole(tmp_path):
    study = load(3, tmp_path / "study")
    regions = [(r.kind, r.status, len(r.trial_numbers)) for r in get_regions(study)]
    assert len(study.trials) == 30 and regions == [
        ("hill", "converged", 10),
        ("hill", "merged", 1),
        ("hill", "active", 8),
    ]
    assert {origin.generator for origin in origins(study)} > {"design", "hill_ascent", "polynomial"}


def test_format_4_opens_whole_and_its_regions_keep_their_engines(tmp_path):
    study = load("4-engines", tmp_path / "study", engine=["cma", "pso", "aco"])
    regions = [(r.status, r.engine, len(r.trial_numbers)) for r in get_regions(study)]
    assert len(study.trials) == 40
    assert regions == [("merged", "cma", 2), ("active", "pso", 23), ("active", "aco", 5)]

    study.optimize(objective, n_trials=15)
    numbers = get_regions(study)[1].trial_numbers
    assert len(numbers) > 23
    assert {study.trials[number].system_attrs["roi"]["e"] for number in numbers} == {"pso"}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_tells_the_engine(version, tmp_path):
    assert {region.engine for region in get_regions(load(version, tmp_path / "study"))} == {"cma"}


@pytest.mark.parametrize("version", [1, 2])
def test_the_letters_of_older_formats_read_as_generators(version, tmp_path):
    names = {origin.generator for origin in origins(load(version, tmp_path / "study"))}
    assert names > {"design", "engine", "polynomial"} and all(
        len(name or "none") > 1 for name in names
    )


def test_format_5_opens_whole_with_its_task(tmp_path):
    """Its rule was ``x > -0.5``, which an added trial and an enqueued one broke."""
    study = load("5-task", tmp_path / "study")
    assert stored_task(study) == Task("all_optima", has_rule=True, has_cost=True, forbidden=1)
    summary = summarize(study)
    assert (summary.n_trials, summary.counts["infeasible"]) == (30, 2)
    assert summary.optima[0].params["x"] == pytest.approx(0.9484, abs=1e-4)

    study.sampler = ROISampler(goal="all_optima", allowed=lambda params: params["x"] > -0.5)
    study.optimize(objective, n_trials=5)
    assert summarize(study).counts == summary.counts | {"complete": 33}


def test_an_earlier_format_takes_its_task_from_the_sampler(tmp_path):
    study = load(4, tmp_path / "study", allowed=lambda params: params["x"] > -0.5)
    assert stored_task(study) is None and get_optima(study)[0].params["x"] > 0
