"""From a search's arguments and data to the tuning that they ask for. Nothing is trained here."""

from __future__ import annotations

import functools
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import effective_n_jobs
from optuna.study import Study, StudyDirection
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import get_tags
from sklearn.utils.validation import _num_samples

from optuna_roi.core.limits import check_limit
from optuna_roi.sampler import ROISampler
from optuna_roi.sklearn.budget import Budget
from optuna_roi.sklearn.folds import Split, Task
from optuna_roi.sklearn.space import SearchSpace
from optuna_roi.sklearn.steering import seconds_of
from optuna_roi.sklearn.tuning import Rules, Tuning
from optuna_roi.trials.storage import quiet_study

if TYPE_CHECKING:
    from optuna_roi.sklearn.search_cv import ROISearchCV

# As in the searches that this one replaces.
_DEFAULT_TRIALS = 10
_SEEDS = 2**31


def prepare(search: ROISearchCV, X: Any, y: Any, routed: Any) -> Tuning:
    """``routed`` has the parameters of ``fit``, by who takes them."""
    if y is None and get_tags(search.estimator).target_tags.required:
        name = type(search.estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    seed, scorer = _seed(search.random_state), search._get_scorers()[0]
    space = SearchSpace(search.estimator, search.param_distributions, seed)
    splits = _splits(search, X, y, routed.splitter.split, seed)
    check_limit("workers", n_workers := effective_n_jobs(search.n_jobs))
    refit_ratio = _num_samples(X) / float(np.mean([len(train) for train, _ in splits]))
    budget = Budget(
        _n_trials(search),
        search.timeout,
        n_workers=n_workers,
        refit_ratio=refit_ratio * bool(search.refit),
    )
    options = {
        "scorer": scorer,
        "fit_params": routed.estimator.fit,
        "score_params": routed.scorer.score,
        "error_score": search.error_score,
        "return_train_score": search.return_train_score,
    }
    catch = (search.catch,) if isinstance(search.catch, type) else tuple(search.catch)
    task = Task.of(search.estimator, X, y, options, catch)
    # Whoever chooses for themselves needs every score of every trial.
    is_own_choice = callable(search.refit) or (hasattr(scorer, "_scorers") and not search.refit)
    rules = Rules(
        ensemble_size=search.ensemble_size if search.refit and not is_own_choice else 1,
        races=search.race and not is_own_choice,
        main_score=functools.partial(_main_score, search),
        callbacks=search.callbacks or (),
    )
    return Tuning(_study(search, seed), space, task, splits, budget, rules)


def _seed(random_state: Any) -> int:
    """As scikit-learn does, it draws from a generator that it is given."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(_SEEDS - 1))
    return int(np.random.default_rng(random_state).integers(_SEEDS))


def _n_trials(search: ROISearchCV) -> int | None:
    counts = {search.n_iter, search.n_trials} - {None}
    if len(counts) > 1:
        raise ValueError(
            f"n_iter and n_trials are two names for one number, but are {search.n_iter} and "
            f"{search.n_trials}. Pass only one."
        )
    return counts.pop() if counts else _DEFAULT_TRIALS if search.timeout is None else None


def _study(search: ROISearchCV, seed: int) -> Study:
    if search.study is None:
        return quiet_study(
            ROISampler(seed=seed, cost=None if search.timeout is None else seconds_of)
        )
    if search.study.directions != [StudyDirection.MAXIMIZE]:
        raise ValueError('Scores are maximized, so create the study with direction="maximize".')
    return search.study


def _splits(search: ROISearchCV, X: Any, y: Any, params: dict[str, Any], seed: int) -> list[Split]:
    """Every trial gets the same ones, also from a splitter that shuffles anew each time."""
    splitter = check_cv(search.cv, y, classifier=is_classifier(search.estimator))
    rows, share = np.arange(_num_samples(X)), search.subsample
    # A split may be a mask.
    splits = [(rows[train], rows[test]) for train, test in splitter.split(X, y, **params)]
    if (count := share if isinstance(share, Integral) else int(share * len(rows))) < len(rows):
        is_used = np.random.default_rng(seed).permutation(len(rows)) < count
        splits = [(train[is_used[train]], test[is_used[test]]) for train, test in splits]
    if not splits or not all(len(own) for split in splits for own in split):
        raise ValueError(
            "cv gave no split, or one without rows. "
            "Was an iterator used up, or is subsample too small?"
        )
    return splits


def _main_score(search: ROISearchCV, scores: Any) -> tuple[Any, float]:
    """The name and the value of the score that the search follows."""
    if not isinstance(scores, dict):
        return None, float(scores)
    search._check_refit_for_multimetric(scores)
    metric = search.refit if isinstance(search.refit, str) else next(iter(scores))
    return metric, float(scores[metric])
