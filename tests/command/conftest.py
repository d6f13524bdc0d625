import shutil

import optuna
import pytest

from journals import JournalFileBackend
from optuna_roi.command.arguments import main
from studies import run, sphere


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    journal = optuna.storages.JournalStorage(JournalFileBackend(str(folder / "journal")))
    for storage in (f"sqlite:///{folder / 'database'}", journal):
        run(sphere, 12, study={"study_name": "first", "storage": storage})
    return folder


@pytest.fixture
def database(originals, tmp_path):
    return shutil.copy(originals / "database", tmp_path / "my tuning.db")


@pytest.fixture
def journal(originals, tmp_path):
    return shutil.copy(originals / "journal", tmp_path / "tuning.log")


@pytest.fixture
def summary_of(tmp_path, capsys):
    """Runs ``summary``, which must leave the files as they were: its status, output and errors."""

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def summarize(*arguments):
        before = contents()
        status = main(["summary", *map(str, arguments)])
        assert contents() == before
        return status, *capsys.readouterr()

    return summarize


@pytest.fixture
def refusal_of(summary_of):
    def refuse(*arguments):
        status, out, err = summary_of(*arguments)
        assert (status, out, err.count("\n")) == (1, "", 1)
        return err

    return refuse
