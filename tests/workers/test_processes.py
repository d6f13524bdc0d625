"""Separate processes with one seed, on each of Optuna's storages."""

import pytest
from optuna.trial import TrialState

from optuna_roi import get_regions
from studies import mixed, params_of, repeats_of_live_trials, run, sphere

pytestmark = pytest.mark.long

STORAGES = ["sqlite", "journal", "grpc", "postgres"]


@pytest.mark.parametrize("address", STORAGES, indirect=True)
def test_three_processes_with_one_seed_share_one_search(study, start_worker):
    started = [start_worker(sphere, 21, pause_every=1) for _ in range(3)]
    workers, pipes = zip(*started, strict=True)
    for pipe in pipes:
        pipe.recv()
    # The bowl is soon solved, so at first they take turns. Then they all choose at once.
    for turn in [[pipe] for pipe in pipes] * 10 + [pipes] * 10:
        for pipe in turn:
            pipe.send("go on")
        for pipe in turn:
            pipe.recv()
    for pipe in pipes:
        pipe.send("go on")
    for worker in workers:
        worker.join()

    trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    assert len(trials) == 63
    assert study.best_value < 1e-2
    largest = max((region.trial_numbers for region in get_regions(study)), key=len)
    assert {trials[n].user_attrs["worker"] for n in largest} == {worker.pid for worker in workers}
    assert repeats_of_live_trials(study) == []


@pytest.mark.parametrize("address", STORAGES, indirect=True)
def test_a_new_process_continues_a_study_exactly(address, study, start_worker):
    study.optimize(mixed, n_trials=18)
    # Once from a new interpreter; the other workers share a parent that never saw the study.
    method = "spawn" if address.startswith("sqlite") else "forkserver"
    worker, _ = start_worker(mixed, 10, method=method)
    worker.join()
    study.optimize(mixed, n_trials=4)
    assert params_of(study) == params_of(run(mixed, 32))
