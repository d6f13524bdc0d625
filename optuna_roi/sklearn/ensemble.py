"""The fitted average of several estimators. Pickles name this module."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_classifier
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted


def _members_have(method: str) -> Callable[[Ensemble], bool]:
    return lambda own: hasattr(getattr(own, "estimators_", own.estimators)[0], method)


def _fitted(estimator: Any, X: Any, y: Any, params: dict[str, Any]) -> Any:
    model = clone(estimator)
    model.fit(*([X] if y is None else [X, y]), **params)
    return model


def fit_each(
    estimators: Sequence[Any], X: Any, y: Any, params: dict[str, Any], n_jobs: int | None
) -> list[Any]:
    return Parallel(n_jobs)(delayed(_fitted)(own, X, y, params) for own in estimators)


class Ensemble(MetaEstimatorMixin, BaseEstimator):
    """The weighted mean of regressors' predictions, or of classifiers' probabilities.

    A lone estimator of any kind answers for itself. ``estimators_`` are the fitted members, and
    ``weights`` sum to 1. ``fit`` trains them all again.
    """

    def __init__(self, estimators: Sequence[Any], weights: Sequence[float]) -> None:
        self.estimators, self.weights = estimators, weights

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.estimators[0])

    def fit(self, X: Any, y: Any = None, **params: Any) -> Ensemble:
        self.estimators_ = fit_each(self.estimators, X, y, params, None)
        return self

    @property
    def classes_(self) -> Any:
        return self.estimators_[0].classes_

    @property
    def n_features_in_(self) -> int:
        return self.estimators_[0].n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        return self.estimators_[0].feature_names_in_

    def _lone_member(self) -> Any:
        check_is_fitted(self)
        return self.estimators_[0] if len(self.estimators_) == 1 else None

    def _mean(self, method: str, X: Any) -> np.ndarray:
        total = None
        for member, weight in zip(self.estimators_, self.weights, strict=True):
            share = weight * np.asarray(getattr(member, method)(X))
            total = share if total is None else total + share.reshape(total.shape)
        return np.asarray(total)

    @available_if(_members_have("predict"))
    def predict(self, X: Any, **params: Any) -> np.ndarray:
        if (lone := self._lone_member()) is not None:
            return lone.predict(X, **params)
        if params:
            raise TypeError(
                f"An average of models takes no {', '.join(params)}. Use ensemble_size=1."
            )
        if is_classifier(self):
            return np.asarray(self.classes_)[self.predict_proba(X).argmax(axis=1)]
        return self._mean("predict", X)

    @available_if(_members_have("predict_proba"))
    def predict_proba(self, X: Any) -> np.ndarray:
        if (lone := self._lone_member()) is not None:
            return lone.predict_proba(X)
        return self._mean("predict_proba", X).clip(0, 1)

    @available_if(_members_have("predict_log_proba"))
    def predict_log_proba(self, X: Any) -> np.ndarray:
        if (lone := self._lone_member()) is not None:
            return lone.predict_log_proba(X)
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    @available_if(_members_have("decision_function"))
    def decision_function(self, X: Any) -> np.ndarray:
        """Of several members: the log odds of two classes, or the log probabilities of more."""
        if (lone := self._lone_member()) is not None:
            return lone.decision_function(X)
        probabilities = self.predict_proba(X)
        logs = np.log(np.maximum(probabilities, np.finfo(probabilities.dtype).tiny))
        return logs[:, 1] - logs[:, 0] if logs.shape[1] == 2 else logs

    def score(self, X: Any, y: Any = None, **params: Any) -> float:
        """Of several members: the accuracy, or R squared."""
        if (lone := self._lone_member()) is not None:
            return lone.score(*([X] if y is None else [X, y]), **params)
        return (accuracy_score if is_classifier(self) else r2_score)(y, self.predict(X), **params)
