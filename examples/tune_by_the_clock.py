"""Tune LightGBM for 30 seconds with each of two samplers, and draw the best loss against time.

Usage: python examples/tune_by_the_clock.py race.png [--runs 10]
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


SAMPLERS = {
    'ROISampler(cost="duration")': lambda seed: ROISampler(cost="duration", seed=seed),
    "TPESampler()": lambda seed: optuna.samplers.TPESampler(seed=seed),
}


def race(name: str, seed: int, times: np.ndarray) -> np.ndarray:
    """The best loss at each of these times. A trial counts once it has ended."""
    study = optuna.create_study(sampler=SAMPLERS[name](seed))
    study.optimize(objective, timeout=times[-1])
    start = study.trials[0].datetime_start
    ends = [(trial.datetime_complete - start).total_seconds() for trial in study.trials]
    counts = np.searchsorted(ends, times, side="right")
    losses = np.minimum.accumulate([np.inf, *(trial.value for trial in study.trials)])[counts]
    print(
        f"{name}: {counts[-1]} trials in {times[-1]:g} s, best log loss {losses[-1]:.4f}",
        flush=True,
    )
    return losses


def draw(times: np.ndarray, runs: dict[str, list[np.ndarray]], picture: Path) -> None:
    figure = Figure(figsize=(6.4, 3.2), layout="constrained")
    axes = figure.subplots()
    for name, losses in runs.items():
        low, median, high = np.quantile(losses, [0.25, 0.5, 0.75], axis=0, method="nearest")
        axes.step(times, median, where="post", label=name)
        axes.fill_between(times, low, np.minimum(high, 10), step="post", alpha=0.2, linewidth=0)
    title = "LightGBM on the digits data"
    title += f": median and middle half of {len(losses)} runs" * (len(losses) > 1)
    axes.set_title(title, size="medium")
    axes.set(xlabel="Seconds", ylabel="Best log loss so far", xlim=(0, times[-1]))
    axes.set(ylim=(0.06, 0.12))  # The first trials are far worse, and would flatten the rest.
    axes.legend()
    figure.savefig(picture, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="the file to draw in, such as race.png")
    parser.add_argument("--seconds", type=float, default=30, help="for each run (default: 30)")
    parser.add_argument("--runs", type=int, default=1, help="of each sampler (default: 1)")
    parser.add_argument("--seed", type=int, default=0, help="of the first run (default: 0)")
    args = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.WARNING)

    times, runs = np.linspace(0, args.seconds, 301), {name: [] for name in SAMPLERS}
    for seed in range(args.seed, args.seed + args.runs):
        for name, losses in runs.items():
            losses.append(race(name, seed, times))
    draw(times, runs, args.picture)
    print(f"Drawn in {args.picture}")


if __name__ == "__main__":
    main()
