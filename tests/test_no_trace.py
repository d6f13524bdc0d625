"""Run in a new process, where imports happen for the first time."""

import compileall
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import logging, os, pickle, random, sys, warnings
import numpy as np, optuna, scipy.stats

optuna.logging.set_verbosity(optuna.logging.ERROR)
logging.basicConfig(filename="user.log", filemode="w", level=logging.ERROR, format="%(message)s")

def process_state():
    root = logging.getLogger()
    random_states = pickle.dumps((np.random.get_state(), random.getstate()))
    return random_states, root.level, list(root.handlers), list(warnings.filters), np.geterr()

def objective(trial):
    return abs(trial.suggest_float("x", -1, 2)) + trial.suggest_int("n", 0, 9)

before = process_state()
import optuna_roi
assert not {"cma", "pyswarms", "matplotlib", "plotly", "sklearn"} & set(sys.modules)

for engine in ("cma", "pso", "aco"):
    study = optuna.create_study(sampler=optuna_roi.ROISampler(engine=engine))
    study.optimize(objective, 60, n_jobs=4)
    optuna_roi.get_optima(study)
optuna_roi.least_squares(lambda x: x**2 - 1, [0.5], bounds=(-2, 2), max_nfev=50)
if process_state() != before or {"cma", "matplotlib"} & set(sys.modules):
    sys.exit("the process has changed")
logging.error("still logging")
"""


@pytest.mark.parametrize(
    "flags",
    [
        pytest.param([], id="plain"),
        pytest.param(["-OO"], id="no docstrings", marks=pytest.mark.long),
    ],
)
def test_no_output_files_logging_changes_or_global_random_state(tmp_path, flags):
    # As in a notebook's subprocess: pyplot cannot be imported.
    variables = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    command = [sys.executable, *flags, "-c", SCRIPT]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=variables)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert [path.name for path in tmp_path.iterdir()] == ["user.log"]
    assert (tmp_path / "user.log").read_text() == "still logging\n"


def test_importing_the_package_loads_no_more_of_scipy_than_optuna_has():
    code = """
import sys, optuna
before = set(sys.modules)
import optuna_roi
assert not [name for name in set(sys.modules) - before if name.startswith("scipy")]
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_users_own_cma_is_whole():
    script = """
import optuna_roi
optuna_roi.minimize(lambda x: x @ x, [(-1, 2)] * 2, max_evals=50, strategy="single")
import cma, matplotlib.pyplot, warnings
assert cma.s.figsave is matplotlib.pyplot.savefig and cma.s._warnings is warnings
assert cma.utilities.utils.global_verbosity == 1
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.long
@pytest.mark.parametrize("form", ["zip", "pyc"])
def test_cma_need_not_be_source_files_in_a_folder(form, tmp_path):
    folder = tmp_path / "site"
    source = Path(importlib.util.find_spec("cma").origin).parent
    shutil.copytree(source, folder / "cma", ignore=shutil.ignore_patterns("__pycache__"))
    if form == "zip":
        folder = shutil.make_archive(tmp_path / "site", "zip", folder)
    else:
        compileall.compile_dir(folder, legacy=True, quiet=2)
        for path in list(folder.rglob("*.py")):
            path.unlink()
    script = f"""
import sys
sys.path.insert(0, {str(folder)!r})
import optuna_roi
result = optuna_roi.minimize(lambda x: x @ x, [(-1, 2)] * 2, max_evals=300, strategy="single")
assert result.fun < 0.01
assert sys.modules["optuna_roi_adapters._private_cma"].__path__[0].startswith(sys.path[0])
assert "cma" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
