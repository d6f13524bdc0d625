"""Pickling the sampler is how Optuna's manual has users resume."""

import io
import pickle
import subprocess
import sys
import typing
from pathlib import Path

import optuna
import pytest

from optuna_roi import ROISampler, Strategy, get_optima, get_regions
from optuna_roi_adapters import ENGINE_NAMES, get_engine
from studies import mixed, params_of

OLD_SAMPLERS = Path(__file__).parents[1] / "stored" / "samplers-e129aac.pickle"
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


@pytest.mark.parametrize("release", ["e129aac", "5b14ac7"])
def test_samplers_of_earlier_releases_keep_their_settings(release):
    samplers = pickle.loads(OLD_SAMPLERS.with_stem(f"samplers-{release}").read_bytes())
    old, new = samplers.pop("custom"), ROISampler(seed=3, **CUSTOM)
    assert params_of(study_of(old)) == params_of(study_of(new))
    assert len(samplers) == 18
    for name, sampler in samplers.items():
        assert sampler.__getstate__() == ROISampler(engine=name, seed=3).__getstate__()


def test_old_names_load_in_a_process_that_has_imported_nothing():
    script = (
        "import pickle, sys; "
        "pickle.loads(b'coptuna_roi_adapters._liao.ipop\\nIPOPCMA\\n.'); "
        "pickle.load(open(sys.argv[1], 'rb'))"
    )
    assert subprocess.run([sys.executable, "-c", script, OLD_SAMPLERS]).returncode == 0


def test_new_pickles_name_only_the_packages():
    study = study_of(ROISampler(**CUSTOM))
    things = [study, get_optima(study), get_regions(study)]
    things += [ROISampler(engine=name) for name in ENGINE_NAMES]
    assert modules_named_in(things) == {"optuna_roi", "optuna_roi_adapters"}


@pytest.mark.parametrize(
    ("settings", "field"), [(Strategy(), "founding"), (get_engine("uacor"), "replacement")]
)
def test_the_hints_of_public_classes_resolve(settings, field):
    hint = typing.get_type_hints(type(settings))[field]
    assert getattr(settings, field) in typing.get_args(hint)


@pytest.mark.parametrize("release", ["e129aac", "2ddb9a6"])
def test_results_of_earlier_releases_load_in_a_fresh_process_and_print(release):
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')))"
    path = OLD_SAMPLERS.with_stem(f"results-{release}")
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert "Optimum(value=" in done.stdout and "Region(number=0" in done.stdout, done.stderr
