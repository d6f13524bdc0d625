"""What a search predicts by."""

import pickle

import numpy as np
import pytest
from scipy.stats import loguniform, uniform
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.datasets import make_classification, make_friedman1
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import f1_score, log_loss, make_scorer, mean_pinball_loss
from sklearn.model_selection import FixedThresholdClassifier, RepeatedKFold, ShuffleSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.svm import SVC

from optuna_roi.sklearn import ROISearchCV
from searches import LABELS, LINE, NUMBERS, offset_search, tree_search


def test_two_opposite_misses_are_averaged_away():
    search = offset_search({"miss": [1.0, -2.0, 9.0]}, race=False).fit(*LINE)
    assert search.best_params_ == {"miss": 1.0} and search.best_score_ == -1
    assert [own.miss for own in search.ensemble_.estimators_] == [1.0, -2.0]
    assert search.ensemble_.weights == pytest.approx([2 / 3, 1 / 3])
    assert search.predict(LINE[0]) == pytest.approx(LINE[1]) and search.score(*LINE) > -1e-9


def test_it_searches_for_what_the_ensemble_lacks():
    """Alone, a miss of 3 on the other side is the worst there is. With 1 it makes no miss."""
    space = [{"miss": uniform(1, 1)}, {"miss": uniform(-4, 1)}]
    search = offset_search(space, n_iter=30).fit(*LINE)
    assert search.best_score_ == -1 and search.score(*LINE) > -0.01
    complete = [own for own in search.trials_ if own.state.name == "COMPLETE"]
    assert min(own.value for own in complete) < -9


def test_the_ensemble_beats_its_best_trial_on_new_data_and_stands_alone():
    search, new = (
        tree_search(n_iter=25).fit(*NUMBERS),
        make_friedman1(2000, 6, noise=1, random_state=1),
    )
    assert search.score(*new) > search.best_estimator_.score(*new) + 0.05
    kept = pickle.loads(pickle.dumps(search.ensemble_))
    assert len(kept.estimators_) == 20 and sum(kept.weights) == pytest.approx(1)
    assert all(own.tree_.n_node_samples[0] == 300 for own in kept.estimators_)
    assert len({own.random_state for own in kept.estimators_}) == 20
    assert (kept.predict(new[0]) == search.predict(new[0])).all()
    assert clone(kept).fit(*NUMBERS).score(*new) == search.score(*new)
    assert search.best_estimator_.random_state == 0


def test_a_seed_without_effect_makes_no_copies():
    search = ROISearchCV(Ridge(), {"alpha": loguniform(0.01, 10)}, random_state=0).fit(*NUMBERS)
    alphas = [own.alpha for own in search.ensemble_.estimators_]
    assert len(set(alphas)) == len(alphas)


def test_one_model_is_scikit_learns_behaviour():
    search = tree_search(ensemble_size=1).fit(*NUMBERS)
    expected = clone(search.estimator).set_params(**search.best_params_).fit(*NUMBERS)
    assert search.ensemble_.estimators_ == [search.best_estimator_]
    assert (search.predict(NUMBERS[0]) == expected.predict(NUMBERS[0])).all()


@pytest.mark.parametrize(
    "scoring",
    [
        None,
        "roc_auc",
        "neg_log_loss",
        make_scorer(f1_score, pos_label="yes"),
        lambda model, X, y: -log_loss(y, model.predict_proba(X)),
    ],
)
def test_classifiers_average_probabilities_under_any_score_of_predictions(scoring):
    features, labels = LABELS[0], np.array(["no", "yes"])[LABELS[1]]
    search = tree_search(True, scoring=scoring).fit(features, labels)
    probabilities, ensemble = search.predict_proba(features), search.ensemble_
    members = [own.predict_proba(features) for own in ensemble.estimators_]
    assert len(members) > 1
    assert probabilities == pytest.approx(np.average(members, 0, ensemble.weights))
    assert (search.predict(features) == search.classes_[probabilities.argmax(axis=1)]).all()


def test_the_users_own_score_selects():
    """Too low costs nine times as much, so a miss of 1 is better than one of -0.5."""
    scoring = make_scorer(mean_pinball_loss, alpha=0.9, greater_is_better=False)
    for misses in ([3.0, -1.0], [1.0, -2.0]):
        search = offset_search({"miss": misses}, scoring=scoring, ensemble_size=2, race=False)
        assert search.fit(*LINE).predict(LINE[0]) == pytest.approx(LINE[1] + 1)


@pytest.mark.parametrize(
    "search",
    [
        ROISearchCV(SVC(), {"C": loguniform(0.1, 10)}),
        ROISearchCV(KMeans(random_state=0), {"n_clusters": range(2, 5)}),
        ROISearchCV(
            FixedThresholdClassifier(LogisticRegression(), threshold=0.9),
            {"estimator__C": loguniform(0.1, 10)},
            scoring="neg_log_loss",
        ),
        tree_search(True, scoring=lambda model, X, y: model.score(X, y) - model.get_depth() / 100),
    ],
    ids=["no probabilities", "clusters", "own threshold", "a score of the model"],
)
def test_what_cannot_be_averaged_is_left_to_the_best(search):
    search = clone(search).set_params(random_state=0).fit(*LABELS)
    assert search.ensemble_.estimators_ == [search.best_estimator_]
    assert np.isfinite(search.score(*LABELS))


@pytest.mark.parametrize("n_columns", [1, 2])
def test_targets_in_columns_keep_their_shape(n_columns):
    features, target = NUMBERS[0], np.c_[NUMBERS[1], NUMBERS[0][:, 0]][:, :n_columns]
    space = {"n_neighbors": range(1, 30), "p": [1, 2]}
    search = ROISearchCV(KNeighborsRegressor(), space, random_state=0).fit(features, target)
    assert len(search.ensemble_.estimators_) > 1 and search.predict(features).shape == target.shape


@pytest.mark.filterwarnings("ignore:The least populated class")
def test_a_class_that_some_folds_lack():
    labels = np.r_[-1, LABELS[1][1:]]
    search = tree_search(True).fit(LABELS[0], labels)
    assert len(search.ensemble_.estimators_) > 1 and search.predict_proba(LABELS[0]).shape[1] == 3


@pytest.mark.parametrize("size", [1, 20])
def test_shuffled_labels_promise_no_more_than_chance(size):
    """The best of many is always lucky, and a leak of any test row would lift the interval."""
    intervals, best_scores = [], []
    for seed in range(8):
        features, labels = make_classification(300, 8, flip_y=0, random_state=seed)
        labels = np.random.default_rng(seed).permutation(labels)
        search = tree_search(True, n_iter=30, ensemble_size=size, random_state=seed)
        intervals.append(search.fit(features, labels).on_new_data_)
        best_scores.append(search.best_score_)
    assert sum(low < 0.5 < high for low, high in intervals) >= 7
    assert np.mean(intervals) < np.mean(best_scores) - 0.015


def test_repeated_folds_do_not_narrow_the_interval_and_a_holdout_gives_none():
    def width(n_repeats):
        folds = RepeatedKFold(n_splits=5, n_repeats=n_repeats, random_state=0)
        return np.ptp(tree_search(cv=folds, n_iter=3).fit(*NUMBERS).on_new_data_)

    assert width(9) > width(1) / 2
    assert tree_search(cv=ShuffleSplit(1, random_state=0)).fit(*NUMBERS).on_new_data_ is None
