"""Which database an address names, and whose login goes on an event."""

import os
import pwd
import sqlite3
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath
from urllib.parse import quote

import pytest

from ledger import InputError, Ledger, LedgerWarning, StoreError
from ledger.store import files, sqlite
from ledger.store.libpq import name_of, parameters_of
from tests.recording.pair import DEFINITION, LEVELS, opened, prices


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def socket(server):
    """The folder of a server whose database `two words` holds PAIR."""
    server.execute('CREATE DATABASE "two words"')
    opened(Ledger(server.url("two%20words")))
    return str(server.folder)


@pytest.mark.parametrize(
    "address",
    [
        "host={socket} dbname='two words' user=postgres",
        " user = postgres  host={socket}/none,{socket} dbname=two\\ words",
        "postgres://postgres@{escaped}/two%20words",
        "postgresql://postgres@{escaped}:1,{escaped}:5432/two%20words?target_session_attrs=primary",
        "postgresql://?host={socket}&user=postgres&dbname=two%20words",
        "postgresql+psycopg2://postgres@/two words?host={socket}",
        "postgresql://postgres@/two words?host={socket}&options=-c+search_path=public",
        "service=indices",
    ],
)
def test_each_spelling_reaches_the_same_ledger(socket, address, tmp_path, monkeypatch):
    services = tmp_path / "services"
    services.write_text(f"[indices]\nhost={socket}\nuser=postgres\ndbname=two words\n")
    monkeypatch.setenv("PGSERVICEFILE", str(services))
    book = Ledger(address.format(socket=socket, escaped=quote(socket, safe="")))
    assert prices(book) == pytest.approx(LEVELS)
    assert list(tmp_path.iterdir()) == [services]


@pytest.mark.parametrize(
    ("address", "parameters"),
    [
        ("postgresql://[::1]:1,b:2/d", {"host": "::1,b", "port": "1,2"}),
        ("postgresql:///d?host=a:1&host=b:2", {"host": "a,b", "port": "1,2"}),
        ("postgresql://u:1/2@a/d", {"user": "u", "password": "1/2", "host": "a"}),
        ("postgresql://u:5%x@a/d", {"user": "u", "password": "5%x", "host": "a"}),
        ("postgresql://a:1/d?user=u@corp", {"user": "u@corp", "host": "a", "port": "1"}),
        ("postgresql://a/d?password=x+y", {"password": "x+y", "host": "a"}),
    ],
)
def test_libpqs_and_sqlalchemys_urls_are_both_read(address, parameters):
    assert parameters_of(address) == parameters | {"dbname": "d"}


def test_a_name_for_messages_has_no_secret():
    given = parameters_of(
        "host=a port=1 dbname=d user=u password='x y' sslpassword=z sslmode=require"
    )
    assert name_of(given) == "postgresql://u:***@a:1/d?sslmode=require"


@pytest.mark.parametrize("address", ["hots=a dbname=d", "Server=a;Database=d", "dbname='open"])
def test_a_mistyped_connection_string_is_no_file(address, tmp_path):
    with pytest.raises(InputError, match="neither a file nor a PostgreSQL URL"):
        Ledger(address).create(DEFINITION)
    assert not list(tmp_path.iterdir())


def test_a_file_that_has_a_connection_string_for_its_name_still_opens():
    opened(Ledger("x.db"))
    Path("x.db").rename("dbname=indices")
    with pytest.warns(LedgerWarning, match="the ledger is that file"):
        assert prices(Ledger("dbname=indices")) == pytest.approx(LEVELS)


@pytest.mark.parametrize("name", ["user=ann/x.db", "date=2024.db", "./host=a"])
def test_a_path_may_hold_an_equals_sign(name):
    Path("user=ann").mkdir()
    Ledger(name).create(DEFINITION)
    assert Path(name).is_file()


@pytest.mark.parametrize(
    "address", [":memory:", "sqlite:///:memory:", "sqlite:///", "file:x?mode=memory"]
)
def test_a_ledger_cannot_be_in_memory(address, tmp_path):
    with pytest.raises(InputError, match="cannot be kept in memory"):
        Ledger(address).create(DEFINITION)
    assert not list(tmp_path.iterdir())


def test_a_pipe_is_no_ledger():
    os.mkfifo("pipe")
    with pytest.raises(StoreError, match="is a device or a pipe"):
        Ledger("pipe").create(DEFINITION)


@pytest.mark.parametrize(
    ("path", "uri", "is_shared"),
    [
        (PureWindowsPath(r"C:\a b\x.db"), "file:///C:/a%20b/x.db", False),
        (PureWindowsPath(r"\\?\C:\x.db"), "file:///C:/x.db", False),
        (PureWindowsPath(r"\\host\share\x.db"), "file:////host/share/x.db", True),
        (PureWindowsPath(r"\\?\UNC\host\share\x.db"), "file:////host/share/x.db", True),
        (PurePosixPath("//data/x?.db"), "file:////data/x%3F.db", False),
    ],
)
def test_a_share_is_not_given_to_sqlite_as_an_authority(path, uri, is_shared):
    assert (files.uri_of(path), files.is_on_a_network(path)) == (uri, is_shared)


def test_a_ledger_on_a_share_is_read_but_not_written(monkeypatch):
    book = opened(Ledger("x.db"))
    for module in (files, sqlite):
        monkeypatch.setattr(module, "is_on_a_network", lambda _: True)
    assert prices(book) == pytest.approx(LEVELS)
    with pytest.raises(StoreError, match="on a network share"):
        book.minute("PAIR", "A note")


def test_a_writer_asks_the_drive_itself_to_flush():
    with closing(sqlite3.connect("other.db")) as plain:
        assert plain.execute("PRAGMA fullfsync").fetchone() == (0,)
    with opened(Ledger("x.db"))._writing() as writing:
        assert writing.connection.exec_driver_sql("PRAGMA fullfsync").scalar() == 1


def test_no_variable_changes_the_login(monkeypatch):
    monkeypatch.delenv("INDEX_LEDGER_ACTOR", raising=False)
    for variable in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.setenv(variable, "somebody-else")
    log = opened(Ledger("x.db")).log()
    assert {*log["login"], *log["actor"]} == {pwd.getpwuid(os.getuid()).pw_name}
