"""Live tunings on scikit-learn's bundled data, named ``model-data``.

A trial's value is its loss under 3-fold cross-validation. Splits and model seeds are fixed, so a
configuration has the same value in every run. The best one is then scored on unseen test data.
"""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from benchmarks import tables
from benchmarks.learners import LEARNERS
from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import RIVALS, Suite

if TYPE_CHECKING:
    from optuna import Study

TUNINGS = [
    *("lightgbm-cancer", "lightgbm-diabetes", "lightgbm-parity"),
    *("forest-cancer", "forest-diabetes", "forest-digits"),
    *("svm-cancer", "svm-diabetes", "svm-digits"),
    *("tree-digits", "pipeline-diabetes", "pipeline-digits"),
]
HALVES = {"tuning": TUNINGS[::2], "held-out": TUNINGS[1::2]}
_MOST_TRAINED = 400
_TEST_LOSS = "Test loss"


class Data(NamedTuple):
    features: np.ndarray
    target: np.ndarray
    is_regression: bool
    folds: list[tuple[np.ndarray, np.ndarray]]
    train_and_test: tuple[np.ndarray, np.ndarray]


@functools.cache
def load_data(name: str) -> Data:
    from sklearn import datasets, model_selection

    source = {"cancer": "breast_cancer", "parity": "digits"}.get(name, name)
    features, target = getattr(datasets, f"load_{source}")(return_X_y=True)
    is_regression = name == "diabetes"
    target = target / target.std() if is_regression else target % (2 if name == "parity" else 10)
    train, test = model_selection.train_test_split(
        np.arange(len(target)),
        train_size=min(_MOST_TRAINED, len(target) * 2 // 3),
        stratify=None if is_regression else target,
        random_state=0,
    )
    spreads = 16 if source == "digits" else features[train].std(axis=0)
    features = (features - features[train].mean(axis=0)) / spreads
    splitter = model_selection.KFold if is_regression else model_selection.StratifiedKFold
    splits = splitter(3, shuffle=True, random_state=0).split(train, target[train])
    folds = [(train[fitted], train[held]) for fitted, held in splits]
    return Data(features, target, is_regression, folds, (train, test))


def loss_on(model: Any, data: Data, train: np.ndarray, test: np.ndarray) -> float:
    """The squared error, LightGBM's log loss, or the share of wrong labels."""
    import sklearn

    quick = sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
    # Iterations are capped on purpose, and wide ranges hold settings that overflow.
    with quick, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model.fit(data.features[train], data.target[train])
        except ValueError:  # An SVM whose coefficients are not finite.
            return math.nan
        features, truth = data.features[test], data.target[test]
        if data.is_regression:
            return float(np.mean((model.predict(features) - truth) ** 2))
        if hasattr(model, "booster_"):
            return float(sklearn.metrics.log_loss(truth, model.predict_proba(features)))
        return float(np.mean(model.predict(features) != truth))


def suggester(learner: str, data: Data) -> Callable[[Any], Any]:
    return lambda trial: LEARNERS[learner](trial, data.is_regression, data.features.shape[1])


def make_problem(run: Run) -> Problem:
    from optuna.trial import FixedTrial

    learner, data_name = run.problem.split("-")
    data = load_data(data_name)
    suggest = suggester(learner, data)

    def cross_validate(model: Any, _trial: Any) -> float:
        return round(float(np.mean([loss_on(model, data, *fold) for fold in data.folds])), 12)

    def test(study: Study) -> dict[str, float]:
        best = suggest(FixedTrial(study.best_params))
        return {_TEST_LOSS: loss_on(best, data, *data.train_and_test)}

    return Problem(suggest, cross_validate, score_study=test)


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    tested = tables.valued_by(results, _TEST_LOSS)
    caption = "On unseen test data, with the best trial of the whole run."
    by_validation = tables.grouped_wins_report(results, per_problem, HALVES)
    return [*by_validation, tables.wins_table(tested, caption)]


SUITE = Suite(
    problems=TUNINGS,
    make_problem=make_problem,
    budget=lambda _problem, _dim: 100,
    runs=10,
    report=report,
    needs_optuna=True,
    groups=HALVES,
    solvers=("roi", *RIVALS),
)
