import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from functions import BOX, bowl, logged, logged_values, uneven
from optuna_roi import minimize

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def test_two_processes_share_the_budget_and_leave(tmp_path):
    before = set(multiprocessing.active_children())
    result = minimize(logged, BOX, (tmp_path,), workers=2, max_evals=60, seed=0)
    values, workers = logged_values(tmp_path), {int(path.name) for path in tmp_path.iterdir()}
    assert len(workers) == 2 and os.getpid() not in workers
    assert result.nfev == len(values) == 60 and result.fun == min(values) < 1e-6
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.long
@pytest.mark.parametrize(
    "options", [{}, {"target": -1.0}, {"constraints": LinearConstraint([1, 1], ub=1)}]
)
def test_a_seed_repeats_whatever_the_timing(options):
    first, second = (
        minimize(uneven, BOX, workers=2, max_evals=50, seed=0, **options) for _ in range(2)
    )
    assert (first.nfev, first.fun) == (second.nfev, second.fun)
    np.testing.assert_array_equal(first.xl, second.xl)


def test_any_map_gives_the_same_run():
    plain = minimize(bowl, BOX, workers=map, max_evals=70, seed=0)
    assert plain.nfev == 70 and plain.fun < 1e-6
    with ThreadPoolExecutor(3) as threads, multiprocessing.Pool(2) as processes:
        for mapper in (threads.map, processes.map):
            np.testing.assert_array_equal(
                minimize(bowl, BOX, workers=mapper, max_evals=70, seed=0).x, plain.x
            )


def test_an_exception_in_a_worker_loses_no_value(tmp_path):
    with pytest.raises(ZeroDivisionError, match="too far") as caught:
        minimize(logged, BOX, (tmp_path, 1.0), x0=[0, 1], workers=2, seed=0)
    result, values = caught.value.partial_result, logged_values(tmp_path)
    assert (result.nfev, result.fun) == (len(values), min(values))


@pytest.mark.long
@pytest.mark.parametrize("workers", [1, 2])
def test_a_real_ctrl_c(workers, tmp_path):
    script = f"""
import signal
from functions import BOX, logged
from optuna_roi import minimize
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    minimize(logged, BOX, ({str(tmp_path)!r},), workers={workers}, seed=0)
except KeyboardInterrupt as error:
    print(error.partial_result.nfev, error.partial_result.fun)
"""
    support = Path(__file__).parents[1] / "support"
    command = [sys.executable, "-c", script]
    with subprocess.Popen(
        command, cwd=support, stdout=subprocess.PIPE, start_new_session=True
    ) as child:
        while len(logged_values(tmp_path)) < 30 and child.poll() is None:
            time.sleep(0.05)
        os.killpg(child.pid, signal.SIGINT)  # A terminal tells the workers too.
        count, best = map(float, child.communicate(timeout=60)[0].split())
    values = logged_values(tmp_path)
    assert len(values) - 3 <= count <= len(values) and best in values


# As a signal that comes just before a wait begins, this one is noted but wakes nobody.
UNHEARD = """
import _thread, os, threading, time
threading.Thread(target=lambda: (os.read(0, 1), time.sleep(0.2), _thread.interrupt_main())).start()
"""


@pytest.mark.long
@pytest.mark.parametrize("preamble", ["", UNHEARD], ids=["signal", "unheard signal"])
def test_ctrl_c_does_not_wait_for_the_workers(preamble):
    script = """
import signal, time
from optuna_roi import minimize

def endless(x):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    print("begun", flush=True)
    time.sleep(600)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    minimize(endless, [(0, 1)], workers=2)
except KeyboardInterrupt as error:
    print("ended with", error.partial_result.nfev)
"""
    command, pipe = [sys.executable, "-c", preamble + script], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as child:
        try:
            child.stdout.readline()
            if not preamble:
                child.send_signal(signal.SIGINT)
            assert b"ended with 0" in child.communicate(timeout=60)[0]
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


TWO_CALLS = """
import multiprocessing, threading, time
from optuna_roi import minimize

CENTER, SETTINGS = 0.0, {"floor": 0.0}

def distance(x):
    return sum((own - CENTER) ** 2 for own in x)

def function(x):
    return distance(x) + SETTINGS["floor"]

if __name__ == "__main__":
    CENTER, SETTINGS["floor"] = 3.0, 7.0
    for has_thread in (False, False, True):
        if has_thread:
            threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
        result = minimize(function, [(-5, 5)] * 2, workers=2, disp=True, max_evals=40, seed=0)
        left = threading.active_count() - has_thread, multiprocessing.get_start_method(True)
        print(result.x.round(1), round(result.fun, 1), *left)
"""


@pytest.mark.long
def test_the_same_call_gives_the_same_answer_and_leaves_nothing_behind(tmp_path):
    (script := tmp_path / "script.py").write_text(TWO_CALLS)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.stdout.splitlines() == ["[3. 3.] 7.0 1 None"] * 3, done.stderr
