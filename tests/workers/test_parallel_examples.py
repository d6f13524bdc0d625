import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.long

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("script", "needs", "n_trials"),
    [
        ("parallel_processes.py", ["optuna.storages.journal"], 90),
        ("dask_cluster.py", ["distributed", "optuna_integration"], 70),
    ],
    ids=["processes", "dask"],
)
def test_the_example_finds_a_minimum(tmp_path, script, needs, n_trials):
    for module in needs:
        pytest.importorskip(module)
    output = subprocess.check_output([sys.executable, EXAMPLES / script], cwd=tmp_path, text=True)
    found = re.match(r"(\d+) trials, best value (\S+)", output)
    assert int(found[1]) == n_trials
    assert float(found[2]) < 0.1
    assert not any(tmp_path.iterdir())
