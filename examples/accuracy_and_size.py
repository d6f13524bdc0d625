"""Trade a forest's accuracy against its size, on the bundled digits data."""

import optuna
from sklearn.datasets import load_digits
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import train_test_split

from optuna_roi import ROISampler

TRAIN_X, TEST_X, TRAIN_Y, TEST_Y = train_test_split(*load_digits(return_X_y=True), random_state=0)


def objective(trial: optuna.Trial) -> tuple[float, int]:
    forest = ExtraTreesClassifier(
        n_estimators=trial.suggest_int("trees", 1, 40, log=True),
        max_leaf_nodes=trial.suggest_int("leaves", 4, 256, log=True),
        max_features=trial.suggest_float("feature_share", 0.05, 1),
        random_state=0,
    ).fit(TRAIN_X, TRAIN_Y)
    return forest.score(TEST_X, TEST_Y), sum(tree.tree_.node_count for tree in forest.estimators_)


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(directions=["maximize", "minimize"], sampler=ROISampler(seed=0))
    study.optimize(objective, n_trials=50)
    for trial in sorted(study.best_trials, key=lambda trial: trial.values[1]):
        accuracy, nodes = trial.values
        print(f"accuracy {accuracy:.3f} with {nodes:5.0f} nodes: {trial.params}")


if __name__ == "__main__":
    main()
