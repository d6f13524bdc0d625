import optuna
import pytest
from optuna.trial import TrialState
from sklearn.datasets import load_breast_cancer

from optuna_roi import ROISampler, get_optima, get_regions
from studies import n_distinct

lightgbm = pytest.importorskip("lightgbm")
integration = pytest.importorskip("optuna_integration")


def test_the_pruning_callback():
    features, labels = load_breast_cancer(return_X_y=True)

    def objective(trial):
        options = {
            "objective": "binary",
            "num_threads": 1,
            "verbosity": -1,
            "max_bin": 31,
            "learning_rate": trial.suggest_float("learning_rate", 1e-4, 1, log=True),
            "num_leaves": trial.suggest_int("num_leaves", 2, 16),
            "extra_trees": trial.suggest_categorical("extra_trees", [False, True]),
        }
        booster = lightgbm.train(
            options,
            lightgbm.Dataset(features[::2], labels[::2]),
            num_boost_round=15,
            valid_sets=[lightgbm.Dataset(features[1::2], labels[1::2])],
            callbacks=[integration.LightGBMPruningCallback(trial, "binary_logloss")],
        )
        return booster.best_score["valid_0"]["binary_logloss"]

    study = optuna.create_study(sampler=ROISampler(seed=0), pruner=optuna.pruners.MedianPruner())
    study.optimize(objective, n_trials=40)

    pruned = {trial.number for trial in study.get_trials(states=[TrialState.PRUNED])}
    assert any(pruned.intersection(region.trial_numbers) for region in get_regions(study))
    assert not pruned.intersection(optimum.trial.number for optimum in get_optima(study))
    assert n_distinct(study) == 40
    assert study.best_value < 0.2  # A learning rate under 0.1 cannot reach this.
