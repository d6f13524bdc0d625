"""Tune LightGBM on the bundled digits, under a pruner, and report what the study found.

Usage: python examples/tune_model.py study.html
"""

import argparse
import warnings
from pathlib import Path

import lightgbm
import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

from optuna_roi import ROISampler, summarize
from optuna_roi.visualization import write_report

PIXELS, DIGITS = load_digits(return_X_y=True)
TRAIN_X, VALID_X, TRAIN_Y, VALID_Y = train_test_split(PIXELS, DIGITS % 2, random_state=0)


def objective(trial: optuna.Trial) -> float:
    """The log loss of telling odd digits from even ones."""
    settings = {
        "learning_rate": trial.suggest_float("learning_rate", 1e-3, 1.0, log=True),
        "num_leaves": trial.suggest_int("num_leaves", 2, 64, log=True),
        "min_data_in_leaf": trial.suggest_int("min_data_in_leaf", 5, 200, log=True),
        "feature_fraction": trial.suggest_float("feature_fraction", 0.1, 1.0),
        "bagging_fraction": trial.suggest_float("bagging_fraction", 0.3, 1.0),
        "lambda_l1": trial.suggest_float("lambda_l1", 1e-8, 10.0, log=True),
        "lambda_l2": trial.suggest_float("lambda_l2", 1e-8, 10.0, log=True),
    }
    fixed = {"objective": "binary", "bagging_freq": 1, "seed": 0, "num_threads": 1, "verbose": -1}
    rounds = trial.suggest_int("rounds", 20, 100)

    def report(state: lightgbm.callback.CallbackEnv) -> None:
        trial.report(state.evaluation_result_list[0][2], state.iteration)
        if trial.should_prune():
            raise optuna.TrialPruned

    train, valid = lightgbm.Dataset(TRAIN_X, TRAIN_Y), lightgbm.Dataset(VALID_X, VALID_Y)
    booster = lightgbm.train(settings | fixed, train, rounds, [valid], callbacks=[report])
    return booster.best_score["valid_0"]["binary_logloss"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path, nargs="?", help="an HTML file to write")
    report = parser.parse_args().report
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)  # For the metric's name.
    study = optuna.create_study(
        study_name="odd digits",
        sampler=ROISampler(seed=0),
        pruner=optuna.pruners.MedianPruner(n_warmup_steps=10, interval_steps=5),
    )
    study.set_metric_names(["log loss"])
    study.optimize(objective, n_trials=80, show_progress_bar=True)
    print(summarize(study))
    if report:
        write_report(study, report)
        print(f"\nOpen the report in a browser: {report.resolve()}")


if __name__ == "__main__":
    main()
