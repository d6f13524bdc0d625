"""Weigh eight regressors of the bundled diabetes data. The weights may sum to 1 at most."""

import numpy as np
import optuna
from sklearn.datasets import load_diabetes
from sklearn.ensemble import ExtraTreesRegressor, GradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import Lasso, Ridge
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from optuna_roi import ROISampler

FEATURES, TARGET = load_diabetes(return_X_y=True)
TARGET = (TARGET - TARGET.mean()) / TARGET.std()
MODELS = {
    "ridge": Ridge(alpha=0.1),
    "lasso": Lasso(alpha=0.005),
    "svm": SVR(),
    "neighbours": KNeighborsRegressor(15),
    "tree": DecisionTreeRegressor(max_depth=3, random_state=0),
    "forest": RandomForestRegressor(30, min_samples_leaf=5, random_state=0),
    "extra_trees": ExtraTreesRegressor(30, min_samples_leaf=5, random_state=0),
    "boosting": GradientBoostingRegressor(n_estimators=50, max_depth=2, random_state=0),
}
# Each row is predicted by models that have not seen it.
PREDICTIONS = {name: cross_val_predict(own, FEATURES, TARGET) for name, own in MODELS.items()}


def error_of(prediction: np.ndarray) -> float:
    return float(np.mean((prediction - TARGET) ** 2))


def objective(trial: optuna.Trial) -> float:
    return error_of(sum(trial.suggest_float(name, 0, 1) * PREDICTIONS[name] for name in MODELS))


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    # One random setting in 40,000 meets this rule.
    sampler = ROISampler(allowed=lambda weights: sum(weights.values()) <= 1, seed=0)
    study = optuna.create_study(sampler=sampler)
    # The sampler knows no parameter before the first trial, so that one is given.
    study.enqueue_trial(dict.fromkeys(MODELS, 1 / len(MODELS)))
    study.optimize(objective, n_trials=100)
    print(f"Best single model: {min(map(error_of, PREDICTIONS.values())):.4f}")
    print(f"Equal weights: {study.trials[0].value:.4f}")
    print(f"Tuned weights: {study.best_value:.4f}")
    for name, weight in sorted(study.best_params.items(), key=lambda pair: -pair[1]):
        print(f"  {name:12} {weight:.3f}")


if __name__ == "__main__":
    main()
