"""Workers die, and the study goes on."""

import time

import numpy as np
import optuna
import pytest
from optuna.storages import RDBStorage
from optuna.trial import TrialState

from optuna_roi import ROISampler, Strategy, get_regions
from studies import ENGINES, himmelblau, params_of, run, sphere


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail(f"{condition.__name__} never came true")


def numbers_in_regions(study):
    return {number for region in get_regions(study) for number in region.trial_numbers}


@pytest.mark.parametrize("address", ["journal", "postgres"], indirect=True)
def test_a_study_outlives_a_killed_worker(study, start_worker):
    worker, pipe = start_worker(himmelblau, 15, pause_every=15)
    lost = pipe.recv()
    worker.kill()
    worker.join()
    before = study.best_value
    study.optimize(himmelblau, n_trials=45)
    assert [trial.number for trial in study.get_trials(states=[TrialState.RUNNING])] == [lost]
    assert study.best_value < before / 10


@pytest.mark.long
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "strategy", [Strategy(model_trials=0), "single"], ids=["regions", "single"]
)
def test_no_region_waits_for_trials_that_run_for_ever(engine, strategy):
    study = run(sphere, 40, engine=engine, strategy=strategy)
    for _ in range(60):  # Several whole generations.
        sphere(study.ask())
    for _ in range(100):
        sphere(study.ask())
        study.ask()  # Lost before its first suggestion.
        study.optimize(sphere, n_trials=4)
    values = [t.value for t in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])]
    assert np.quantile(values[40:], 0.1) < np.quantile(values[:40], 0.1) / 3


@pytest.mark.long
def test_a_heartbeat_retry_repeats_the_lost_point_and_belongs_to_no_region(
    address, study, start_worker
):
    worker, pipe = start_worker(himmelblau, 15, pause_every=15, heartbeat_interval=1)
    lost = pipe.recv()
    storage = RDBStorage(
        address,
        heartbeat_interval=1,
        grace_period=1,
        **retrying(),
    )
    survivor = optuna.load_study(study_name=None, storage=storage, sampler=ROISampler(seed=0))

    def has_heartbeat():  # A trial that never had one never goes stale.
        with storage.engine.connect() as connection:
            query = "SELECT 1 FROM trial_heartbeats JOIN trials USING (trial_id) WHERE number = ?"
            return connection.exec_driver_sql(query, (lost,)).all()

    def has_failed():
        optuna.storages.fail_stale_trials(survivor)
        return survivor.get_trials(deepcopy=False)[lost].state == TrialState.FAIL

    wait_until(has_heartbeat)
    worker.kill()
    worker.join()
    wait_until(has_failed)
    survivor.optimize(himmelblau, n_trials=15)
    storage.engine.dispose()

    failed, retry = survivor.trials[lost : lost + 2]
    assert (failed.state, retry.state) == (TrialState.FAIL, TrialState.COMPLETE)
    assert retry.params == failed.params
    # Optuna copies the record along with the parameters; it must not count twice.
    assert retry.system_attrs["roi"] == failed.system_attrs["roi"]
    assert retry.number not in numbers_in_regions(survivor)
    assert max(numbers_in_regions(survivor)) > retry.number


@pytest.mark.parametrize("address", ["grpc", "sqlite"], indirect=True)
def test_a_study_made_again_with_the_other_direction_is_a_new_one(address, worker_process):
    sampler = ROISampler(seed=0)
    storage = worker_process.open_storage(address)
    for direction in ("minimize", "maximize"):
        study = optuna.create_study(
            storage=storage, study_name="s", sampler=sampler, direction=direction
        )
        study.optimize(sphere, n_trials=12)
        params = params_of(study)
        optuna.delete_study(study_name="s", storage=storage)
    assert params == params_of(run(sphere, 12, study={"direction": "maximize"}))


def retrying():
    if retry := getattr(optuna.storages, "RetryHeartbeatStaleTrialCallback", None):
        return {"heartbeat_stale_trial_callback": retry()}
    return {"failed_trial_callback": optuna.storages.RetryFailedTrialCallback()}
