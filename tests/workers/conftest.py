import importlib
import multiprocessing
import os
import socket
import uuid
from pathlib import Path

import optuna
import pytest

from optuna_roi import ROISampler

POSTGRES_VARIABLE = "OPTUNA_ROI_POSTGRES_URL"

# Importing takes longer than a worker's trials, so workers fork from a process that only imported.
multiprocessing.set_forkserver_preload(["optuna_roi.search.create", "optuna.storages._rdb.models"])


@pytest.fixture
def worker_process(monkeypatch):
    """The module of that name, importable here and in the workers."""
    monkeypatch.syspath_prepend(Path(__file__).parent)
    return importlib.import_module("worker_process")


@pytest.fixture
def address(request, tmp_path):
    """Where a storage of the kind named by the parameter is found; SQLite by default."""
    kind = getattr(request, "param", "sqlite")
    if kind == "postgres":
        if POSTGRES_VARIABLE not in os.environ:
            pytest.skip(f"{POSTGRES_VARIABLE} is not set; .ci/postgres starts a server")
        return os.environ[POSTGRES_VARIABLE]
    if kind == "grpc":
        return request.getfixturevalue("grpc_address")
    return {"sqlite": "sqlite:///", "journal": "journal://"}[kind] + str(tmp_path / "study")


@pytest.fixture
def grpc_address():
    pytest.importorskip("grpc")
    pytest.importorskip("optuna.storages._grpc")
    # run_grpc_proxy_server does the same, but gives no way to stop.
    from optuna.storages._grpc.server import make_server

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = make_server(optuna.storages.InMemoryStorage(), "127.0.0.1", port)
    server.start()
    yield f"grpc://127.0.0.1:{port}"
    server.stop(grace=None).wait()


@pytest.fixture
def study(address, worker_process):
    storage, name = worker_process.open_storage(address), uuid.uuid4().hex
    yield optuna.create_study(storage=storage, study_name=name, sampler=ROISampler(seed=0))
    if isinstance(storage, optuna.storages.RDBStorage):
        storage.remove_session()
        storage.engine.dispose()


@pytest.fixture
def start_worker(address, study, worker_process):
    """Starts a process on ``study``, and returns it with the pipe on which it pauses."""
    workers = []

    def start(objective, n_trials, *, method="forkserver", **options):
        ours, theirs = multiprocessing.Pipe()
        arguments = (theirs, address, study.study_name, objective, n_trials)
        context = multiprocessing.get_context(method)
        worker = context.Process(target=worker_process.work, args=arguments, kwargs=options)
        worker.start()
        theirs.close()  # So that a worker's death ends our wait for it.
        workers.append(worker)
        return worker, ours

    yield start
    for worker in workers:
        worker.kill()
        worker.join()
