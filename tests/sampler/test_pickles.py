"""Pickling the sampler is how Optuna's manual has users resume."""

import inspect
import io
import pickle
import subprocess
import sys
import typing
from pathlib import Path

import joblib
import optuna
import pytest

from optuna_roi import ROISampler, StopWhenConverged, Strategy, get_regions
from optuna_roi_adapters import ENGINE_NAMES, get_engine
from studies import mixed, params_of, sphere

STORED = Path(__file__).parents[1] / "stored"
UPGRADE = Path(__file__).parents[2] / "tools" / "upgrade_pickle.py"
CUSTOM = {
    "engine": "pso",
    "strategy": Strategy(model_trials=7, archive=False),
    "goal": "all_optima",
    "n_trials": 50,
    "n_startup_trials": 4,
}


def study_of(sampler):
    study = optuna.create_study(sampler=sampler)
    study.optimize(mixed, n_trials=25)
    return study


def modules_named_in(thing):
    modules = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Reader(io.BytesIO(pickle.dumps(thing))).load()
    return {module for module in modules if module.startswith("optuna_roi")}


def loaded(name, folder):
    """The first release's go through the migration."""
    path = STORED / f"{name}.pickle"
    if name.endswith("e129aac"):
        subprocess.run([sys.executable, UPGRADE, path, path := folder / "new.pickle"], check=True)
    return pickle.loads(path.read_bytes())


@pytest.mark.parametrize("release", ["e129aac", "5b14ac7"])
def test_samplers_of_earlier_releases_keep_their_settings(release, tmp_path):
    samplers = loaded(f"samplers-{release}", tmp_path)
    old, new = samplers.pop("custom"), ROISampler(seed=3, **CUSTOM)
    assert params_of(study_of(old)) == params_of(study_of(new))
    assert len(samplers) == 18
    for name, sampler in samplers.items():
        assert sampler.__getstate__() == ROISampler(engine=name, seed=3).__getstate__()


@pytest.mark.parametrize("release", ["e129aac", "5b14ac7", "2ddb9a6", "d990d7d"])
def test_a_pickled_study_of_each_release_opens_whole_and_continues(release, tmp_path):
    study = loaded(f"study-{release}", tmp_path)
    stored, regions = study.trials, get_regions(study)
    assert len(stored) == 25 and {region.engine for region in regions} == {"pso"}
    assert study.sampler.__getstate__() == ROISampler(engine="pso", seed=3).__getstate__()
    study.optimize(sphere, n_trials=15)
    assert study.trials[:25] == stored and study.best_value < 1e-3


def test_the_migration_reads_joblibs_files_and_replaces_none(tmp_path):
    command = [
        sys.executable,
        UPGRADE,
        STORED / "study-e129aac.pickle",
        tmp_path / "new",
        "--joblib",
    ]
    assert subprocess.run(command).returncode == 0
    assert len(joblib.load(tmp_path / "new").trials) == 25
    assert b"exists already" in subprocess.run(command, capture_output=True).stderr


def test_pickled_studies_name_only_modules_whose_names_stay():
    """Moving one of these breaks the pickles of a release."""
    things = [study_of(ROISampler(**CUSTOM)), StopWhenConverged()]
    things += [ROISampler(engine=name) for name in ENGINE_NAMES]
    engines = """ant_colony.aco_r ant_colony.uacor bee_colony.variants memetic.rma
        differential_evolution.multi_strategy differential_evolution.success_rate
        evolution_strategy.cma_es evolution_strategy.ils evolution_strategy.ipop
        evolutionary_programming.dgep evolutionary_programming.rtep particle_swarm.spso"""
    assert modules_named_in(things) == {
        *(f"optuna_roi.{name}" for name in ("sampler", "core.strategy", "results.stopping")),
        *(f"optuna_roi_adapters.{name}" for name in engines.split()),
    }


def test_the_source_of_a_public_class_can_be_shown():
    assert inspect.getsource(ROISampler).startswith("class ROISampler(")


@pytest.mark.parametrize(
    ("settings", "field"), [(Strategy(), "founding"), (get_engine("uacor"), "replacement")]
)
def test_the_hints_of_public_classes_resolve(settings, field):
    hint = typing.get_type_hints(type(settings))[field]
    assert getattr(settings, field) in typing.get_args(hint)


def test_results_of_the_first_release_print_after_the_migration(tmp_path):
    text = str(loaded("results-e129aac", tmp_path))
    assert "Optimum(value=" in text and "Region(number=0" in text
