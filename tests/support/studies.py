"""Objectives and shortcuts that many tests use."""

import itertools
import zlib

import numpy as np
import optuna

from optuna_roi import ROISampler
from optuna_roi.study.record import is_in_mask, read_unfinished

ENGINES = ["cma", "pso", "aco"]
STRATEGIES = ["default", "thesis", "single"]
# Before Optuna 4, a study's best trials may be infeasible.
BEST_IS_FEASIBLE = int(optuna.__version__.partition(".")[0]) >= 4
HIMMELBLAU_MINIMA = np.array(
    [(3.0, 2.0), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)]
)


def floats(trial, dimension, low=-5, high=5):
    return np.array([trial.suggest_float(f"x{i}", low, high) for i in range(dimension)])


def sphere(trial, dimension=3):
    return float(((floats(trial, dimension) - 1.3) ** 2).sum())


def himmelblau_at(point):
    x, y = point
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def himmelblau(trial):
    return float(himmelblau_at(floats(trial, 2)))


def rastrigin(trial, dimension=2):
    x = floats(trial, dimension) - 1.3
    return float((x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum())


def mixed(trial):
    """Every kind of parameter, and a condition. The minimum is 0."""
    value = (np.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 2) ** 2
    value += abs(trial.suggest_int("depth", 1, 12) - 4) / 4
    if trial.suggest_categorical("model", ["linear", "tree", None]) == "tree":
        return value + abs(trial.suggest_float("share", 0, 1, step=0.05) - 0.25)
    return value + 1


def set_constraints(trial, values):
    if hasattr(trial, "set_constraint"):
        for index, value in enumerate(values):
            trial.set_constraint(f"c{index}", value)
    else:  # What a sampler's constraints_func does in Optuna 4.
        trial.storage.set_trial_system_attr(trial._trial_id, "constraints", list(values))


def run(objective, n_trials, *, seed=0, study=None, catch=(), until=None, **options):
    """``study`` holds the arguments of ``create_study``; the other options are the sampler's."""
    made = optuna.create_study(sampler=ROISampler(seed=seed, **options), **(study or {}))
    callbacks = [] if until is None else [stop_below(until)]
    made.optimize(objective, n_trials=n_trials, catch=catch, callbacks=callbacks)
    return made


def stop_below(value):
    """For a test that asks only whether a value is reached."""

    def callback(study, trial):
        if trial.values and trial.value < value:
            study.stop()

    return callback


def params_of(study):
    return [trial.params for trial in study.get_trials(deepcopy=False)]


def column(study, name):
    return np.array([params[name] for params in params_of(study) if name in params])


def n_distinct(study):
    return len({tuple(sorted(params.items())) for params in params_of(study)})


def repeats_of_live_trials(study):
    """Pairs of trials with one point, unless the first was so slow that it could seem lost.

    Free-running processes can promise no more: the system may stall any of them at any time.
    """
    trials = study.get_trials(deepcopy=False)

    def could_seem_lost(slow, repeat):
        later = trials[slow.number + 1 :]
        n_overtakers = sum(t.datetime_complete < repeat.datetime_complete for t in later)
        was_running = is_in_mask(repeat.number - slow.number, read_unfinished(repeat) or 0)
        return was_running and n_overtakers > 4

    return [
        (first.number, second.number)
        for first, second in itertools.combinations(trials, 2)
        if first.params == second.params and not could_seem_lost(first, second)
    ]


def luck_of(point):
    """A standard normal that is the same at the same point, and another at any other."""
    return np.random.default_rng(zlib.crc32(np.round(point, 6).tobytes())).standard_normal()


def lucky_loss(x):
    return float(((x - 0.4) ** 2).sum() + 0.03 * luck_of(x))


def text_of(summary):
    return " ".join(str(summary).split())


def generators_of(study):
    return [trial.system_attrs["roi"]["by"] for trial in study.get_trials(deepcopy=False)[1:]]
