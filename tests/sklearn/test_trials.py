"""The course of a search: its first trial, the race, the clock, failures and workers."""

import logging
import pickle
import warnings

import joblib
import numpy as np
import optuna
import pytest
from scipy.stats import uniform
from sklearn.exceptions import FitFailedWarning

from optuna_roi import summarize
from optuna_roi.visualization import write_report
from searches import LINE, NUMBERS, Offset, offset_search, tree_search


def test_the_first_trial_is_the_estimator_as_given_and_may_be_chosen():
    search = offset_search({"miss": uniform(0, 5)}, Offset(miss=0.0)).fit(*LINE)
    assert search.study_.trials[0].params == search.best_params_ == {"miss": 0.0}


def test_one_outside_the_space_is_only_to_be_beaten(tmp_path):
    search = offset_search({"miss": [2.0, 3.0]}, Offset(miss=0.5), n_iter=1).fit(*LINE)
    assert search.cv_results_["params"][0] == {"miss": 0.5} and search.trials_[0].value == -0.25
    assert search.best_params_ == {"miss": 2.0} and search.predict(LINE[0])[0] == 2
    assert list(search.cv_results_["rank_test_score"]) == [2, 1]
    assert "Tuning has not beaten" in str(summarize(search.study_))

    search = offset_search({"miss": uniform(-1, 3)}, Offset(miss=3), n_iter=20).fit(*LINE)
    text = " ".join(str(summarize(search.study_)).split())
    assert "Tuning gained 9 on the enqueued first trial's -9" in text
    assert "changed" not in text and "infinite" not in text
    write_report(search.study_, tmp_path / "report.html")


def test_the_race_stops_who_trails_and_estimates_its_mean():
    results = offset_search({"miss": [1.0, 3.0, 0.5]}).fit(*LINE).cv_results_
    row = results["params"].index({"miss": 3.0})
    assert sorted(results["n_splits_run"]) == [1, 5, 5] and results["n_splits_run"][row] == 1
    assert results["mean_test_score"][row] == -9 and np.isnan(results["split1_test_score"][row])
    whole = offset_search({"miss": [1.0, 3.0, 0.5]}, race=False).fit(*LINE).cv_results_
    assert list(whole["n_splits_run"]) == [5, 5, 5]


def test_no_model_predicts_a_row_that_it_was_trained_on():
    class Witness(Offset):
        def fit(self, X, y):
            self.seen_ = set(X[:, 0])
            return super().fit(X, y)

        def predict(self, X):
            leaks.extend(self.seen_ & set(X[:, 0]))
            return super().predict(X)

    leaks = []
    search = offset_search({"miss": uniform(-2, 5)}, Witness(), n_iter=15).fit(*LINE)
    assert not leaks and len(search.ensemble_.estimators_) > 1


@pytest.mark.parametrize("timeout", [0, 0.7])
def test_a_timeout_alone_ends_with_a_model_and_no_open_trial(timeout):
    search = offset_search({"miss": uniform(2, 5)}, Offset(seconds=0.01), timeout=timeout)
    assert 2 <= search.fit(*LINE).predict(LINE[0])[0] <= 7
    assert {own.state.name for own in search.trials_} <= {"COMPLETE", "PRUNED"}
    assert pickle.loads(pickle.dumps(search)).best_score_ == search.best_score_


def test_a_slow_estimator_as_given_does_not_use_up_the_time():
    search = offset_search({"seconds": [0.0, 0.001]}, Offset(seconds=0.2), timeout=2).fit(*LINE)
    assert search.cv_results_["n_splits_run"][0] == 1


@pytest.mark.parametrize("error_score", [np.nan, 0.0])
def test_failing_fits_get_the_error_score_and_are_never_chosen(error_score):
    search = offset_search({"miss": [1, 2, 3]}, Offset(fails_above=2), error_score=error_score)
    with pytest.warns(FitFailedWarning, match="it diverged"):
        results = search.fit(*LINE).cv_results_
    row = results["params"].index({"miss": 3})
    assert results["mean_test_score"][row] == pytest.approx(error_score, nan_ok=True)
    assert search.best_params_ == {"miss": 1}


def test_failures_that_are_raised_or_caught():
    search = offset_search({"miss": [1, 2, 3]}, Offset(1, fails_above=2), error_score="raise")
    with pytest.raises(ArithmeticError):
        search.fit(*LINE)
    assert search.trials_[0].value == -1 and search.trials_[-1].state.name == "FAIL"
    with pytest.warns(FitFailedWarning):
        assert search.set_params(catch=ArithmeticError).fit(*LINE).best_score_ == -1


def test_when_every_fit_fails_nobody_waits_for_the_timeout():
    with pytest.raises(ValueError, match=r"(?s)All the \d\d fits failed.*it diverged"):
        offset_search({"miss": uniform(0, 1)}, Offset(fails_above=-1), timeout=1e6).fit(*LINE)


@pytest.mark.parametrize("n_presses", [1, 2])
def test_ctrl_c_loses_no_finished_trial(n_presses):
    class Interrupted(Offset):
        def fit(self, X, y):
            fits.append(len(X))
            if 18 <= len(fits) < 18 + n_presses:
                raise KeyboardInterrupt
            return super().fit(X, y)

    fits = []
    search = offset_search({"miss": uniform(0, 5)}, Interrupted(), n_iter=99, race=False)
    with pytest.raises(KeyboardInterrupt):
        search.fit(*LINE)
    assert [own.state.name for own in search.trials_] == ["COMPLETE"] * 3 + ["FAIL"]
    assert len(search.cv_results_["params"]) == 3 and search.best_score_ >= -1
    assert hasattr(search, "ensemble_") == (n_presses == 1)


def test_it_is_silent_and_leaves_no_trace_unless_verbose(capfd):
    records, handler, level = [], logging.Handler(), optuna.logging.get_verbosity()
    handler.emit = records.append
    logging.getLogger("optuna").addHandler(handler)
    optuna.logging.set_verbosity(optuna.logging.INFO)
    state = pickle.dumps(np.random.get_state())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            tree_search(random_state=None).fit(*NUMBERS)
        assert not records and capfd.readouterr() == ("", "")
        optuna.create_study()
        assert len(records) == 1 and pickle.dumps(np.random.get_state()) == state
    finally:
        logging.getLogger("optuna").removeHandler(handler)
        optuna.logging.set_verbosity(level)
    tree_search(verbose=1).fit(*NUMBERS)
    assert "12 trials, best score 0." in capfd.readouterr().err


def test_only_some_trials_keep_their_predictions():
    import tracemalloc

    def peak(n_iter):
        rows = np.arange(40_000.0)
        search = offset_search({"miss": uniform(-1, 3)}, n_iter=n_iter, race=False, cv=2)
        search.set_params(study=optuna.create_study(direction="maximize", sampler=sampler))
        tracemalloc.start()
        search.fit(rows[:, None], rows)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    sampler = optuna.samplers.RandomSampler(0)
    assert peak(200) < 1.3 * peak(50)


@pytest.mark.long
def test_workers_on_a_dask_cluster_give_what_local_ones_give():
    from distributed import Client

    local = tree_search(n_jobs=2, n_iter=14).fit(*NUMBERS)
    cluster = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(**cluster) as client, joblib.parallel_config("dask"):
        remote = tree_search(n_jobs=2, n_iter=14).fit(*NUMBERS)
        n_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert all(n_run.values()) and local.cv_results_["params"] == remote.cv_results_["params"]
    assert (local.predict(NUMBERS[0]) == remote.predict(NUMBERS[0])).all()


@pytest.mark.parametrize("budget", [{"n_iter": 14}, {"n_iter": None, "timeout": 0.5}])
def test_several_workers_leave_no_trial_open(budget):
    with joblib.parallel_config("threading"):
        search = tree_search(n_jobs=3, **budget).fit(*NUMBERS)
    assert all(own.state.is_finished() for own in search.trials_) and search.best_score_ > 0.3
    assert search.best_trial_.number == search.best_index_
