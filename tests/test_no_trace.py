"""Run in a new process, where imports happen for the first time."""

import subprocess
import sys

SCRIPT = """
import logging, os, pickle, random, sys, warnings
import numpy as np, optuna, scipy.stats

optuna.logging.set_verbosity(optuna.logging.ERROR)
logging.basicConfig(filename="user.log", filemode="w", level=logging.ERROR, format="%(message)s")

def process_state():
    root = logging.getLogger()
    random_states = pickle.dumps((np.random.get_state(), random.getstate()))
    return random_states, root.level, list(root.handlers), list(warnings.filters), np.geterr()

before = process_state()
import optuna_roi
assert not {"cma", "pyswarms", "matplotlib", "plotly"} & set(sys.modules)

for engine in ("cma", "pso", "aco"):
    study = optuna.create_study(sampler=optuna_roi.ROISampler(engine=engine))
    study.optimize(lambda t: t.suggest_float("x", -1, 2) ** 2 + t.suggest_int("n", 0, 9), 40)
    optuna_roi.get_optima(study)
assert process_state() == before
assert sys.modules["cma"].utilities.utils.global_verbosity == 1
logging.error("still logging")
"""


def test_no_output_files_logging_changes_or_global_random_state(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert [path.name for path in tmp_path.iterdir()] == ["user.log"]
    assert (tmp_path / "user.log").read_text() == "still logging\n"
