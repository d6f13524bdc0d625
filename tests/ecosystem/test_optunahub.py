import runpy
from pathlib import Path

import pytest

import optuna_roi

optunahub = pytest.importorskip("optunahub")

REGISTRY = Path(__file__).parents[2] / "optunahub-registry"


def test_the_package_loads_from_its_folder():
    module = optunahub.load_local_module("samplers/roi", registry_root=str(REGISTRY))
    assert module.ROISampler is optuna_roi.ROISampler


def test_its_example_finds_a_minimum():
    names = runpy.run_path(str(REGISTRY / "samplers/roi/example.py"), run_name="__main__")
    assert names["study"].best_value < 1e-3
