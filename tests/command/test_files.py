"""Storages as editors, killed writers and full disks leave them, and files that are none."""

import gzip
import json
import os
import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import optuna
import pytest

from journals import JournalFileBackend
from optuna_roi.command.arguments import main
from optuna_roi.command.sqlite import file_uri
from studies import run, sphere

EDITS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines at the end": lambda text: f"{text}\n \n\n".encode(),
    "blank lines throughout": lambda text: f"\n{text}".replace("\n", "\n\n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "zeros after a power cut": lambda text: text.encode() + bytes(100),
}
# It dies in a transaction that has already changed the file, after one that it committed.
KILLED_WRITER = """
import os, sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
connection.executescript(f'''
    pragma journal_mode = {sys.argv[2]}; pragma cache_size = 1;
    update studies set study_name = 'committed';
    begin; update studies set study_name = 'undone';
    create table filler as select zeroblob(500000);
''')
os._exit(0)
"""


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_journal_is_read_whole(journal, summary_of, edit):
    expected = summary_of(journal, "--json")
    assert json.loads(expected[1])["counts"]["complete"] == 12
    journal.write_bytes(EDITS[edit](journal.read_text()))
    assert summary_of(journal, "--json") == expected


@pytest.mark.parametrize("number", [1, 20])
@pytest.mark.parametrize("line", [b'{"op_code":5,"wor', b'{"op_code":99}', b"[]", b'"\xff"'])
def test_a_damaged_line_is_named(journal, refusal_of, number, line):
    lines = journal.read_bytes().splitlines()
    lines[number - 1] = line
    journal.write_bytes(b"\n".join(lines))
    assert f"line {number} of {journal} is damaged" in refusal_of(journal)


def test_a_journal_that_is_cut_short_is_read_with_a_word(journal, summary_of):
    journal.write_bytes(journal.read_bytes()[:-30])
    status, out, err = summary_of(journal)
    assert status == 0 and "11 complete, 1 running" in out
    assert f"the last line, {len(journal.read_bytes().splitlines())}, is cut short" in err


def test_a_database_in_wal_mode_is_read_with_and_without_a_writer(database, summary_of):
    with closing(sqlite3.connect(database, isolation_level=None)) as writer:
        writer.executescript("pragma journal_mode = wal; update studies set study_name = 'new'")
        command = [sys.executable, "-m", "optuna_roi", "summary", database]
        assert b"Study new (minimize): 12 trials" in subprocess.check_output(command)
    assert os.listdir(database.parent) == [database.name]
    assert "Study new (minimize): 12 trials" in summary_of(database)[1]


@pytest.mark.parametrize(("mode", "leftover"), [("delete", "-journal"), ("wal", "-wal")])
def test_what_a_killed_writer_committed_is_read(database, summary_of, mode, leftover):
    subprocess.run([sys.executable, "-c", KILLED_WRITER, database, mode], check=True)
    assert os.path.getsize(f"{database}{leftover}") > 0
    assert "Study committed (minimize): 12 trials" in summary_of(database)[1]


def test_a_read_only_folder_is_read(database):
    with closing(sqlite3.connect(database)) as writer:
        writer.execute("pragma journal_mode = wal")
    database.chmod(0o444)
    database.parent.chmod(0o555)
    # Permissions bind root only once it has given up its privileges.
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    try:
        assert subprocess.run([*unprivileged, "touch", database.parent / "new"]).returncode != 0
        command = [*unprivileged, sys.executable, "-m", "optuna_roi", "summary", database]
        assert b"12 trials" in subprocess.check_output(command)
    finally:
        database.parent.chmod(0o755)


@pytest.mark.parametrize("size", [10, 60, 100, 5000, -4096])
def test_a_truncated_database_is_called_so(database, refusal_of, size):
    database.write_bytes(database.read_bytes()[:size])
    assert "is cut short" in refusal_of(database)


def test_a_damaged_page_and_a_newer_schema_are_told_apart(database, refusal_of):
    sound = database.read_bytes()
    with closing(sqlite3.connect(database, isolation_level=None)) as writer:
        (page,) = writer.execute(
            "select rootpage from sqlite_master where name='trials'"
        ).fetchone()
        (size,) = writer.execute("pragma page_size").fetchone()
        writer.execute("update alembic_version set version_num = 'v99'")
    assert "updating optuna" in refusal_of(database)
    database.write_bytes(sound[: (page - 1) * size] + b"\xff" * size + sound[page * size :])
    assert "malformed" in refusal_of(database)


def test_a_windows_network_path_names_no_host(database, summary_of):
    assert file_uri(PureWindowsPath(r"\\server\share\a b.db")) == "file:////server/share/a%20b.db"
    assert file_uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db"
    # SQLite parses a URI alike on every system.
    with closing(sqlite3.connect(file_uri(PureWindowsPath(f"/{database}")), uri=True)) as reader:
        assert reader.execute("select count(*) from trials").fetchone() == (12,)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize(("name", "protocol"), [("study.pkl", 0), ("study", 2), ("study.db", 5)])
def test_a_pickle_is_never_opened(tmp_path, refusal_of, name, protocol):
    (tmp_path / name).write_bytes(pickle.dumps([Trap(tmp_path / "ran"), '"op_code"'], protocol))
    assert "load it in Python" in refusal_of(tmp_path / name)


def test_an_export_says_what_to_name_instead(database, refusal_of):
    table = optuna.load_study(
        study_name="first", storage=f"sqlite:///{database}"
    ).trials_dataframe()
    exports = {"a.csv": table.to_csv(), "a.json": table.to_json(date_format="iso")}
    for name, text in exports.items():
        database.with_name(name).write_text(text)
        assert "name the storage that the study" in refusal_of(database.with_name(name))
    database.write_bytes(gzip.compress(database.read_bytes()))
    assert "unpack it first" in refusal_of(database)


def journal_study(path, name):
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(path)))
    sampler = optuna.samplers.RandomSampler(seed=0)
    return optuna.create_study(
        storage=storage, study_name=name, sampler=sampler, load_if_exists=True
    )


@pytest.mark.parametrize(
    ("name", "n_trials", "is_copied"),
    [("first", 3, False), ("first", 20, False), ("second", 3, False), ("second", 3, True)],
)
def test_independent_journals_that_were_joined_are_named(
    journal, refusal_of, name, n_trials, is_copied
):
    study = journal_study(other := journal.with_name("other.log"), name)
    if is_copied:
        study.add_trials(run(sphere, n_trials).trials)
    else:
        study.optimize(sphere, n_trials=n_trials)
    first = journal.read_text()
    journal.write_text(first + other.read_text())
    joint = f"journals joined, and the second begins at line {len(first.splitlines()) + 1}."
    assert joint in refusal_of(journal, "first")


def test_a_journal_of_several_workers_and_studies_is_one_at_every_moment(tmp_path, summary_of):
    path = tmp_path / "shared.log"
    first, second = journal_study(path, "first"), journal_study(path, "second")
    steps = [
        lambda: first.enqueue_trial({"x0": 1.0}),
        lambda: journal_study(path, "first").enqueue_trial({"x0": 2.0}),
        lambda: journal_study(path, "first").optimize(sphere, n_trials=3),
        lambda: journal_study(path, "first").ask(),
        lambda: journal_study(path, "first").add_trials(first.trials[:2]),
        lambda: journal_study(path, "unused") and first.enqueue_trial({"x0": 3.0}),
        lambda: second.optimize(sphere, n_trials=2),
        lambda: journal_study(path, "third").optimize(sphere, n_trials=9),
    ]
    for step in steps:
        step()
        assert summary_of(path, "first")[::2] == (0, "")


@pytest.mark.long
@pytest.mark.parametrize("release", ["2.10", "3.1"])
def test_a_file_of_an_old_optuna_is_read_and_left_as_it_is(release, tmp_path):
    packed = Path(__file__).parents[1] / "stored" / f"optuna-{release}.db.gz"
    (path := tmp_path / "old.db").write_bytes(content := gzip.decompress(packed.read_bytes()))
    command = [sys.executable, "-m", "optuna_roi", "summary", path, "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stderr == "" and [*tmp_path.iterdir()] == [path] and path.read_bytes() == content
    summary = json.loads(done.stdout)
    assert summary["n_complete"] == 8 and summary["directions"] == ["maximize"]
    assert summary["optima"][0]["params"] == {"c": "bb", "n": 5, "x": -4.797816025596743}


def test_a_journal_of_optuna_4_and_5_gets_a_report(journal, tmp_path):
    """Optuna 4 writes local times, and reads those that Optuna 5 wrote with their zone."""
    lines = journal.read_text().splitlines(keepends=True)
    half = len(lines) // 2
    journal.write_text("".join(lines[:half]).replace("+00:00", "") + "".join(lines[half:]))
    assert main(["report", str(journal), "-o", str(tmp_path / "study.html")]) == 0
