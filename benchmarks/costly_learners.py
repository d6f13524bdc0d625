"""Models whose trainings differ a hundredfold in time, on data that packages ship."""

from __future__ import annotations

import functools
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from optuna import Trial

_MOST_ROWS = 4000


class Data(NamedTuple):
    train_features: np.ndarray
    test_features: np.ndarray
    train_target: np.ndarray
    test_target: np.ndarray


@functools.cache
def load_data(name: str) -> Data:
    """Doctor's ``visits`` and Fair's ``affairs`` survey are statsmodels'; the rest are digits."""
    from sklearn.datasets import load_digits
    from sklearn.model_selection import train_test_split
    from statsmodels.datasets import fair, randhie

    if name in ("visits", "affairs"):
        table = (randhie if name == "visits" else fair).load()
        features, counts = np.asarray(table.exog, dtype=float), np.asarray(table.endog)
        target = np.log1p(counts) if name == "visits" else (counts > 0).astype(int)
    else:
        features, target = load_digits(return_X_y=True)
        features, target = features / 16, target % (2 if name == "parity" else 10)
    rows = np.random.default_rng(0).permutation(len(target))[:_MOST_ROWS]
    return Data(*train_test_split(features[rows], target[rows], test_size=0.35, random_state=0))


def loss(model: Any, data: Data) -> float:
    """The squared error, or the log loss, on the rows that were held back."""
    from sklearn.metrics import log_loss

    # Epochs are capped on purpose.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(data.train_features, data.train_target)
        if hasattr(model, "predict_proba"):
            return float(log_loss(data.test_target, model.predict_proba(data.test_features)))
        return float(np.mean((model.predict(data.test_features) - data.test_target) ** 2))


def lightgbm(trial: Trial, is_regression: bool, *, log: bool = False) -> Any:
    """With ``log``, the sizes are drawn on a log scale, which makes most settings cheap."""
    from lightgbm import LGBMClassifier, LGBMRegressor

    return (LGBMRegressor if is_regression else LGBMClassifier)(
        n_estimators=trial.suggest_int("n_estimators", 4, 1000, log=log),
        num_leaves=trial.suggest_int("num_leaves", 2, 256, log=log),
        learning_rate=trial.suggest_float("learning_rate", 1e-3, 1.0, log=True),
        min_child_samples=trial.suggest_int("min_child_samples", 2, 100, log=log),
        colsample_bytree=trial.suggest_float("colsample_bytree", 0.1, 1.0),
        subsample=trial.suggest_float("subsample", 0.4, 1.0),
        reg_lambda=trial.suggest_float("reg_lambda", 1e-6, 100.0, log=True),
        subsample_freq=1,
        n_jobs=1,
        force_col_wise=True,
        random_state=0,
        verbosity=-1,
    )


def forest(trial: Trial, is_regression: bool) -> Any:
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    return (RandomForestRegressor if is_regression else RandomForestClassifier)(
        n_estimators=trial.suggest_int("n_estimators", 2, 600, log=True),
        max_depth=trial.suggest_int("max_depth", 2, 32, log=True),
        min_samples_leaf=trial.suggest_int("min_samples_leaf", 1, 50, log=True),
        max_features=trial.suggest_float("max_features", 0.05, 1.0),
        bootstrap=trial.suggest_categorical("bootstrap", [True, False]),
        random_state=0,
    )


def network(trial: Trial, _is_regression: bool) -> Any:
    from sklearn.neural_network import MLPClassifier

    width = trial.suggest_int("width", 8, 256, log=True)
    return MLPClassifier(
        hidden_layer_sizes=[width] * trial.suggest_int("depth", 1, 3),
        max_iter=trial.suggest_int("epochs", 2, 60, log=True),
        batch_size=trial.suggest_int("batch_size", 16, 512, log=True),
        learning_rate_init=trial.suggest_float("learning_rate", 1e-5, 0.1, log=True),
        alpha=trial.suggest_float("alpha", 1e-7, 1.0, log=True),
        activation=trial.suggest_categorical("activation", ["relu", "tanh"]),
        random_state=0,
    )


_FEW_SMALL_TREES = {"n_estimators": 4, "num_leaves": 2}
# Each with its cheapest settings, for the rival that asks for them.
LEARNERS = {
    "lightgbm": (lightgbm, _FEW_SMALL_TREES),
    "loglightgbm": (functools.partial(lightgbm, log=True), _FEW_SMALL_TREES),
    "forest": (forest, {"n_estimators": 2, "max_depth": 2}),
    "network": (network, {"width": 8, "depth": 1, "epochs": 2, "batch_size": 512}),
}
