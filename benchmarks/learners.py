"""Models with the ranges that people write for them. Each asks a trial for an unfitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optuna import Trial

# These keep a trial cheap.
_MOST_ROUNDS, _MOST_TREES, _MOST_ITERATIONS = 80, 16, 3000


def lightgbm(trial: Trial, is_regression: bool, _n_features: int) -> Any:
    from lightgbm import LGBMClassifier, LGBMRegressor

    return (LGBMRegressor if is_regression else LGBMClassifier)(
        n_estimators=trial.suggest_int("n_estimators", 10, _MOST_ROUNDS),
        learning_rate=trial.suggest_float("learning_rate", 1e-3, 1.0, log=True),
        num_leaves=trial.suggest_int("num_leaves", 2, 256),
        min_child_samples=trial.suggest_int("min_child_samples", 5, 100),
        colsample_bytree=trial.suggest_float("colsample_bytree", 0.1, 1.0),
        subsample=trial.suggest_float("subsample", 0.4, 1.0),
        subsample_freq=trial.suggest_int("subsample_freq", 1, 7),
        reg_alpha=trial.suggest_float("reg_alpha", 1e-8, 10.0, log=True),
        reg_lambda=trial.suggest_float("reg_lambda", 1e-8, 10.0, log=True),
        max_bin=31,
        n_jobs=1,
        deterministic=True,
        force_col_wise=True,
        random_state=0,
        verbosity=-1,
    )


def forest(trial: Trial, is_regression: bool, _n_features: int) -> Any:
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    criteria = ["squared_error", "poisson"] if is_regression else ["gini", "entropy"]
    return (RandomForestRegressor if is_regression else RandomForestClassifier)(
        n_estimators=trial.suggest_int("n_estimators", 2, _MOST_TREES),
        max_depth=trial.suggest_int("max_depth", 2, 32, log=True),
        min_samples_split=trial.suggest_int("min_samples_split", 2, 40),
        min_samples_leaf=trial.suggest_int("min_samples_leaf", 1, 30),
        max_features=trial.suggest_float("max_features", 0.05, 1.0),
        bootstrap=trial.suggest_categorical("bootstrap", [True, False]),
        criterion=trial.suggest_categorical("criterion", criteria),
        random_state=0,
    )


def tree(trial: Trial, is_regression: bool, _n_features: int) -> Any:
    from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

    return (DecisionTreeRegressor if is_regression else DecisionTreeClassifier)(
        max_depth=trial.suggest_int("max_depth", 1, 30),
        min_samples_split=trial.suggest_int("min_samples_split", 2, 60),
        min_samples_leaf=trial.suggest_int("min_samples_leaf", 1, 60, log=True),
        max_features=trial.suggest_float("max_features", 0.05, 1.0),
        ccp_alpha=trial.suggest_float("ccp_alpha", 1e-6, 0.1, log=True),
        splitter=trial.suggest_categorical("splitter", ["best", "random"]),
        random_state=0,
    )


def svm(trial: Trial, is_regression: bool, _n_features: int) -> Any:
    from sklearn.svm import SVC, SVR

    settings = {
        "C": trial.suggest_float("C", 1e-4, 1e4, log=True),
        "kernel": trial.suggest_categorical("kernel", ["linear", "rbf", "poly", "sigmoid"]),
    }
    if settings["kernel"] != "linear":
        settings["gamma"] = trial.suggest_float("gamma", 1e-6, 10.0, log=True)
    if settings["kernel"] in ("poly", "sigmoid"):
        settings["coef0"] = trial.suggest_float("coef0", -1.0, 3.0)
    if settings["kernel"] == "poly":
        settings["degree"] = trial.suggest_int("degree", 2, 5)
    if is_regression:
        settings["epsilon"] = trial.suggest_float("epsilon", 1e-3, 2.0, log=True)
    return (SVR if is_regression else SVC)(max_iter=_MOST_ITERATIONS, **settings)


def pipeline(trial: Trial, is_regression: bool, n_features: int) -> Any:
    """A scaler, perhaps a projection, and a choice of model with parameters of its own."""
    from sklearn import decomposition, linear_model, neighbors, preprocessing
    from sklearn.pipeline import make_pipeline

    scalers = {"standard": preprocessing.StandardScaler, "min-max": preprocessing.MinMaxScaler}
    steps = [scalers[trial.suggest_categorical("scaler", list(scalers))]()]
    if trial.suggest_categorical("project", [False, True]):
        count = trial.suggest_int("n_components", 2, n_features)
        steps.append(decomposition.PCA(count, svd_solver="covariance_eigh"))
    model = trial.suggest_categorical("model", ["ridge", "neighbours", "svm", "tree"])
    if model == "ridge":
        ridge = linear_model.Ridge if is_regression else linear_model.RidgeClassifier
        steps.append(ridge(alpha=trial.suggest_float("alpha", 1e-6, 1e4, log=True)))
    elif model == "neighbours":
        voter = neighbors.KNeighborsRegressor if is_regression else neighbors.KNeighborsClassifier
        weights = trial.suggest_categorical("weights", ["uniform", "distance"])
        steps.append(voter(trial.suggest_int("n_neighbors", 1, 50), weights=weights))
    else:
        steps.append({"svm": svm, "tree": tree}[model](trial, is_regression, n_features))
    return make_pipeline(*steps)


LEARNERS = {
    "lightgbm": lightgbm,
    "forest": forest,
    "tree": tree,
    "svm": svm,
    "pipeline": pipeline,
}
