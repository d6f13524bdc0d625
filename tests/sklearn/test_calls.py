"""Calls written for ``RandomizedSearchCV`` and ``OptunaSearchCV``."""

import pickle

import numpy as np
import optuna
import pandas as pd
import pytest
import sklearn
from optuna import distributions
from scipy import sparse, stats
from sklearn import model_selection
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GroupKFold, ParameterGrid, cross_val_score, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, OneHotEncoder, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from optuna_roi.sklearn import ROISearchCV
from searches import LABELS, LINE, NUMBERS, Offset, offset_search, tree_search


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "space"),
    [
        (Ridge(), {"alpha": stats.loguniform(0.01, 1)}),
        (LogisticRegression(), {"C": [0.1, 1.0, 3.0]}),
        (DecisionTreeClassifier(random_state=0), {"max_depth": [3, 5, None]}),
    ],
)
def test_scikit_learns_checks(estimator, space):
    check_estimator(ROISearchCV(estimator, space, n_iter=3, cv=2, error_score="raise"))


@pytest.mark.parametrize(
    "folds",
    [
        3,
        model_selection.KFold(4, shuffle=True, random_state=1),
        model_selection.TimeSeriesSplit(4),
        model_selection.ShuffleSplit(3, random_state=0),
        model_selection.PredefinedSplit(np.arange(300) % 3 // 2 - 1),
        [(np.arange(300) < 200, np.arange(300) >= 200)],
    ],
)
def test_the_scores_are_scikit_learns(folds):
    search = tree_search(cv=folds, return_train_score=True).fit(*NUMBERS)
    results, best = search.cv_results_, search.best_index_
    assert len(pd.DataFrame(results)) == search.n_trials_ == 12
    for row, params in enumerate(results["params"]):
        model = clone(search.estimator).set_params(**params)
        expected = cross_validate(model, *NUMBERS, cv=folds, return_train_score=True)
        for fold in range(results["n_splits_run"][row]):
            for name in ("test_score", "train_score"):
                assert results[f"split{fold}_{name}"][row] == expected[name][fold]
    assert best == results["mean_test_score"].argmax() and results["rank_test_score"][best] == 1
    assert search.best_score_ == pytest.approx(search.study_.best_value)
    assert results["n_splits_run"][best] == search.n_splits_


def test_it_has_every_result_of_a_randomized_search():
    ours = tree_search().fit(*NUMBERS)
    theirs = model_selection.RandomizedSearchCV(ours.estimator, ours.param_distributions)
    assert set(theirs.fit(*NUMBERS).cv_results_) == set(ours.cv_results_) - {"n_splits_run"}
    assert {name for name in vars(theirs) if name[0] != "_"} <= set(vars(ours))


def test_leave_one_out():
    search = tree_search(cv=model_selection.LeaveOneOut(), scoring="neg_mean_absolute_error")
    results = search.fit(NUMBERS[0][:40], NUMBERS[1][:40]).cv_results_
    assert results["n_splits_run"].min() >= 10 and search.on_new_data_[1] < 0


@pytest.mark.parametrize(
    ("given", "is_drawn"),
    [
        (stats.uniform(2, 3), lambda own: 2 < own < 5),
        (stats.loguniform(1e-3, 10), lambda own: 1e-3 <= own <= 10),
        (stats.expon(scale=4), lambda own: 0 < own < 30),
        (stats.norm(5, 1), lambda own: 2 < own < 8),
        (stats.randint(2, 9), lambda own: type(own) is int and 2 <= own < 9),
        (stats.poisson(4), lambda own: type(own) is int),
        (stats.rv_discrete(values=([2, 5, 7], [0.5, 0.5, 0])), lambda own: own in (2, 5)),
        (np.logspace(1, 2, 4), lambda own: own in np.logspace(1, 2, 4)),
        (range(10, 0, -4), lambda own: own in (2, 6, 10)),
        (distributions.IntDistribution(2, 10, step=4), lambda own: own in (2, 6, 10)),
        (distributions.FloatDistribution(2, 3, step=0.5), lambda own: own in (2, 2.5, 3)),
        (distributions.CategoricalDistribution([3, 4]), lambda own: own in (3, 4)),
    ],
)
def test_each_kind_of_distribution(given, is_drawn):
    drawn = offset_search({"miss": given}).fit(*LINE).cv_results_["params"][1:]
    assert len(drawn) >= 2 and all(is_drawn(own["miss"]) for own in drawn)


def test_what_can_only_be_drawn_from():
    class Even:
        def rvs(self, random_state):
            return 2 * random_state.randint(2, 5)

    assert offset_search({"miss": Even()}).fit(*LINE).best_params_ == {"miss": 4}


def test_a_log_scale_is_searched_as_one():
    study = offset_search({"miss": stats.loguniform(1e-3, 10)}).fit(*LINE).study_
    assert study.trials[0].distributions["miss"].log


@pytest.mark.parametrize("n_iter", [9, 50])
def test_a_small_grid_of_several_dicts_is_tried_once_each(n_iter):
    space = [
        {"model": [SVC()], "model__C": [0.1, 1], "scale": [MinMaxScaler(), "passthrough"]},
        {"model": [LogisticRegression()], "model__C": [1, 5]},
        {"model": [DecisionTreeClassifier(random_state=0)], "model__max_features": [1, 1.0, None]},
    ]
    pipeline = Pipeline([("scale", StandardScaler()), ("model", SVC(C=7))])
    search = ROISearchCV(pipeline, space, n_iter=n_iter, random_state=0).fit(*LABELS)
    tried = [repr(sorted(own.items())) for own in search.cv_results_["params"][1:]]
    assert sorted(tried) == sorted(repr(sorted(own.items())) for own in ParameterGrid(space))
    assert not hasattr(space[0]["model"][0], "support_") and space[0]["model"][0].C == 1


def test_data_frames_with_text_and_an_odd_index():
    frame = pd.DataFrame(LABELS[0], columns=list("abcdefgh"), index=np.arange(300)[::-1] * 2)
    frame["town"] = np.where(frame["a"] > 0, "east", "west")
    labels = pd.Series(np.array(["no", "yes"])[LABELS[1]], frame.index, dtype="category")
    encode = make_column_transformer((OneHotEncoder(), ["town"]), remainder="passthrough")
    pipeline = Pipeline([("encode", encode), ("tree", DecisionTreeClassifier(random_state=0))])
    space = {"tree__max_depth": range(1, 9), "tree__class_weight": [None, {"no": 1, "yes": 2}]}
    search = ROISearchCV(pipeline, space, random_state=0).fit(frame, labels)
    assert len(search.ensemble_.estimators_) > 1 and search.score(frame, labels) > 0.8
    assert list(search.feature_names_in_) == list(search.ensemble_.feature_names_in_)


def test_sparse_rows_and_lists_give_what_arrays_give():
    def predicted(features, target):
        search = ROISearchCV(Ridge(tol=1e-10), {"alpha": [0.1, 1, 10, 100]}, random_state=0)
        return search.fit(features, target).predict(features)

    expected = pytest.approx(predicted(*NUMBERS), abs=1e-4)
    assert predicted(sparse.coo_matrix(NUMBERS[0]), NUMBERS[1]) == expected
    assert predicted(NUMBERS[0].tolist(), NUMBERS[1].tolist()) == expected


def test_a_precomputed_kernel():
    kernel = NUMBERS[0] @ NUMBERS[0].T
    search = ROISearchCV(KernelRidge(kernel="precomputed"), {"alpha": [0.1, 1, 10]})
    assert cross_val_score(search, kernel, NUMBERS[1], cv=2).min() > 0.5


@pytest.mark.parametrize("is_routed", [False, True])
def test_groups_are_kept_apart_and_weights_reach_every_fit(is_routed):
    fits = []

    class Witness(Offset):
        def fit(self, X, y, sample_weight):
            assert (sample_weight == X[:, 0] + 1).all()
            fits.append(set(X[:, 0] % 4))
            return super().fit(X, y)

    with sklearn.config_context(enable_metadata_routing=is_routed):
        estimator = Witness()
        if is_routed:
            estimator.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = ROISearchCV(
            estimator, {"miss": [1.0, -1.0]}, cv=GroupKFold(4), error_score="raise"
        )
        search.fit(*LINE, groups=LINE[1] % 4, sample_weight=LINE[1] + 1)
    assert [len(own) for own in fits] == [3] * 8 + [4] * 2


def test_several_scorers():
    scoring = {"auc": "roc_auc", "loss": "neg_log_loss"}
    search = tree_search(True, scoring=scoring, refit="auc").fit(*LABELS)
    assert search.best_score_ == search.cv_results_["mean_test_auc"].max()
    assert "rank_test_loss" in search.cv_results_ and len(search.ensemble_.estimators_) > 1
    assert search.score(*LABELS) > 0.9
    search = tree_search(True, scoring=scoring, refit=False).fit(*LABELS)
    assert (search.cv_results_["n_splits_run"] == 5).all() and not hasattr(search, "predict")

    def both(model, X, y):
        return {"other": 0.0, "own": model.score(X, y)}

    search = tree_search(scoring=both, refit="own").fit(*NUMBERS)
    assert search.best_score_ > 0.3 and len(search.ensemble_.estimators_) > 1


def test_a_function_chooses_among_whole_trials_of_the_space():
    def worst(results):
        return int(np.argmin(results["mean_test_score"]))

    search = offset_search({"miss": [1, 2, 3]}, Offset(miss=9), refit=worst).fit(*LINE)
    assert search.best_params_ == {"miss": 3} and search.predict(LINE[0])[0] == 3
    assert (search.cv_results_["n_splits_run"] == 5).all()


def test_optuna_search_cvs_arguments_and_attributes():
    seen = []
    search = tree_search(
        n_iter=None,
        n_trials=30,
        subsample=0.5,
        enable_pruning=True,
        max_iter=5,
        callbacks=[lambda study, trial: seen.append(trial) or (trial.number == 6 and study.stop())],
    ).fit(*NUMBERS, None)
    assert seen == search.trials_ and len(search.trials_dataframe()) == 7
    assert search.best_trial_.user_attrs["mean_test_score"] == pytest.approx(search.best_score_)
    assert len(search.sample_indices_) == 150 == search.best_estimator_.tree_.n_node_samples[0] / 2


@pytest.mark.parametrize("sampler", [optuna.samplers.TPESampler, "ours"])
def test_a_stored_study_goes_on_from_its_best_settings(sampler, tmp_path):
    from optuna_roi import ROISampler

    def searched(n_iter):
        study = optuna.create_study(
            storage=f"sqlite:///{tmp_path}/study.db",
            study_name="trees",
            direction="maximize",
            sampler=(ROISampler if sampler == "ours" else sampler)(seed=0),
            load_if_exists=True,
        )
        return tree_search(study=study, n_iter=n_iter).fit(*NUMBERS)

    first, second = searched(10), searched(3)
    assert second.n_trials_ == 13 and second.best_score_ >= first.best_score_


def test_a_trial_that_breaks_the_samplers_constraint_is_not_chosen():
    from optuna_roi import ROISampler

    sampler = ROISampler(seed=0, constraints_func=lambda own: [2 - own.params.get("miss", 0)])
    study = optuna.create_study(direction="maximize", sampler=sampler)
    search = offset_search({"miss": stats.uniform(0, 5)}, study=study).fit(*LINE)
    assert search.best_params_["miss"] >= 2 and search.predict(LINE[0])[0] >= 2


def test_it_is_cloned_pickled_nested_and_repeated():
    search = tree_search()
    with pytest.raises(NotFittedError):
        search.predict(NUMBERS[0])
    assert cross_val_score(search, *NUMBERS, cv=2).min() > 0.3
    copied, again = pickle.loads(pickle.dumps(search.fit(*NUMBERS))), clone(search).fit(*NUMBERS)
    assert (copied.predict(NUMBERS[0]) == again.predict(NUMBERS[0])).all()
    assert copied.cv_results_["params"] == again.cv_results_["params"]
    other = tree_search(random_state=1).fit(*NUMBERS)
    assert other.cv_results_["params"] != again.cv_results_["params"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"space": {"mis": [1]}}, "Invalid parameter 'mis'"),
        ({"space": [{"miss": [1]}, {"mis": [1]}]}, "Invalid parameter 'mis'"),
        ({"space": {"miss": 3}}, "'miss' needs a list"),
        ({"space": {"miss": "abc"}}, "'miss' needs a list"),
        ({"space": {"miss": []}}, "'miss' is empty"),
        ({"space": {"miss": stats.uniform(1, -1)}}, "'miss' cannot be drawn"),
        ({"space": {"miss": stats.loguniform(0, 1)}}, "'miss' cannot be drawn"),
        ({"space": {"miss": stats.loguniform}}, "'miss' cannot be drawn"),
        ({"space": []}, "a dict or a list of dicts"),
        ({"n_iter": 3, "n_trials": 4}, "two names"),
        ({"timeout": -1}, "timeout"),
        ({"ensemble_size": 0}, "ensemble_size"),
        ({"study": optuna.create_study()}, "maximize"),
        ({"cv": []}, "no split"),
    ],
)
def test_a_bad_argument_is_named_before_any_training(arguments, message):
    arguments = {"space": {"miss": [1]}, "error_score": "raise", **arguments}
    with pytest.raises((TypeError, ValueError), match=message):
        offset_search(estimator=Offset(fails_above=-9), **arguments).fit(*LINE)
