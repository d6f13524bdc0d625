"""Rustuna, Optuna's implementation in Rust, shares its storages."""

import json
import sys

import pytest

from optuna_roi import summarize
from optuna_roi.command.arguments import main

if sys.version_info < (3, 11):
    pytest.skip("Python 3.10 gets only a placeholder of Rustuna", allow_module_level=True)

import rustuna
from rustuna.converter import ToOptunaStudy


def objective(trial):
    x = trial.suggest_float("x", -5, 5)
    trial.set_constraint("at least one", 1 - x)
    return x**2


@pytest.mark.parametrize("kind", ["sqlite", "journal"])
def test_its_storage_is_read_with_its_constraints(kind, tmp_path, capsys):
    path, storages = str(tmp_path / "study"), rustuna.storages
    if kind == "sqlite":
        storage = storages.SQLite3Storage(path, create_database=True)
    else:
        storage = storages.JournalFileStorage(path)
    study = rustuna.create_study(storage=storage, sampler=rustuna.samplers.RandomSampler(seed=0))
    study.optimize(objective, n_trials=20)
    feasible = [trial.params["x"] for trial in study.trials if trial.params["x"] >= 1]

    assert main(["summary", path, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["optima"][0]["params"] == {"x": min(feasible)}
    assert 0 < summary["counts"]["infeasible"] == 20 - len(feasible)
    assert summarize(ToOptunaStudy(study)).to_dict() == summary


def test_its_study_is_refused_with_the_name_of_its_converter():
    with pytest.raises(TypeError, match=r"rustuna\.converter\.ToOptunaStudy"):
        summarize(rustuna.create_study())
