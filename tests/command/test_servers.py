"""URLs of servers. Each names a port that the test holds, or the server of ``.ci/postgres``."""

import os
import socket
import sys
import uuid

import optuna
import pytest
import sqlalchemy

from optuna_roi.command.arguments import main
from studies import run, sphere


@pytest.fixture
def host():
    """Bound, but not listening, so that it refuses every connection."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def server():
    if "OPTUNA_ROI_POSTGRES_URL" not in os.environ:
        pytest.skip("OPTUNA_ROI_POSTGRES_URL is not set; .ci/postgres starts a server")
    return sqlalchemy.make_url(os.environ["OPTUNA_ROI_POSTGRES_URL"])


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql+psycopg://me:hunter@{}/db", "does not answer"),
        ("postgresql+psycopg://me:hunter@hunter@{}/db", "%40"),
        ("postgresql+psycopg://{}/db?password=hunter", "does not answer"),
        ("postgresql+psycopg://{}/db?password=x&hunter=1", "could show the password"),
        ("postgresql+psycopg://me:hunter/db", "is not like"),
        ("postgresql:/me:hunter@{}/db", "a URL starts like"),
        ("postgresql//me:hunter@{}/db", "a URL starts like"),
        ("me:hunter@{}/db", "a URL starts like"),
        ("host={} password=hunter", "a URL starts like"),
        ("jdbc:postgresql://{}/db?password=hunter", "is not like"),
        ("postgres://me:hunter@{}/db", "starts with postgresql://"),
        ("sqlite://me:hunter@{}/a.db", "three slashes"),
        ("sqlite:///missing.db?password=hunter", "no such file: missing.db"),
    ],
)
def test_no_refusal_shows_a_password(refusal_of, host, url, cause):
    message = refusal_of(url.format(host))
    assert cause in message and "hunter" not in message


@pytest.mark.parametrize(
    "words",
    [
        "{url}",
        "summary {database} {url}",
        "summary {database} first {url}",
        "summary {database} --tolerance {url}",
        "summary {database} --tolerance={url}",
        "summary {database} --storage={url}",
        "report {database} -o {url}",
        "summary {database} first --password hunter",
        "summary {database} -phunter",
    ],
)
def test_a_url_in_the_wrong_place_is_not_repeated(database, host, words, capsys):
    url = f"postgresql://me:hun'ter\\@{host}/db"
    try:
        status = main([word.format(url=url, database=database) for word in words.split()])
    except SystemExit as stop:
        status = stop.code
    message = capsys.readouterr().err
    assert status and message and "hun" not in message


@pytest.mark.parametrize(
    ("scheme", "module", "package"),
    [("postgresql+psycopg2", "psycopg2", "psycopg2-binary"), ("mysql", "MySQLdb", "mysqlclient")],
)
def test_a_missing_driver_is_named(refusal_of, host, monkeypatch, scheme, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"`pip install {package}`" in refusal_of(f"{scheme}://me:hunter@{host}/db")


def test_a_real_server_is_read_or_its_refusal_explained(server, summary_of, refusal_of):
    def url(**changes):
        return server.set(**changes).render_as_string(hide_password=False)

    name = f"test_{uuid.uuid4().hex}"
    assert "no database of that name" in refusal_of(url(database=name))
    assert "refused the user or password" in refusal_of(url(password="hunter"))
    engine = sqlalchemy.create_engine(server, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"create database {name}")
        assert "lacks Optuna's tables" in refusal_of(url(database=name))
        run(sphere, 3, study={"storage": optuna.storages.RDBStorage(url(database=name))})
        assert "3 trials" in summary_of(url(database=name))[1]
        with sqlalchemy.create_engine(url(database=name)).begin() as inner:
            inner.exec_driver_sql("delete from version_info")
        assert "no row in Optuna's table" in refusal_of(url(database=name))
        connection.exec_driver_sql(f"drop database {name} with (force)")
    engine.dispose()
