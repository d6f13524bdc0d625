"""Finding a stored study, and opening it without a change."""

from __future__ import annotations

import os
import re
from pathlib import Path

import optuna
from optuna.storages import BaseStorage

from optuna_roi.command.errors import UserError, may_hold_password
from optuna_roi.command.journal import is_journal, read_journal
from optuna_roi.command.server import open_server, parse_url, safe_cause
from optuna_roi.command.sqlite import is_sqlite, read_sqlite

# Enough to tell a file's kind, even if a journal's first line is damaged.
_START_SIZE = 4096
_PICKLE = re.compile(rb"\x80[\x02-\x05]|ccopy_reg\n")
_PICKLE_SUFFIXES = (".pkl", ".pickle", ".joblib")
_ARCHIVE = re.compile(rb"\x1f\x8b|BZh|\xfd7zXZ|\x28\xb5\x2f\xfd")
# A Windows drive has one letter.
_SCHEME = re.compile(r"[A-Za-z][\w+]+:/")


def load_study(location: str, name: str | None) -> optuna.Study:
    path = file_of(location)
    try:
        storage = _open_file(path) if path else open_server(location)
        name = _chosen(name, optuna.get_all_study_names(storage))
        study = optuna.load_study(study_name=name, storage=storage)
        # A damaged page shows only when it is read.
        study.get_trials(deepcopy=False)
    except UserError:
        raise
    # Each backend and driver has exceptions of its own.
    except Exception as error:
        cause = safe_cause(error, "" if path else location)
        raise UserError(f"cannot read {path or 'the database'}: {cause}") from error
    return study


def file_of(location: str) -> Path | None:
    """The file that a path or a SQLite URL names, or None for a server's URL."""
    text = location
    if "://" in location:
        url = parse_url(location)
        if url.get_backend_name() != "sqlite":
            return None
        if url.host:
            raise UserError("a SQLite URL has three slashes before its path, as in sqlite:///a.db")
        text = (url.database or ":memory:").removeprefix("file:" * ("uri" in url.query))
    path = Path(os.path.expanduser(text))
    if os.path.isfile(path):
        return path
    if text == ":memory:":
        raise UserError("a database in memory ends with its process; store the study in a file")
    if _SCHEME.match(text) or may_hold_password(text):
        raise UserError("no such file, and a URL starts like postgresql:// or sqlite:///")
    try:
        path.stat()
    except (FileNotFoundError, ValueError) as error:
        raise UserError(f"no such file: {text}") from error
    except OSError as error:
        raise UserError(f"cannot read {text}: {error.strerror}") from error
    raise UserError(f"{text} is {'a folder' if path.is_dir() else 'a stream; save it as a file'}")


def _open_file(path: Path) -> BaseStorage:
    with path.open("rb") as file:
        start = file.read(_START_SIZE)
    if is_sqlite(start):
        return read_sqlite(path, start)
    if is_journal(start) and not _is_pickle(path, start):
        return read_journal(path)
    raise UserError(f"{path} is {_other_kind(path, start)}")


def _is_pickle(path: Path, start: bytes) -> bool:
    return bool(_PICKLE.match(start)) or path.suffix.lower() in _PICKLE_SUFFIXES


def _other_kind(path: Path, start: bytes) -> str:
    if not start:
        return "empty"
    if _is_pickle(path, start):
        return (
            "a pickle, and opening one can run any code. If you trust it, load it in Python "
            "and pass the study to summarize or write_report"
        )
    if _ARCHIVE.match(start) or path.suffix.lower() == ".zip":
        return "compressed; unpack it first"
    return (
        "neither a SQLite file nor a journal. An export such as CSV or JSON lacks the "
        "parameters' ranges, so name the storage that the study was created with"
    )


def _chosen(name: str | None, names: list[str]) -> str:
    if not names:
        raise UserError("the storage holds no study")
    if name is None and len(names) == 1:
        return names[0]
    # In an ASCII locale, an argument arrives as the bytes that were typed.
    for own in () if name is None else (name, os.fsencode(name).decode(errors="replace")):
        if own in names:
            return own
    problem = "name a study" if name is None else f"there is no study {name!r}"
    raise UserError(f"{problem}; the storage holds {', '.join(map(repr, names))}")
