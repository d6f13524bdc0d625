"""The estimator that users call. Pickles name this module."""

from __future__ import annotations

import contextlib
import copy
import itertools
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from optuna.study import Study
from optuna.trial import FrozenTrial
from sklearn.base import _fit_context
from sklearn.model_selection import RandomizedSearchCV
from sklearn.model_selection._search import _check_refit
from sklearn.model_selection._validation import _warn_or_raise_about_fit_failures
from sklearn.utils import get_tags, indexable
from sklearn.utils._param_validation import Interval, RealNotInt
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import Parallel
from sklearn.utils.validation import _check_method_params, check_is_fitted

from optuna_roi.sklearn import members
from optuna_roi.sklearn.arguments import prepare
from optuna_roi.sklearn.new_data import on_new_data
from optuna_roi.sklearn.progress import follow
from optuna_roi.sklearn.results import best_index, cv_results, metrics_of
from optuna_roi.sklearn.tuning import Tuning


def _ensemble_has(method: str) -> Callable[[ROISearchCV], bool]:
    def check(search: ROISearchCV) -> bool:
        _check_refit(search, method)
        return hasattr(getattr(search, "ensemble_", search.estimator), method)

    return check


class ROISearchCV(RandomizedSearchCV):
    """A search over an estimator's parameters that predicts by an ensemble of its trials.

    It takes the arguments of ``RandomizedSearchCV`` and of ``OptunaSearchCV``, and has their
    attributes. Its first trial is the estimator as given. It stops trials that trail after a
    fold or two, and looks for the settings that the ensemble lacks.

    Example:
        >>> from scipy.stats import randint
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn.tree import DecisionTreeRegressor
        >>> tree, space = DecisionTreeRegressor(random_state=0), {"max_depth": randint(1, 12)}
        >>> search = ROISearchCV(tree, space, random_state=0).fit(*load_diabetes(return_X_y=True))
        >>> len(search.ensemble_.estimators_) > 1
        True

    Args:
        estimator: Any estimator or pipeline.
        param_distributions: From parameter names to lists, or to distributions of SciPy or Optuna;
            or a list of such dicts.
        n_iter: The number of trials, also called ``n_trials``. It is 10 if there is no ``timeout``.
        timeout: The seconds that ``fit`` should take, with the last fits. A fit that has begun is
            never cut short, and one trial is always completed.
        ensemble_size: The most models that predict. With 1, ``best_estimator_`` does.
        race: Whether to stop trials that trail. Without it, each trial runs every fold.
        study: A study that maximizes, to hold the trials. Its sampler chooses them.
        subsample: The share or the number of the rows that trials use. The last fits use all.
        callbacks: Each is called with the study and a finished trial, and may stop the study.
        catch: With ``error_score="raise"``, the exceptions that only fail their trial.
        enable_pruning: Has no effect, nor has ``max_iter``: the race takes their place.
        random_state: Repeats a search without a ``timeout``, if the estimator is seeded too.

    Attributes:
        ensemble_: The fitted estimator that predicts, with ``estimators_`` and ``weights``.
        on_new_data_: ``(low, high)`` for its score on new data, nine times in ten. It is None with
            fewer than three folds.
        study_: The Optuna study. Each trial has its own score, and reports its folds.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **RandomizedSearchCV._parameter_constraints,
        "param_distributions": [Mapping, list, tuple],
        "n_iter": [Interval(Integral, 1, None, closed="left"), None],
        "n_trials": [Interval(Integral, 1, None, closed="left"), None],
        "timeout": [Interval(Real, 0, None, closed="left"), None],
        "ensemble_size": [Interval(Integral, 1, None, closed="left")],
        "race": ["boolean"],
        "study": [Study, None],
        "subsample": [
            Interval(Integral, 2, None, closed="left"),
            Interval(RealNotInt, 0, 1, closed="right"),
        ],
        "callbacks": [list, tuple, None],
        "catch": [type, Iterable],
        "enable_pruning": ["boolean"],
        "max_iter": [Interval(Integral, 1, None, closed="left")],
        "random_state": ["random_state", np.random.Generator],
    }

    def __init__(
        self,
        estimator: Any,
        param_distributions: Any,
        *,
        n_iter: int | None = None,
        n_trials: int | None = None,
        timeout: float | None = None,
        ensemble_size: int = 20,
        race: bool = True,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
        study: Study | None = None,
        subsample: float = 1.0,
        callbacks: Sequence[Callable[[Study, FrozenTrial], None]] | None = None,
        catch: Any = (),
        enable_pruning: bool = False,
        max_iter: int = 1000,
    ) -> None:
        super().__init__(
            estimator,
            param_distributions,
            n_iter=n_iter,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            random_state=random_state,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.n_trials, self.timeout, self.study = n_trials, timeout, study
        self.ensemble_size, self.race, self.subsample = ensemble_size, race, subsample
        self.callbacks, self.catch = callbacks, catch
        self.enable_pruning, self.max_iter = enable_pruning, max_iter

    @_fit_context(prefer_skip_nested_validation=False)
    def fit(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> ROISearchCV:
        """Search, and train the ensemble's members on all rows.

        Ctrl-C ends the search. The model of the trials so far is trained, unless you press it
        again, and then the ``KeyboardInterrupt`` goes on.
        """
        X, y = indexable(X, y)
        params = _check_method_params(X, params | ({} if groups is None else {"groups": groups}))
        routed = self._get_routed_params_for_fit(params)
        tuning = prepare(self, X, y, routed)
        self.study_, self.n_splits_ = tuning.study, len(tuning.splits)
        self.sample_indices_ = np.flatnonzero(
            np.bincount(np.concatenate([*itertools.chain(*tuning.splits)]))
        )
        try:
            with (
                Parallel(self.n_jobs, pre_dispatch=self.pre_dispatch, batch_size=1) as parallel,
                contextlib.closing(tuning.run(parallel)) as trials,
            ):
                follow(trials, tuning, is_shown=bool(self.verbose))
        except KeyboardInterrupt:
            if tuning.library.best is not None:
                self._conclude(tuning)
            raise
        self._conclude(tuning)
        return self

    def _conclude(self, tuning: Tuning) -> None:
        candidates = sorted(tuning.finished, key=lambda own: own.number)
        reports = [report for own in candidates for report in own.reports]
        _warn_or_raise_about_fit_failures(reports, self.error_score)
        self.cv_results_ = cv_results(candidates, self.n_splits_)
        self.n_iter_ = len(candidates)
        self.multimetric_ = bool(metrics_of(candidates))
        scorer = self._get_scorers()[0]
        self.scorer_ = getattr(scorer, "_scorers", scorer)
        if self.multimetric_ and not self.refit:
            return
        metric = self.refit if self.multimetric_ else "score"
        self.best_index_ = best_index(self.cv_results_, candidates, self.refit, metric)
        best = candidates[self.best_index_]
        self.best_params_, self.best_trial_ = best.params, best.finished
        if not callable(self.refit):
            self.best_score_ = self.cv_results_[f"mean_test_{metric}"][self.best_index_]
        library = tuning.library
        n_models = tuning.budget.n_affordable(library.weights) if library.can_average else 1
        if not (weights := library.final_weights(n_models)):
            weights, n_models = {best: 1.0}, 1
        self.on_new_data_ = on_new_data(tuning, best, n_models)
        if not self.refit:
            return
        # For the report. One model is no ensemble, and must not leave an earlier one standing.
        pairs = [[own.number, weight] for own, weight in weights.items()]
        self.study_.set_user_attr("ensemble", pairs * (n_models > 1))
        self.study_.set_user_attr("ensemble_on_new_data", [*(self.on_new_data_ or ())])
        start = time.perf_counter()
        self.best_estimator_, self.ensemble_ = members.train(
            tuning, best, weights, n_models, self.n_jobs
        )
        self.refit_time_ = time.perf_counter() - start
        if hasattr(self.best_estimator_, "feature_names_in_"):
            self.feature_names_in_ = self.best_estimator_.feature_names_in_

    def __sklearn_tags__(self) -> Any:
        tags, own = super().__sklearn_tags__(), get_tags(self.estimator)
        tags.target_tags, tags.input_tags.allow_nan = (
            copy.copy(own.target_tags),
            own.input_tags.allow_nan,
        )
        tags.non_deterministic = own.non_deterministic or self.timeout is not None
        return tags

    def _predictor(self) -> Any:
        check_is_fitted(self, "ensemble_")
        models = self.ensemble_.estimators_
        return models[0] if len(models) == 1 else self.ensemble_

    @available_if(_ensemble_has("predict"))
    def predict(self, X: Any, **params: Any) -> np.ndarray:
        """By the ensemble."""
        return self._predictor().predict(X, **params)

    @available_if(_ensemble_has("predict_proba"))
    def predict_proba(self, X: Any) -> np.ndarray:
        """The weighted mean of the members' probabilities."""
        return self._predictor().predict_proba(X)

    @available_if(_ensemble_has("predict_log_proba"))
    def predict_log_proba(self, X: Any) -> np.ndarray:
        """The logarithms of ``predict_proba``."""
        return self._predictor().predict_log_proba(X)

    @available_if(_ensemble_has("decision_function"))
    def decision_function(self, X: Any) -> np.ndarray:
        """Of several members: the log odds of two classes, or the log probabilities of more."""
        return self._predictor().decision_function(X)

    def score(self, X: Any, y: Any = None, **params: Any) -> float:
        """The ensemble's, by ``scoring``."""
        _check_refit(self, "score")
        scored = copy.copy(self)
        scored.best_estimator_ = self._predictor()
        return RandomizedSearchCV.score(scored, X, y, **params)

    @property
    def trials_(self) -> list[FrozenTrial]:
        return self.study_.trials

    @property
    def n_trials_(self) -> int:
        return len(self.study_.get_trials(deepcopy=False))

    @property
    def user_attrs_(self) -> dict[str, Any]:
        return self.study_.user_attrs

    def set_user_attr(self, key: str, value: Any) -> None:
        self.study_.set_user_attr(key, value)

    def trials_dataframe(self, *args: Any, **kwargs: Any) -> Any:
        return self.study_.trials_dataframe(*args, **kwargs)
