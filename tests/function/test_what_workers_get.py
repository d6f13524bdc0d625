"""A worker minimises the caller's function, or the call says why it cannot. Each is a script."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.long

SOLVE = """
import multiprocessing, threading, time
from optuna_roi import minimize

def solve(function, *args, workers=2):
    method = multiprocessing.get_start_method(allow_none=True)
    try:
        result = minimize(function, [(-5, 5)], args, workers=workers, max_evals=24, seed=0)
        print(round(result.x[0], 1), result.nfev)
    except TypeError as error:
        print(error)
    assert multiprocessing.get_start_method(allow_none=True) == method

threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
"""
# Each part of the minimum, 3, is set at run time and read in another way.
MODEL = """
import functools, threading
import numpy as np

SHIFT, NOISE, OPTIONS, GUARDED = 0.0, np.random.default_rng(), {"shift": 0.0}, {"shift": 0.0}

class Settings:
    shift = 0.0

def of_global():
    return SHIFT

def of_default(options=OPTIONS):
    return options["shift"]

PARTS = {"global": of_global, "default": of_default}

def loss(x):
    import late
    center = sum(part() for part in PARTS.values()) + Settings.shift + GUARDED["shift"] + late.SHIFT
    return (x[0] - center) ** 2 + 1e-9 * NOISE.random()

def set_up():
    import late
    global SHIFT
    SHIFT = OPTIONS["shift"] = GUARDED["shift"] = Settings.shift = late.SHIFT = 0.6
"""
THREADED = """
from concurrent.futures import ThreadPoolExecutor
THREADS = ThreadPoolExecutor(1)

def threaded(x):
    return THREADS.submit(lambda: (x[0] - 3) ** 2).result()
"""
SOLVED, ADVICE = "3.0 24", "Pass a map of your own as workers"


@pytest.fixture
def output_of(tmp_path):
    def run(script, **modules):
        for name, text in {"script": SOLVE + script, "late": "SHIFT = 0.0", **modules}.items():
            (tmp_path / f"{name}.py").write_text(text)
        command = [sys.executable, tmp_path / "script.py"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run


def test_a_scripts_state_reaches_the_workers_without_a_guard(output_of):
    script = MODEL + "set_up()\nsolve(loss)\nsolve(lambda x, at: (x[0] - at) ** 2, 3)"
    assert output_of(script) == [SOLVED] * 2


def test_so_does_that_of_imported_modules(output_of):
    model = MODEL + "GUARDED['lock'] = threading.Lock()\nof_global = functools.cache(of_global)"
    script = "import model\nmodel.set_up()\nsolve(model.loss)"
    assert output_of(script, model=model) == [SOLVED]


def test_a_module_makes_its_own_threads_in_each_worker(output_of):
    script = "from model import threaded\nthreaded([0])\nsolve(threaded)"
    assert output_of(script, model=THREADED) == [SOLVED]


def test_what_cannot_be_sent_is_named_and_a_map_takes_it(output_of):
    script = """
import model
solve(threaded)
solve(threaded, workers=ThreadPoolExecutor(2).map)
model.LOCK = threading.Lock()
solve(model.loss)
"""
    sent, mapped, changed = output_of(THREADED + script, model=MODEL + "LOCK = None")
    assert "cannot be sent to a worker: cannot pickle" in sent and ADVICE in sent
    assert "model.LOCK was set after its import" in changed and ADVICE in changed
    assert mapped == SOLVED


def test_a_function_that_has_run_lightgbm_on_threads_after_a_progress_bar(output_of):
    script = """
import lightgbm, numpy as np, tqdm

def train(x):
    data = lightgbm.Dataset(np.arange(2000.0).reshape(-1, 2), np.arange(1000.0))
    lightgbm.train({"num_threads": 2, "verbosity": -1}, data, 2)
    return (x[0] - 3) ** 2

list(tqdm.tqdm(map(train, [[0]])))
solve(train)
"""
    assert output_of(script) == [SOLVED]
