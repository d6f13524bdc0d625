"""Live tunings on scikit-learn's bundled data.

Splits and model seeds are fixed, so a configuration has the same score in every run.
"""

from __future__ import annotations

import functools
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

if TYPE_CHECKING:
    from optuna import Trial

Params = dict[str, Any]
BOOSTING_ROUNDS = 80
REPORT_EVERY = 8


def svr_diabetes() -> Problem:
    """A plain mixed space, scored by cross-validated squared error."""
    from sklearn import datasets, feature_selection, model_selection, preprocessing, svm

    features, target = datasets.load_diabetes(return_X_y=True)
    target = preprocessing.scale(target)
    scalers = {
        "standard": preprocessing.StandardScaler(),
        "min-max": preprocessing.MinMaxScaler(),
        "robust": preprocessing.RobustScaler(),
    }
    scaled = {name: scaler.fit_transform(features) for name, scaler in scalers.items()}
    best_first = np.argsort(-feature_selection.f_regression(features, target)[0])
    folds = list(model_selection.KFold(3, shuffle=True, random_state=0).split(features))

    def suggest(trial: Trial) -> Params:
        return {
            "scaler": trial.suggest_categorical("scaler", list(scalers)),
            "n_features": trial.suggest_int("n_features", 2, 10),
            "kernel": trial.suggest_categorical("kernel", ["rbf", "poly", "sigmoid"]),
            "C": trial.suggest_float("C", 1e-2, 1e2, log=True),
            "gamma": trial.suggest_float("gamma", 1e-3, 1.0, log=True),
            "epsilon": trial.suggest_float("epsilon", 0.01, 1.0),
            "coef0": trial.suggest_float("coef0", 0.0, 2.0),
        }

    def evaluate(params: Params, _trial: Trial) -> float:
        settings = dict(params)
        x = scaled[settings.pop("scaler")][:, best_first[: settings.pop("n_features")]]
        predicted = np.empty_like(target)
        for train, test in folds:
            model = _fit_quietly(svm.SVR(max_iter=3000, **settings), x[train], target[train])
            predicted[test] = model.predict(x[test])
        return float(np.mean((predicted - target) ** 2))

    return Problem(suggest, evaluate)


def classifier_digits() -> Problem:
    """A choice of model, each with its own parameters, scored by held-out log loss."""
    from sklearn import datasets, decomposition, linear_model, model_selection, neighbors
    from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
    from sklearn.neural_network import MLPClassifier

    pixels, labels = datasets.load_digits(return_X_y=True)
    train, test, train_labels, test_labels = model_selection.train_test_split(
        pixels / 16, labels, train_size=400, stratify=labels, random_state=0
    )
    pca = decomposition.PCA(36, svd_solver="full").fit(train)
    train, test = pca.transform(train), pca.transform(test)
    classifiers = {
        "logistic": functools.partial(linear_model.LogisticRegression, max_iter=50),
        "neighbours": neighbors.KNeighborsClassifier,
        "quadratic": functools.partial(QuadraticDiscriminantAnalysis, tol=0.0),
        "network": functools.partial(MLPClassifier, max_iter=25, random_state=0),
    }

    def suggest(trial: Trial) -> Params:
        params = {
            "n_components": trial.suggest_int("n_components", 4, 36),
            "whitening": trial.suggest_float("whitening", 0.0, 1.0),
            "model": trial.suggest_categorical("model", list(classifiers)),
        }
        if params["model"] == "logistic":
            params["C"] = trial.suggest_float("C", 1e-2, 1e3, log=True)
        elif params["model"] == "neighbours":
            params["n_neighbors"] = trial.suggest_int("n_neighbors", 1, 40, log=True)
            params["weights"] = trial.suggest_categorical("weights", ["uniform", "distance"])
        elif params["model"] == "quadratic":
            params["reg_param"] = trial.suggest_float("reg_param", 1e-4, 1.0, log=True)
        else:
            params["hidden_layer_sizes"] = trial.suggest_int("width", 8, 64, log=True)
            params["activation"] = trial.suggest_categorical("activation", ["relu", "tanh"])
            params["alpha"] = trial.suggest_float("alpha", 1e-5, 1.0, log=True)
            params["learning_rate_init"] = trial.suggest_float("step", 1e-3, 0.3, log=True)
        return params

    def evaluate(params: Params, _trial: Trial) -> float:
        settings = dict(params)
        n = settings.pop("n_components")
        scale = pca.explained_variance_[:n] ** (settings.pop("whitening") / 2)
        model = classifiers[settings.pop("model")](**settings)
        _fit_quietly(model, train[:, :n] / scale, train_labels)
        chances = model.predict_proba(test[:, :n] / scale)[np.arange(len(test)), test_labels]
        return float(-np.mean(np.log(np.maximum(chances, 1e-15))))

    return Problem(suggest, evaluate)


def lightgbm_cancer() -> Problem:
    """Boosting under a median pruner, scored by held-out log loss. Pruned trials count."""
    import lightgbm
    import optuna
    from sklearn import datasets, model_selection

    features, labels = datasets.load_breast_cancer(return_X_y=True)
    train, test, train_labels, test_labels = model_selection.train_test_split(
        features, labels, test_size=0.4, stratify=labels, random_state=0
    )
    fixed = {
        "objective": "binary",
        "bagging_freq": 1,
        "max_bin": 63,
        "num_threads": 1,
        "deterministic": True,
        "force_col_wise": True,
        "seed": 0,
        "verbosity": -1,
    }

    def suggest(trial: Trial) -> Params:
        return {
            "learning_rate": trial.suggest_float("learning_rate", 0.01, 1.0, log=True),
            "num_leaves": trial.suggest_int("num_leaves", 2, 32, log=True),
            "min_data_in_leaf": trial.suggest_int("min_data_in_leaf", 2, 60, log=True),
            "feature_fraction": trial.suggest_float("feature_fraction", 0.1, 1.0),
            "bagging_fraction": trial.suggest_float("bagging_fraction", 0.4, 1.0),
            "lambda_l1": trial.suggest_float("lambda_l1", 1e-4, 10.0, log=True),
            "lambda_l2": trial.suggest_float("lambda_l2", 1e-4, 10.0, log=True),
            "extra_trees": trial.suggest_categorical("extra_trees", [False, True]),
        }

    def evaluate(params: Params, trial: Trial) -> float:
        settings = fixed | params
        training = lightgbm.Dataset(train, train_labels, params=settings)
        booster = lightgbm.Booster(settings, training)
        booster.add_valid(training.create_valid(test, test_labels, params=settings), "held-out")
        for rounds in range(REPORT_EVERY, BOOSTING_ROUNDS + 1, REPORT_EVERY):
            for _ in range(REPORT_EVERY):
                booster.update()
            loss = float(booster.eval_valid()[0][2])
            trial.report(loss, rounds)
            if rounds < BOOSTING_ROUNDS and trial.should_prune():
                raise optuna.TrialPruned
        return loss

    pruner = optuna.pruners.MedianPruner(n_warmup_steps=2 * REPORT_EVERY)
    return Problem(suggest, evaluate, pruner=pruner)


def _fit_quietly(model: Any, features: np.ndarray, target: np.ndarray) -> Any:
    from sklearn.exceptions import ConvergenceWarning

    # Iterations are capped on purpose, to keep a trial cheap.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return model.fit(features, target)


TUNINGS = {
    "svr-diabetes": svr_diabetes,
    "classifier-digits": classifier_digits,
    "lightgbm-cancer": lightgbm_cancer,
}


def make_problem(run: Run) -> Problem:
    return TUNINGS[run.problem]()


SUITE = Suite(
    problems=list(TUNINGS),
    make_problem=make_problem,
    budget=lambda _problem, _dim: 100,
    runs=6,
    needs_optuna=True,
)
