"""Problems past the stated limits are refused before any evaluation, in little memory and time."""

import subprocess
import sys

import optuna
import pytest

from functions import BOX, bowl
from optuna_roi import ROISampler, minimize

SCRIPT = """
import resource, optuna
from optuna.distributions import FloatDistribution
from optuna_roi import ROISampler, Strategy, minimize, summarize
from optuna_roi_adapters import CMA

resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
optuna.logging.set_verbosity(optuna.logging.CRITICAL)

def never(*arguments):
    raise AssertionError("it was evaluated")

def search(suggest, trials=(), **options):
    study = optuna.create_study(sampler=ROISampler(), **options)
    study.add_trials(trials)
    study.optimize(lambda trial: never(suggest(trial)), n_trials=1)

def floats(count):
    return lambda trial: [trial.suggest_float(f"x{n}", 0, 1) for n in range(count)]

def lists(count, size):
    return lambda trial: [trial.suggest_categorical(f"c{n}", range(size)) for n in range(count)]

ranges = {f"x{n}": FloatDistribution(0, 1) for n in range(10_000)}
wide = optuna.create_study()
wide.add_trial(optuna.create_trial(params=dict.fromkeys(ranges, 0), distributions=ranges, value=0))
for line in open(0):
    try:
        print("no refusal:", eval(line))
    except ValueError as error:
        print(error)
"""
PARAMETERS, BUDGET = "up to 2,000 parameters", f"is over the limit of {10**20:,}"
REFUSALS = {
    "minimize(never, [(0, 1)] * 2001)": PARAMETERS,
    "minimize(never, [(0, 1)] * 100_000)": PARAMETERS,
    "minimize(never, [(0, 1)], max_evals=10**400)": f"max_evals {BUDGET}",
    "minimize(never, [(0, 1)], maxiter=10**5000)": f"maxiter {BUDGET}",
    "minimize(never, [(0, 1)], popsize=10**400)": f"popsize {BUDGET}",
    "minimize(never, [(0, 1)], workers=10**6)": "up to 1,024 workers",
    "ROISampler(n_trials=10**400)": f"n_trials {BUDGET}",
    "ROISampler(n_startup_trials=10**400)": f"n_startup_trials {BUDGET}",
    "CMA(population_size=10**9)": "population_size is over the limit of 100,000",
    "Strategy(min_population=10**9)": "min_population is over the limit of 100,000",
    "search(floats(100_000))": PARAMETERS,
    "search(floats(1), wide.trials)": PARAMETERS,
    "summarize(wide)": PARAMETERS,
    "search(lists(1, 200_001))": "up to 200,000 choices in all",
    "search(lists(1000, 1000))": "up to 200,000 choices in all",
    "search(floats(1), directions=['minimize'] * 101)": "up to 100 objectives",
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs its caps on memory and time")
def test_each_refusal_names_its_limit():
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, input="\n".join(REFUSALS), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for expected, line in zip(REFUSALS.values(), done.stdout.splitlines(), strict=True):
        assert expected in line


@pytest.mark.parametrize("name", ["max_evals", "maxiter", "popsize"])
def test_the_largest_budgets_run(name):
    assert minimize(bowl, BOX, target=0.01, seed=0, **{name: 10**20}).fun <= 0.01


def test_the_most_parameters_run():
    study = optuna.create_study(sampler=ROISampler(seed=2**200))
    study.optimize(lambda t: sum(t.suggest_float(f"x{n}", 0, 1) for n in range(2000)), n_trials=3)
    assert all(trial.values for trial in study.trials)
