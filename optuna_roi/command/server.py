"""Opening a database server. Its messages quote parts of the URL, so they may have to stay out."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sqlalchemy
from optuna.storages import RDBStorage
from sqlalchemy.exc import NoSuchModuleError

from optuna_roi.command.errors import UserError, first_line, may_hold_password, root_cause

_VERSION_TABLES = ("version_info", "alembic_version")
_TABLES = {"studies", "trials", *_VERSION_TABLES}
_PACKAGES = {
    "psycopg2": "psycopg2-binary",
    "psycopg": '"psycopg[binary]"',
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
}
_CAUSES = {
    "authentication|access denied|login failed|no password": "it refused the user or password",
    "database .* does not exist|unknown database": "it has no database of that name",
    "permission denied|command denied": "this user may not read its tables",
    "resolve|translate host|not known|unknown .*host": "its host was not found",
    "refused|time.?out|timed out|can.t connect|unreachable": "its server does not answer",
}
_ESCAPE = "write an @ in a password as %40"


def parse_url(location: str) -> sqlalchemy.URL:
    try:
        url = sqlalchemy.make_url(location)
    except (sqlalchemy.exc.ArgumentError, ValueError) as error:
        hint = f"; {_ESCAPE}" * ("@" in location)
        raise UserError(f"the URL is not like postgresql://user@host:port/name{hint}") from error
    # The rest of the password would be looked up as a host.
    if "@" in (url.host or ""):
        raise UserError(f"the URL has a second @; {_ESCAPE}")
    return url


def open_server(location: str) -> RDBStorage:
    url = parse_url(location)
    try:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except NoSuchModuleError as error:
        raise UserError(
            f"no database is known as {url.drivername}; "
            "a storage URL starts with postgresql://, mysql:// or sqlite:///"
        ) from error
    except ImportError as error:
        module = (error.name or url.get_driver_name()).partition(".")[0]
        command = f"pip install {_PACKAGES.get(module, module)}"
        raise UserError(f"the database driver {module} is missing; run `{command}`") from error
    inspector = sqlalchemy.inspect(engine)
    check_tables(filter(inspector.has_table, _TABLES), "the database")
    with engine.connect() as connection:
        # Optuna would write to one that is empty.
        for table in _VERSION_TABLES:
            if connection.exec_driver_sql(f"select 1 from {table}").first() is None:
                raise UserError(f"the database has no row in Optuna's table {table}")
    return RDBStorage(location, skip_table_creation=True)


def check_tables(tables: Iterable[str], name: str) -> None:
    if not _TABLES.issubset(tables):
        raise UserError(f"cannot read {name} as an Optuna storage: it lacks Optuna's tables")


def safe_cause(error: Exception, location: str) -> str:
    cause = root_cause(error)
    # Optuna's advice on an older or newer schema names no URL.
    if not may_hold_password(location) or "compatible with the table schema" in str(cause):
        return first_line(cause)
    known = (own for words, own in _CAUSES.items() if re.search(words, str(cause), re.IGNORECASE))
    unknown = f"{type(cause).__name__}, whose message could show the password"
    is_ambiguous = location.count("@") > 1 or re.search(r"\?.*@", location)
    return next(known, unknown) + f"; {_ESCAPE}" * bool(is_ambiguous)
