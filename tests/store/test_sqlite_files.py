"""What may lie at a ledger's path, and who may read it."""

import os
import pwd
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from ledger import Ledger, StoreError
from ledger.store.scratch import scratch
from scripts.faults.commands import run
from tests.store.story import ACCEPT, DAYS, closes, definition, one_index

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def foreign_database(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE recipes (name TEXT)")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("date,close\n" * 100), "is not a ledger: it is no SQLite"),
        (foreign_database, "is not a ledger: it is some other program's database"),
    ],
)
def test_a_file_that_is_no_ledger_is_refused_and_left_alone(tmp_path, make, message):
    make(tmp_path / "x.db")
    book, before = Ledger(tmp_path / "x.db"), files_in(tmp_path)
    for command in (book.list, book.verify, book.rebuild, lambda: book.create(definition())):
        with pytest.raises(StoreError, match=message):
            command()
    assert files_in(tmp_path) == before


def test_a_folder_is_no_ledger(tmp_path):
    run(str(tmp_path), ["list"]).require_refusal("is a folder")
    with pytest.raises(StoreError, match="is a folder"):
        Ledger(tmp_path).create(definition())


def test_a_missing_folder_is_not_made(tmp_path):
    with pytest.raises(StoreError, match="Check that its folder exists"):
        Ledger(tmp_path / "missing" / "x.db").create(definition())
    assert files_in(tmp_path) == {}


def test_an_empty_file_is_no_ledger_until_one_is_created_in_it(tmp_path):
    (path := tmp_path / "x.db").touch()
    for command in ("list", "verify", "rebuild"):
        run(str(path), [command]).require_refusal("There is no ledger")
    assert files_in(tmp_path) == {"x.db": b""}
    assert Ledger(path).create(definition()) == "ALL"


def test_a_name_may_hold_what_a_uri_cannot(tmp_path):
    name = "a b?mode=memory#%41é.db"
    Ledger(tmp_path / name).create(definition())
    assert list(files_in(tmp_path)) == [name]


@pytest.fixture
def shelf():
    """A folder that another user can reach, which pytest's own are not."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        yield Path(name)


@contextmanager
def without_the_right_to_write(folder):
    """Root may write anything, so it steps down."""
    for path in folder.iterdir():
        path.chmod(0o444)
    folder.chmod(0o555)
    is_root = os.geteuid() == 0
    if is_root:
        nobody = pwd.getpwnam("nobody").pw_uid
        os.setresuid(nobody, nobody, 0)
    try:
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)
        folder.chmod(0o755)


@pytest.mark.parametrize("beside", [(), ("-wal",), ("-wal", "-shm")], ids=str)
def test_a_read_only_copy_is_read_whole_and_left_alone(tmp_path, shelf, beside):
    book = one_index(Ledger(tmp_path / "x.db"))
    with book._reading():
        # An open reader keeps the publication in the log, and out of the file.
        book.publish("ALL", DAYS[5], accept=ACCEPT)
        for suffix in ("", *beside) if beside else ():
            shutil.copy(tmp_path / f"x.db{suffix}", shelf)
    if not beside:
        shutil.copy(tmp_path / "x.db", shelf)
    copy, before = Ledger(shelf / "x.db", actor="ann"), files_in(shelf)
    verdict, levels = book.verify(), book.levels("ALL")

    with without_the_right_to_write(shelf):
        assert copy.verify() == verdict
        assert copy.levels("ALL").equals(levels)
        with pytest.raises(StoreError, match="is read-only here"):
            copy.rebuild()

    assert verdict.publications == 1
    assert files_in(shelf) == before


def test_what_was_read_without_a_lock_is_void_if_the_file_changed(shelf, monkeypatch):
    (book := Ledger(shelf / "x.db")).create(definition())
    monkeypatch.setattr(os, "access", lambda *_: False)

    def read_beside_a_writer():
        with book._reading():
            monkeypatch.undo()
            book.record("ALL", prices=closes())

    with pytest.raises(StoreError, match="changed while it was being read"):
        read_beside_a_writer()


def test_a_full_temporary_folder_is_not_blamed_on_the_ledger():
    with scratch() as store:
        store.exec_driver_sql("PRAGMA max_page_count=1")
        with pytest.raises(StoreError, match="TMPDIR"):
            store.exec_driver_sql("CREATE TABLE large AS SELECT zeroblob(1000000)")
