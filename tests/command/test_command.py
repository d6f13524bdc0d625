"""The command on real files."""

import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import optuna
import pytest

from optuna_roi import __version__
from optuna_roi.command.arguments import main
from studies import sphere


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("prefix", ["", "sqlite:///"])
def test_a_database_is_read_and_left_as_it_was(database, prefix, capsys):
    before = contents(database.parent)
    assert main(["summary", f"{prefix}{database}"]) == 0
    assert "Study first (minimize): 12 trials" in capsys.readouterr().out
    assert main(["summary", f"{prefix}{database}", "first", "--json", "--tolerance", "2"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["tolerance"] == 2 and len(printed["optima"][0]["safe_ranges"]) == 3
    assert contents(database.parent) == before


@pytest.mark.long
@pytest.mark.parametrize("version", [1, 2, 3, 4])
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
    assert "The study is empty" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        ("missing.db", "no such file"),
        ("sqlite:///missing.db", "no such file"),
        (".", "is a folder"),
        (os.devnull, "save it as a file"),
        ("empty.log/a.db", "Not a directory"),
        ("empty.log", "is empty"),
        ("trials.csv", "neither a SQLite file nor a journal"),
        ("other.db", "as an Optuna storage"),
        ("broken.log", "line 1 of broken.log is damaged"),
        ("nosuchsql://user:secret@/name", "no database is known as nosuchsql"),
        ("sqlite://a.db", "three slashes"),
        ("sqlite://", "in memory"),
        ("sqlite:/a.db", "a URL starts like"),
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


def test_a_report_is_written_and_named(database, monkeypatch, capsys):
    monkeypatch.chdir(database.parent)
    # Enough trials for safe ranges, whose sentence names the tolerance.
    optuna.load_study(study_name="first", storage=f"sqlite:///{database}").optimize(
        sphere, n_trials=8
    )
    assert main(["report", database.name]) == 0
    assert main(["report", database.name, "first", "-o", "b.html", "--tolerance", "20"]) == 0
    assert capsys.readouterr() == ("Wrote study.html\nWrote b.html\n", "")
    assert "<h1>first</h1>" in Path("study.html").read_text("utf-8")
    assert "tolerance of 20" in Path("b.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-o", "./my tuning.db"], "is the storage itself"),
        (["-o", "missing/study.html"], "No such folder"),
        (["-o", "."], "not a folder's"),
        (["second"], "no study 'second'"),
        (["-o", "without plotly"], "pip install plotly"),
    ],
)
def test_a_report_that_fails_changes_nothing(database, arguments, cause, monkeypatch, capsys):
    monkeypatch.chdir(database.parent)
    if "plotly" in cause:
        monkeypatch.setitem(sys.modules, "plotly", None)
    Path("study.html").write_text("earlier")
    before = contents(database.parent)
    assert main(["report", f"sqlite:///{database}", *arguments]) == 1
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and cause in err
    assert contents(database.parent) == before


def test_the_module_is_the_command_and_knows_its_version():
    printed = subprocess.check_output([sys.executable, "-m", "optuna_roi", "--version"], text=True)
    assert printed == f"optuna-roi {__version__}\n"


@pytest.mark.parametrize("is_buffered", [True, False])
def test_a_reader_that_has_left_is_no_error(journal, is_buffered):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "optuna_roi", "summary", journal, "--json"]
    environment = os.environ | {"PYTHONUNBUFFERED": "" if is_buffered else "1"}
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_unicode_names_work_in_an_ascii_locale(database):
    optuna.create_study(study_name="größe", storage=f"sqlite:///{database}")
    path = database.rename(database.with_name("调参 #1?%41.db"))
    page = path.with_name("größe.html")
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "optuna_roi", "report", path, "größe", "-o", page]
    done = subprocess.run(command, capture_output=True, env=environment)
    assert (done.returncode, done.stderr) == (0, b"") and done.stdout.startswith(b"Wrote")
    assert "<h1>größe</h1>" in page.read_text("utf-8")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_gets_one_line(journal):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "optuna_roi", "summary", journal]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "No space" in done.stderr


def test_a_report_replaces_no_other_storage(database, journal, capsys):
    before = contents(database.parent)
    for source, output in ((database, journal), (journal, database)):
        assert main(["report", str(source), "-o", str(output)]) == 1
        assert "is no report of optuna-roi" in capsys.readouterr().err
    assert contents(database.parent) == before
