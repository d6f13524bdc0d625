"""Judging predictions without the model that made them, so that averages can be judged too."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn import metrics
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics._scorer import _PassthroughScorer
from sklearn.utils import _safe_indexing
from sklearn.utils.validation import _check_method_params

from optuna_roi.sklearn.folds import Split, Task

RowLoss = Callable[[np.ndarray, np.ndarray], np.ndarray]

# A score from stored predictions is the model's own up to this share. Probabilities that round to
# 0 or 1 tie where a decision function does not.
_SAME_SCORE, _MOST_CHECKED_FOLDS = 1e-3, 5


def _squared(outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return (outputs.ravel() - targets) ** 2


def _absolute(outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return np.abs(outputs.ravel() - targets)


def _log_loss(probabilities: np.ndarray, labels: np.ndarray) -> np.ndarray:
    of_label = probabilities[np.arange(len(labels)), labels]
    return -np.log(np.maximum(of_label, np.finfo(of_label.dtype).eps))


def _brier(probabilities: np.ndarray, labels: np.ndarray) -> np.ndarray:
    of_label = probabilities[np.arange(len(labels)), labels]
    return np.einsum("ij,ij->i", probabilities, probabilities) - 2 * of_label + 1


# By a scorer's metric, or None for the estimator's own. Accuracy and AUC move in steps, so an
# ensemble chosen by them would fit the luck of a few rows. The Brier score stands in.
_OF_REGRESSORS: dict[Any, RowLoss] = {
    **dict.fromkeys([None, metrics.r2_score, metrics.mean_squared_error], _squared),
    metrics.root_mean_squared_error: _squared,
    metrics.mean_absolute_error: _absolute,
}
_OF_CLASSIFIERS: dict[Any, RowLoss] = {
    **dict.fromkeys([None, metrics.accuracy_score, metrics.roc_auc_score], _brier),
    metrics.brier_score_loss: _brier,
    metrics.log_loss: _log_loss,
}
_HARMLESS_ARGUMENTS = {"labels", "pos_label", "multi_class", "average"}


class _StoredRegressor(RegressorMixin, BaseEstimator):
    def __init__(self, outputs: np.ndarray) -> None:
        self.outputs = outputs

    def predict(self, X: Any) -> np.ndarray:
        return self.outputs


class _StoredClassifier(ClassifierMixin, BaseEstimator):
    def __init__(self, outputs: np.ndarray, classes: np.ndarray) -> None:
        self.outputs, self.classes, self.classes_ = outputs, classes, classes

    def predict(self, X: Any) -> np.ndarray:
        return self.classes_[self.outputs.argmax(axis=1)]

    def predict_proba(self, X: Any) -> np.ndarray:
        # An average may round to above 1, which metrics refuse.
        return self.outputs.clip(0, 1)


class Rows:
    """Some test rows. Their ``losses`` are one for each, or a single one for an unknown score."""

    def __init__(self, task: Task, scorer: Callable[..., Any], rows: np.ndarray, metric: Any):
        self._classes, self._scorer, self._metric = task.recipe.classes, scorer, metric
        self._y = _safe_indexing(task.y, rows)
        self._params = _check_method_params(task.X, task.recipe.options["score_params"], rows)
        self._features = np.empty((len(rows), 0))
        self._row_loss = _row_loss(task, scorer)
        if self._row_loss:
            y = np.ravel(self._y)
            self._targets = (
                y.astype(float)
                if task.recipe.classes is None
                else task.recipe.classes.searchsorted(y)
            )
            weights = self._params.get("sample_weight")
            weights = np.ones(len(rows)) if weights is None else np.asarray(weights, dtype=float)
            self._weights = weights / (weights.mean() or 1.0)

    @property
    def has_row_losses(self) -> bool:
        return self._row_loss is not None

    def score(self, outputs: np.ndarray) -> float:
        """By the user's scorer. NaN if it needs more than predictions."""
        classes = self._classes
        model = (
            _StoredRegressor(outputs) if classes is None else _StoredClassifier(outputs, classes)
        )
        try:
            scores = self._scorer(model, self._features, self._y, **self._params)
            return float(scores[self._metric] if isinstance(scores, dict) else scores)
        except Exception:
            return math.nan

    def losses(self, outputs: np.ndarray) -> np.ndarray:
        if self._row_loss is None:
            return np.array([-self.score(outputs)])
        return self._weights * self._row_loss(outputs, self._targets)

    def loss(self, outputs: np.ndarray) -> float:
        return float(self.losses(outputs).mean())


def _row_loss(task: Task, scorer: Any) -> RowLoss | None:
    if (
        set(task.recipe.options["score_params"]) - {"sample_weight"}
        or set(getattr(scorer, "_kwargs", ())) - _HARMLESS_ARGUMENTS
        or math.prod(np.shape(task.y)[1:]) > 1
    ):
        return None
    known = _OF_REGRESSORS if task.recipe.classes is None else _OF_CLASSIFIERS
    if isinstance(scorer, _PassthroughScorer):
        return known[None]
    return next(
        (known[own] for own in known if own is getattr(scorer, "_score_func", scorer)), None
    )


class TestRows:
    """The rows of each fold. ``metric`` is the deciding one, if the scorer gives several."""

    def __init__(self, task: Task, splits: Sequence[Split], metric: Any) -> None:
        scorer = task.recipe.options["scorer"]
        scorer = scorer._scorers[metric] if hasattr(scorer, "_scorers") else scorer
        self._rows = functools.partial(Rows, task, scorer, metric=metric)
        self._tests = [test for _, test in splits]
        self.folds = [self._rows(test) for test in self._tests]

    def joined(self, folds: Sequence[int]) -> Rows:
        return self._rows(np.concatenate([self._tests[fold] for fold in folds]))

    def give_scores(self, outputs: Sequence[np.ndarray], scores: Sequence[float]) -> bool:
        """Whether a model's scores follow from its predictions alone."""
        return all(
            math.isclose(rows.score(own), score, rel_tol=_SAME_SCORE, abs_tol=1e-12)
            for rows, own, score in zip(
                self.folds[:_MOST_CHECKED_FOLDS], outputs, scores, strict=False
            )
        )
