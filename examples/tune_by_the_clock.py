"""Tune LightGBM for 30 seconds with each of two samplers, and draw the best loss against time.

Usage: python examples/tune_by_the_clock.py race.png
"""

import argparse
from pathlib import Path

import numpy as np
import optuna
from lightgbm import LGBMClassifier
from matplotlib.figure import Figure
from sklearn.datasets import load_digits
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split

from optuna_roi import ROISampler

TRAIN_X, TEST_X, TRAIN_Y, TEST_Y = train_test_split(*load_digits(return_X_y=True), random_state=0)


def objective(trial: optuna.Trial) -> float:
    model = LGBMClassifier(
        n_estimators=trial.suggest_int("n_estimators", 4, 1000),
        num_leaves=trial.suggest_int("num_leaves", 2, 256),
        learning_rate=trial.suggest_float("learning_rate", 1e-3, 1, log=True),
        min_child_samples=trial.suggest_int("min_child_samples", 2, 100),
        colsample_bytree=trial.suggest_float("colsample_bytree", 0.1, 1),
        reg_lambda=trial.suggest_float("reg_lambda", 1e-6, 100, log=True),
        n_jobs=1,
        verbosity=-1,
    ).fit(TRAIN_X, TRAIN_Y)
    return log_loss(TEST_Y, model.predict_proba(TEST_X))


def race(sampler: optuna.samplers.BaseSampler, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """When each trial ended, and the best loss by then. One that overran the time is left out."""
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, timeout=seconds)
    start = study.trials[0].datetime_start
    ends = np.array([(trial.datetime_complete - start).total_seconds() for trial in study.trials])
    losses = np.minimum.accumulate([trial.value for trial in study.trials])
    return ends[ends <= seconds], losses[ends <= seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="the file to draw in, such as race.png")
    parser.add_argument("--seconds", type=float, default=30, help="for each sampler (default: 30)")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    args = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.WARNING)

    samplers = {
        'ROISampler(cost="duration")': ROISampler(cost="duration", seed=args.seed),
        "TPESampler()": optuna.samplers.TPESampler(seed=args.seed),
    }
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, sampler in samplers.items():
        ends, losses = race(sampler, args.seconds)
        best = f"best log loss {losses[-1]:.4f}" if len(losses) else "no result"
        print(f"{name}: {len(losses)} trials in {args.seconds:g} s, {best}", flush=True)
        if len(losses):
            label = f"{name}, {len(losses)} trials"
            axes.step([*ends, args.seconds], [*losses, losses[-1]], where="post", label=label)
    axes.set(title="LightGBM on the digits data", xlabel="Seconds", ylabel="Best log loss so far")
    axes.set(xlim=(0, args.seconds), yscale="log")
    for set_formatter in (axes.yaxis.set_major_formatter, axes.yaxis.set_minor_formatter):
        set_formatter(lambda loss, _: f"{loss:g}" if f"{loss:e}"[0] in "1235" else "")
    if axes.lines:
        axes.legend()
    figure.savefig(args.picture)
    print(f"Drawn in {args.picture}")


if __name__ == "__main__":
    main()
