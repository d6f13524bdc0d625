"""Training one setting on one fold, as a worker does it."""

from __future__ import annotations

import traceback
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.model_selection._validation import _fit_and_score
from sklearn.utils.metaestimators import _safe_split
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.parallel import delayed

Split = tuple[np.ndarray, np.ndarray]


class Fold(NamedTuple):
    """``report`` has scikit-learn's scores and times. ``outputs`` are the predictions for the test
    rows, or their probabilities; None if those cannot be averaged or are not wanted."""

    report: dict[str, Any]
    outputs: np.ndarray | None


class Recipe(NamedTuple):
    """``options`` go to scikit-learn. A fold that raises one of ``catch`` has failed."""

    options: dict[str, Any]
    catch: tuple[type[Exception], ...]
    keeps_outputs: bool
    classes: np.ndarray | None = None


class Task(NamedTuple):
    """What all folds share."""

    X: Any
    y: Any
    recipe: Recipe

    @classmethod
    def of(cls, estimator: Any, X: Any, y: Any, options: dict[str, Any], catch: Any) -> Task:
        if (
            y is not None
            and is_classifier(estimator)
            and type_of_target(y) in ("binary", "multiclass")
        ):
            return cls(X, y, Recipe(options, catch, True, np.unique(np.asarray(y))))
        return cls(X, y, Recipe(options, catch, y is not None and is_regressor(estimator)))

    def job(self, estimator: Any, split: Split, *, checks_labels: bool) -> Any:
        # Dask sends the data once only if it is an argument of its own.
        return delayed(_run_fold)(estimator, self.X, self.y, split, self.recipe, checks_labels)


def _run_fold(
    estimator: Any, X: Any, y: Any, split: Split, recipe: Recipe, checks_labels: bool
) -> Fold:
    try:
        report = _fit_and_score(
            clone(estimator),
            X,
            y,
            train=split[0],
            test=split[1],
            parameters=None,
            verbose=0,
            return_times=True,
            return_estimator=True,
            **recipe.options,
        )
    except recipe.catch:
        parts = ["test_scores", *["train_scores"] * recipe.options["return_train_score"]]
        report = {"fit_error": traceback.format_exc(), "fit_time": 0.0, "score_time": 0.0}
        return Fold(report | dict.fromkeys(parts, np.nan), None)
    model = report.pop("estimator")
    if not recipe.keeps_outputs or report["fit_error"]:
        return Fold(report, None)
    try:
        X_test = _safe_split(model, X, None, split[1], split[0])[0]
        outputs = _outputs(model, X_test, recipe.classes, checks_labels=checks_labels)
        return Fold(report, outputs if outputs is not None and np.isfinite(outputs).all() else None)
    except Exception:  # The scorer has had its say on errors, and may not need predictions at all.
        return Fold(report, None)


def _outputs(
    model: Any, X: Any, classes: np.ndarray | None, *, checks_labels: bool
) -> np.ndarray | None:
    if classes is None:
        values = np.asarray(model.predict(X), dtype=float)
        # For a target of one column, some regressors return a column and some do not.
        return values[:, 0] if values.shape[1:] == (1,) else values
    if not hasattr(model, "predict_proba"):
        return None
    own = np.asarray(model.predict_proba(X))
    # An ensemble predicts the likeliest class, which would undo a model's own threshold.
    if checks_labels and np.any(np.ravel(model.predict(X)) != model.classes_[own.argmax(axis=1)]):
        return None
    # The training rows may lack a rare class.
    probabilities = np.zeros((len(own), len(classes)), own.dtype)
    probabilities[:, classes.searchsorted(model.classes_)] = own
    return probabilities
