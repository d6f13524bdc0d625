"""DaskStorage on a cluster on loopback."""

import optuna
import pytest

from optuna_roi import ROISampler, Strategy, get_regions
from studies import params_of, rastrigin, repeats_of_live_trials, run

pytestmark = pytest.mark.long

distributed = pytest.importorskip("distributed")
integration = pytest.importorskip("optuna_integration")


@pytest.fixture(scope="module")
def client():
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def test_workers_share_one_search(client):
    def objective(trial):
        trial.set_user_attr("worker", distributed.get_worker().address)
        return sum((trial.suggest_float(name, -5, 5) - 1.3) ** 2 for name in "xyz")

    study = optuna.create_study(storage=integration.DaskStorage(), sampler=ROISampler(seed=0))
    workers = set(client.nthreads())
    for _ in range(3):
        client.gather(
            [
                client.submit(study.optimize, objective, n_trials=10, workers=[worker], pure=False)
                for worker in workers
            ]
        )
    trials = study.get_trials(deepcopy=False)
    assert len(trials) == 60 and repeats_of_live_trials(study) == []
    assert study.best_value < 1e-2
    largest = max((region.trial_numbers for region in get_regions(study)), key=len)
    assert {trials[number].user_attrs["worker"] for number in largest} == workers


def test_records_and_endings_survive_the_trip_through_the_scheduler(client):
    def summary(study):
        return [(r.status, r.ended_at, r.trial_numbers) for r in get_regions(study)]

    options = {"strategy": Strategy(model_trials=0), "seed": 0}
    local = run(rastrigin, 0, **options)
    while not any(region.ended_at for region in get_regions(local)):
        assert len(local.trials) < 2000
        local.optimize(rastrigin, n_trials=50)
    remote = optuna.create_study(storage=integration.DaskStorage(), sampler=ROISampler(**options))
    remote.add_trials(local.trials)
    assert summary(remote) == summary(local)
    for study in (local, remote):
        study.optimize(rastrigin, n_trials=5)
    assert params_of(remote) == params_of(local)
