"""``optuna-roi summary`` on real files."""

import json
import sqlite3
import subprocess
import sys
from pathlib import Path

import optuna
import pytest

from optuna_roi.command.arguments import main
from studies import run, sphere


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def database(tmp_path):
    path = tmp_path / "my tuning.db"
    run(sphere, 12, study={"study_name": "first", "storage": f"sqlite:///{path}"})
    return path


@pytest.mark.parametrize("prefix", ["", "sqlite:///"])
def test_a_database_is_read_and_left_as_it_was(database, prefix, capsys):
    before = contents(database.parent)
    assert main(["summary", f"{prefix}{database}"]) == 0
    assert "Study first (minimize): 12 trials" in capsys.readouterr().out
    assert main(["summary", f"{prefix}{database}", "first", "--json", "--tolerance", "2"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["tolerance"] == 2 and len(printed["optima"][0]["safe_ranges"]) == 3
    assert contents(database.parent) == before


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_installed_command_reads_a_journal(version):
    journal = Path(__file__).parents[1] / "stored" / f"format-{version}.journal"
    before = contents(journal.parent)
    command = [Path(sys.executable).with_name("optuna-roi"), "summary", journal]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Optimum 1" in done.stdout and done.stderr == "" and contents(journal.parent) == before


def test_several_studies_are_listed_and_an_empty_one_says_so(database, capsys):
    optuna.create_study(study_name="second", storage=f"sqlite:///{database}")
    for name in ([], ["third"]):
        assert main(["summary", str(database), *name]) == 1
        assert "'first', 'second'" in capsys.readouterr().err
    assert main(["summary", str(database), "second"]) == 0
    assert "It is empty" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        ("missing.db", "no such file"),
        ("sqlite:///missing.db", "no such file"),
        (".", "is a folder"),
        ("empty.log", "is empty"),
        ("trials.csv", "neither a SQLite file nor a journal"),
        ("other.db", "as an Optuna storage"),
        ("broken.log", "as an Optuna storage"),
        ("nosuchsql://user:secret@/name", "as an Optuna storage"),
    ],
)
def test_what_is_no_storage_gets_one_line(location, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("empty.log").touch()
    Path("trials.csv").write_text("number,value\n0,1\n")
    Path("broken.log").write_text('{"op_code":0}\n')
    connection = sqlite3.connect("other.db")
    connection.execute("create table things (name text)")
    connection.close()
    before = contents(tmp_path)
    assert main(["summary", location]) == 1
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and cause in err and "secret" not in err
    assert contents(tmp_path) == before
