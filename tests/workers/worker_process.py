"""What runs in a worker process."""

import os

import optuna
from optuna.storages import JournalStorage, RDBStorage

from journals import JournalFileBackend
from optuna_roi import ROISampler


def open_storage(address, **rdb_options):
    scheme, _, place = address.partition("://")
    if scheme == "journal":
        return JournalStorage(JournalFileBackend(place))
    if scheme == "grpc":
        host, port = place.split(":")
        return optuna.storages.GrpcStorageProxy(host=host, port=int(port))
    # On a busy machine SQLite's lock can take longer than its default five seconds.
    engine_options = {"connect_args": {"timeout": 120}} if scheme == "sqlite" else {}
    return RDBStorage(address, engine_options, **rdb_options)


def work(pipe, address, study_name, objective, n_trials, pause_every=None, **rdb_options):
    """To pause inside a trial, it sends the trial's number and waits for an answer."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    n_started = 0

    def pausing(trial):
        nonlocal n_started
        n_started += 1
        value = objective(trial)
        trial.set_user_attr("worker", os.getpid())
        if pause_every and n_started % pause_every == 0:
            pipe.send(trial.number)
            pipe.recv()
        return value

    storage = open_storage(address, **rdb_options)
    study = optuna.load_study(study_name=study_name, storage=storage, sampler=ROISampler(seed=0))
    study.optimize(pausing, n_trials=n_trials)
