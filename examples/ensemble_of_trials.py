"""Average the trials of a plain Optuna study, and test that beside its best trial."""

import numpy as np
import optuna
from lightgbm import LGBMClassifier
from sklearn.datasets import load_digits
from sklearn.metrics import log_loss
from sklearn.model_selection import cross_val_predict, train_test_split

from optuna_roi import ROISampler, select_ensemble

PIXELS, DIGITS = load_digits(return_X_y=True)
X, TEST_X, IS_ODD, TEST_IS_ODD = train_test_split(
    PIXELS, DIGITS % 2, train_size=800, random_state=0
)
# By trial number: the chance of each row, from a model that was not trained on it.
predictions: dict[int, np.ndarray] = {}


def model_of(params: dict[str, float], seed: int) -> LGBMClassifier:
    return LGBMClassifier(**params, subsample_freq=1, random_state=seed, n_jobs=1, verbose=-1)


def objective(trial: optuna.Trial) -> float:
    trial.suggest_float("learning_rate", 0.01, 1.0, log=True)
    trial.suggest_int("num_leaves", 2, 32, log=True)
    trial.suggest_float("colsample_bytree", 0.1, 1.0)
    trial.suggest_float("subsample", 0.4, 1.0)
    model = model_of(trial.params, trial.number)
    predictions[trial.number] = cross_val_predict(model, X, IS_ODD, cv=3, method="predict_proba")[
        :, 1
    ]
    return log_loss(IS_ODD, predictions[trial.number])


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=ROISampler(seed=0))
    study.optimize(objective, n_trials=40)
    weights = select_ensemble(predictions, lambda chances: log_loss(IS_ODD, chances))

    def tested(number: int) -> np.ndarray:
        model = model_of(study.trials[number].params, number).fit(X, IS_ODD)
        return model.predict_proba(TEST_X)[:, 1]

    average = np.average([*map(tested, weights)], axis=0, weights=[*weights.values()])
    print("Trials and weights:", ", ".join(f"{own}: {share:.2f}" for own, share in weights.items()))
    print(
        f"Test loss of the best trial: {log_loss(TEST_IS_ODD, tested(study.best_trial.number)):.4f}"
    )
    print(f"Test loss of the ensemble:   {log_loss(TEST_IS_ODD, average):.4f}")


if __name__ == "__main__":
    main()
