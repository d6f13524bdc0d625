"""What is tuned: a learner with its space, on a data set, by a score."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from benchmarks.search_cv.data import REGRESSIONS, TWO_CLASSES

LEARNERS = ("lightgbm", "network", "pipeline")


class Task(NamedTuple):
    """A ``smooth`` score is the squared error or the log loss. The other is AUC or accuracy."""

    data: str
    learner: str
    kind: str
    seed: int

    @property
    def scoring(self) -> str:
        if self.kind == "smooth":
            return "neg_mean_squared_error" if self.data in REGRESSIONS else "neg_log_loss"
        return "roc_auc" if self.data in TWO_CLASSES else "accuracy"

    def outputs(self, model: Any, features: np.ndarray, n_classes: int) -> np.ndarray:
        if self.data in REGRESSIONS:
            return model.predict(features)
        # Halving trains on so few rows that a class may be missing.
        probabilities = np.zeros((len(features), n_classes))
        probabilities[:, model.classes_] = model.predict_proba(features)
        return probabilities

    def loss(self, outputs: np.ndarray, target: np.ndarray) -> float:
        """Its best is 0."""
        from sklearn.metrics import roc_auc_score

        if self.scoring == "roc_auc":
            return 1 - roc_auc_score(target, outputs[:, 1])
        if self.scoring == "accuracy":
            return float(np.mean(outputs.argmax(axis=1) != target))
        if self.scoring == "neg_log_loss":
            of_label = outputs[np.arange(len(target)), target]
            return float(-np.log(np.maximum(of_label, np.finfo(float).eps)).mean())
        return float(np.mean((outputs - target) ** 2))

    def score_of(self, loss: float) -> float:
        return (self.kind != "smooth") - loss

    def estimator_and_space(self) -> tuple[Any, dict[str, Any]]:
        """The space is in SciPy's distributions and in lists."""
        from scipy.stats import loguniform, randint, uniform

        is_regression = self.data in REGRESSIONS
        if self.learner == "lightgbm":
            from lightgbm import LGBMClassifier, LGBMRegressor

            booster = LGBMRegressor if is_regression else LGBMClassifier
            # With more classes, each round grows a tree for each.
            most_rounds = 300 if is_regression or self.data in TWO_CLASSES else 100
            return booster(subsample_freq=1, max_bin=63, n_jobs=1, verbose=-1, random_state=0), {
                "n_estimators": randint(10, most_rounds + 1),
                "learning_rate": loguniform(0.01, 0.5),
                "num_leaves": [4, 6, 8, 12, 16, 23, 31, 45, 64],
                "min_child_samples": randint(2, 61),
                "subsample": uniform(0.4, 0.6),
                "colsample_bytree": uniform(0.2, 0.8),
                "reg_lambda": loguniform(1e-3, 30),
            }
        from sklearn import feature_selection, linear_model, neural_network
        from sklearn.kernel_approximation import Nystroem
        from sklearn.pipeline import Pipeline
        from sklearn.preprocessing import StandardScaler

        if self.learner == "network":
            network = neural_network.MLPRegressor if is_regression else neural_network.MLPClassifier
            steps = [("scale", StandardScaler()), ("net", network(max_iter=30, random_state=0))]
            return Pipeline(steps), {
                "net__hidden_layer_sizes": [(16,), (40,), (100,), (24, 24), (64, 32)],
                "net__activation": ["relu", "tanh"],
                "net__learning_rate_init": loguniform(3e-4, 0.1),
                "net__alpha": loguniform(1e-5, 10),
                "net__batch_size": [64, 128, 200],
                "net__max_iter": randint(5, 41),
            }
        test = feature_selection.f_regression if is_regression else feature_selection.f_classif
        linear = linear_model.Ridge() if is_regression else linear_model.LogisticRegression()
        steps = [
            ("scale", StandardScaler()),
            ("select", feature_selection.SelectPercentile(test, percentile=100)),
            ("kernel", Nystroem(random_state=0)),
            ("linear", linear),
        ]
        strength = (
            {"linear__alpha": loguniform(1e-4, 10)}
            if is_regression
            else {"linear__C": loguniform(0.1, 1e4)}
        )
        return Pipeline(steps), {
            "select__percentile": randint(20, 101),
            "kernel__kernel": ["rbf", "laplacian"],
            "kernel__gamma": loguniform(1e-3, 3),
            "kernel__n_components": randint(20, 301),
            **strength,
        }


def tasks_of(data_sets: list[str], learners: list[str], seeds: range) -> list[Task]:
    return [
        Task(data, learner, kind, seed)
        for seed in seeds
        for data in data_sets
        for learner in learners
        for kind in ("smooth", "stepped")[: 1 if data in REGRESSIONS else 2]
    ]
