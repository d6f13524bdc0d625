"""Reading a SQLite file without changing it or leaving anything beside it."""

from __future__ import annotations

import logging
import os
import secrets
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path, PurePath
from urllib.parse import quote

from optuna.storages import RDBStorage

from optuna_roi.command.errors import UserError
from optuna_roi.command.server import check_tables

_START = b"SQLite format 3\0"
# Places in the file's header, from SQLite's description of its format.
_PAGE_SIZE, _WRITE_VERSION, _N_PAGES = slice(16, 18), slice(18, 19), slice(28, 32)
_HEADER_SIZE, _WAL_VERSION = 100, b"\2"


def is_sqlite(start: bytes) -> bool:
    return bool(start) and _START.startswith(start[: len(_START)])


def read_sqlite(path: Path, start: bytes) -> RDBStorage:
    """A copy in memory, so that a running study waits only while that is made."""
    try:
        copy = _snapshot(path.resolve(), is_wal=start[_WRITE_VERSION] == _WAL_VERSION)
        tables = [name for (name,) in copy.execute("select name from sqlite_master")]
    except sqlite3.OperationalError as error:
        raise UserError(f"cannot read {path}: {error}") from error
    except sqlite3.DatabaseError as error:
        raise UserError(f"{path} is {_damage(path, start)}") from error
    if not tables and len(start) < _HEADER_SIZE:
        raise UserError(f"{path} is {_damage(path, start)}")
    check_tables(tables, str(path))
    return _current_storage(copy)


def _current_storage(copy: sqlite3.Connection) -> RDBStorage:
    """Optuna's upgrade opens a connection of its own, so this database in memory has a name."""
    uri = f"file:{secrets.token_hex(8)}?mode=memory&cache=shared"
    named = sqlite3.connect(uri, uri=True)
    with closing(copy):
        copy.backup(named)
    url, engine_kwargs = f"sqlite:///{uri}&uri=true", {"creator": lambda: named}
    storage = RDBStorage(url, engine_kwargs, skip_compatibility_check=True)
    # The newest comes first.
    if storage.get_current_version() in storage.get_all_versions()[1:]:
        # Without a handler there, the upgrade sets logging up and prints its steps.
        logging.root.addHandler(handler := logging.NullHandler())
        try:
            storage.upgrade()
        finally:
            logging.root.removeHandler(handler)
    else:
        RDBStorage(url, engine_kwargs, skip_table_creation=True)  # It refuses a newer schema.
    return storage


def _snapshot(path: Path, *, is_wal: bool) -> sqlite3.Connection:
    # A reader creates whichever of these is missing. While a writer is at work, both are there.
    if not is_wal or all(Path(f"{path}{end}").exists() for end in ("-wal", "-shm")):
        try:
            return _in_memory(f"{file_uri(path)}?mode=ro&readonly_shm=1")
        except sqlite3.OperationalError as error:
            if "locked" in str(error):
                raise
    # What a killed writer left must be rolled back or replayed, and that writes.
    with tempfile.TemporaryDirectory() as folder:
        spare = Path(folder, "study.db")
        for end in ("", "-wal", "-journal"):
            if Path(f"{path}{end}").exists():
                shutil.copyfile(f"{path}{end}", f"{spare}{end}")
        return _in_memory(file_uri(spare))


def _in_memory(uri: str) -> sqlite3.Connection:
    with closing(sqlite3.connect(uri, uri=True)) as source:
        # This gives up on a lock after some seconds, where a backup would wait for ever.
        source.execute("begin")
        source.execute("select count(*) from sqlite_master")
        copy = sqlite3.connect(":memory:")
        source.backup(copy)
    return copy


def file_uri(path: PurePath) -> str:
    """SQLite takes no host, so a Windows network path keeps its two slashes after the empty one."""
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{'' if text.startswith('/') else '/'}{text}"


def _damage(path: Path, start: bytes) -> str:
    size = path.stat().st_size
    whole = int.from_bytes(start[_PAGE_SIZE], "big") * int.from_bytes(start[_N_PAGES], "big")
    if size < whole:
        return f"cut short: it has {size:,} of its {whole:,} bytes"
    return "cut short" if size < _HEADER_SIZE else "damaged"
