"""Tune under cross-validation noise, and list the good settings by what a rerun should score."""

import optuna
from sklearn.datasets import load_wine
from sklearn.model_selection import StratifiedShuffleSplit, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from optuna_roi import ROISampler, get_optima

FEATURES, LABELS = load_wine(return_X_y=True)


def objective(trial: optuna.Trial) -> float:
    if trial.suggest_categorical("model", ["svm", "neighbours"]) == "svm":
        model = SVC(
            C=trial.suggest_float("C", 1e-2, 1e2, log=True),
            gamma=trial.suggest_float("gamma", 1e-3, 10, log=True),
        )
    else:
        model = KNeighborsClassifier(trial.suggest_int("neighbours", 1, 60))
    # Every trial draws splits of its own, so the same settings never score quite the same.
    splits = StratifiedShuffleSplit(3, test_size=0.5, random_state=trial.number)
    pipeline = make_pipeline(StandardScaler(), model)
    return cross_val_score(pipeline, FEATURES, LABELS, cv=splits).mean()


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = ROISampler(goal="local_optima", seed=0)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    study.optimize(objective, n_trials=120)
    print(f"The luckiest trial scored {study.best_value:.3f}. On a rerun, expect:")
    for optimum in get_optima(study, by="expected", tolerance=0.05):
        settings = ", ".join(
            f"{name}={value:.3g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in optimum.params.items()
        )
        print(f"  {optimum.expected_value:.3f} +- {optimum.uncertainty:.3f}: {settings}")


if __name__ == "__main__":
    main()
