"""The command ``optuna-roi``. It only reads."""

from __future__ import annotations

import argparse
import json
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import optuna
from optuna.storages import BaseStorage, JournalStorage, RDBStorage

from optuna_roi.study.summary.summarize import summarize
from optuna_roi.study.summary.views import printable

_SQLITE_START = b"SQLite format 3\0"
_LONGEST_ERROR = 500


class UserError(Exception):
    """Its message is all that the user needs."""


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="optuna-roi", description="Report on a stored study.")
    about = "print a study's optima, their safe ranges, and the ranges to widen"
    commands = parser.add_subparsers(dest="command", required=True)
    add = commands.add_parser("summary", help=about, description=about).add_argument
    add("storage", metavar="STORAGE", help="a storage URL, a SQLite file or a journal file")
    add("study", metavar="STUDY", nargs="?", help="its name; not needed if there is only one")
    add("--tolerance", type=float, help="how much worse than an optimum still counts as good")
    add("--json", action="store_true", help="print everything, as JSON")
    args = parser.parse_args(argv)
    try:
        if args.tolerance is not None and not args.tolerance >= 0:
            raise UserError(f"--tolerance must be at least 0, not {args.tolerance}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            study = _load(args.storage, args.study)
    except UserError as error:
        print(f"optuna-roi: {printable(error, 4 * _LONGEST_ERROR)}", file=sys.stderr)
        return 1
    summary = summarize(study, tolerance=args.tolerance)
    text = json.dumps(summary.to_dict(), indent=2) if args.json else str(summary)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _load(location: str, name: str | None) -> optuna.Study:
    try:
        storage = _open(location)
        names = optuna.get_all_study_names(storage)
    except UserError:
        raise
    # Each backend and driver has exceptions of its own.
    except Exception as error:
        cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        message = f"cannot read {_without_password(location)} as an Optuna storage"
        raise UserError(f"{message}: {cause[:_LONGEST_ERROR]}") from error
    if name is None and len(names) == 1:
        name = names[0]
    if name not in names:
        problem = "name a study" if name is None else f"there is no study {name!r}"
        held = ", ".join(map(repr, names))
        raise UserError(f"{problem}; the storage holds {held}" if names else "it holds no study")
    return optuna.load_study(study_name=name, storage=storage)


def _open(location: str) -> BaseStorage:
    from sqlalchemy.engine import make_url

    if "://" in location:
        url = make_url(location)
        if url.get_backend_name() != "sqlite":
            return RDBStorage(location, skip_table_creation=True)
        location = (url.database or ":memory:").removeprefix("file:" * ("uri" in url.query))
    path = Path(location).expanduser()
    if not path.is_file():
        raise UserError(f"{location} is a folder" if path.is_dir() else f"no such file: {location}")
    with path.open("rb") as file:
        start = file.read(len(_SQLITE_START))
    if start == _SQLITE_START:
        return _read_only_database(path)
    if start.lstrip().startswith(b'{"op_code"'):
        return _journal(path)
    raise UserError(f"{location} is {'neither a SQLite file nor a journal' if start else 'empty'}")


def _read_only_database(path: Path) -> RDBStorage:
    import sqlite3

    def connect() -> sqlite3.Connection:
        return sqlite3.connect(f"file:{quote(path.resolve().as_posix())}?mode=ro", uri=True)

    return RDBStorage("sqlite://", engine_kwargs={"creator": connect}, skip_table_creation=True)


def _journal(path: Path) -> JournalStorage:
    try:
        from optuna.storages.journal import JournalFileBackend
    except ImportError:  # Before Optuna 4.
        return JournalStorage(optuna.storages.JournalFileStorage(str(path)))
    return JournalStorage(JournalFileBackend(str(path)))


def _without_password(location: str) -> str:
    scheme, separator, rest = location.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}" if separator else location
