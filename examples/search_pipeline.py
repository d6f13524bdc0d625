"""Tune a pipeline on the bundled digits with one changed name, and test it beside its rivals.

Usage: python examples/search_pipeline.py --trials 30
"""

import argparse
import time
import warnings

import optuna
from scipy.stats import loguniform, randint
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import accuracy_score, log_loss
from sklearn.model_selection import RandomizedSearchCV, cross_val_score, train_test_split
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from optuna_roi.sklearn import ROISearchCV

PIXELS, DIGITS = load_digits(return_X_y=True)
X, TEST_X, Y, TEST_Y = train_test_split(PIXELS, DIGITS, train_size=800, random_state=0)
PIPELINE = Pipeline(
    [
        ("scale", StandardScaler()),
        ("pca", PCA(random_state=0)),
        ("net", MLPClassifier(max_iter=30, random_state=0)),
    ]
)
SPACE = {
    "pca__n_components": randint(8, 61),
    "net__hidden_layer_sizes": [16, 32, 64, 128],
    "net__learning_rate_init": loguniform(1e-3, 0.1),
    "net__alpha": loguniform(1e-4, 10),
}


def tuned_by(search_class: type, n_trials: int):
    search = search_class(PIPELINE, SPACE, n_iter=n_trials, scoring="neg_log_loss", random_state=0)
    return search.fit(X, Y)


def tuned_by_tpe(n_trials: int) -> Pipeline:
    def score(trial: optuna.Trial) -> float:
        trial.suggest_int("pca__n_components", 8, 60)
        trial.suggest_categorical("net__hidden_layer_sizes", [16, 32, 64, 128])
        trial.suggest_float("net__learning_rate_init", 1e-3, 0.1, log=True)
        trial.suggest_float("net__alpha", 1e-4, 10, log=True)
        model = clone(PIPELINE).set_params(**trial.params)
        return cross_val_score(model, X, Y, scoring="neg_log_loss").mean()

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(score, n_trials=n_trials)
    return clone(PIPELINE).set_params(**study.best_params).fit(X, Y)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=30, help="for each search (default: 30)")
    n_trials = parser.parse_args().trials
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    warnings.simplefilter("ignore", ConvergenceWarning)
    searches = {
        "RandomizedSearchCV": lambda: tuned_by(RandomizedSearchCV, n_trials),
        "TPE": lambda: tuned_by_tpe(n_trials),
        "ROISearchCV": lambda: tuned_by(ROISearchCV, n_trials),
    }
    print(f"On {len(TEST_Y)} new digits    Log loss  Accuracy  Seconds", flush=True)
    for name, search in searches.items():
        print(f"{name:20}", end=" ", flush=True)
        start, model = time.perf_counter(), search()
        seconds = time.perf_counter() - start
        loss = log_loss(TEST_Y, model.predict_proba(TEST_X))
        accuracy = accuracy_score(TEST_Y, model.predict(TEST_X))
        print(f"{loss:8.3f} {accuracy:9.3f} {seconds:8.1f}")
    low, high = model.on_new_data_
    print(f"ROISearchCV averages {len(model.ensemble_.estimators_)} networks.")
    print(f"It expected a log loss of {-high:.3f} to {-low:.3f}.")


if __name__ == "__main__":
    main()
