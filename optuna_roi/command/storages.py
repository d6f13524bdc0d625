"""Opening a stored study without changing it."""

from __future__ import annotations

from pathlib import Path
from urllib.parse import quote

import optuna
from optuna.storages import BaseStorage, JournalStorage, RDBStorage

_SQLITE_START = b"SQLite format 3\0"
LONGEST_ERROR = 500


class UserError(Exception):
    """Its message is all that the user needs."""


def load_study(location: str, name: str | None) -> optuna.Study:
    try:
        storage = _open(location)
        names = optuna.get_all_study_names(storage)
    except UserError:
        raise
    # Each backend and driver has exceptions of its own.
    except Exception as error:
        cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        message = f"cannot read {_without_password(location)} as an Optuna storage"
        raise UserError(f"{message}: {cause[:LONGEST_ERROR]}") from error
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
