"""Tune a scikit-learn classifier, choice of model included, on the bundled breast cancer data."""

import optuna
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from optuna_roi import ROISampler, summarize

FEATURES, LABELS = load_breast_cancer(return_X_y=True)


def objective(trial: optuna.Trial) -> float:
    kind = trial.suggest_categorical("model", ["svm", "ridge", "neighbours"])
    if kind == "svm":
        model = SVC(
            C=trial.suggest_float("svm_c", 1e-2, 1e3, log=True),
            gamma=trial.suggest_float("gamma", 1e-5, 1, log=True),
        )
    elif kind == "ridge":
        model = RidgeClassifier(alpha=trial.suggest_float("alpha", 1e-2, 1e4, log=True))
    else:
        model = KNeighborsClassifier(trial.suggest_int("neighbours", 1, 100, log=True))
    pipeline = make_pipeline(StandardScaler(), model)
    return cross_val_score(pipeline, FEATURES, LABELS, cv=3, scoring="roc_auc").mean()


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        study_name="roc-auc", direction="maximize", sampler=ROISampler(seed=0)
    )
    study.optimize(objective, n_trials=80)
    print(summarize(study, tolerance=0.002))


if __name__ == "__main__":
    main()
