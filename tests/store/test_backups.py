"""Each way to copy a ledger holds every command, and no copy replaces a fuller one."""

import os
import shutil
import sqlite3
import threading
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest

from ledger import InputError, Ledger, LedgerWarning, StoreError
from ledger.commands import export_lines
from ledger.store.sqlite import SQLite
from scripts.faults.commands import run, succeed
from tests.recording.pair import LEVELS, head, opened, prices


@pytest.fixture
def book(tmp_path, monkeypatch):
    """PAIR in x.db with nothing published, and a plain copy of that in old.db."""
    monkeypatch.chdir(tmp_path)
    made = opened(Ledger("x.db"))
    shutil.copy("x.db", "old.db")
    return made


def publish(book):
    book.publish("PAIR", accept="Small")


def names():
    return sorted(path.name for path in Path().iterdir())


def publications(file):
    verdict = Ledger(file).verify()
    assert verdict.ok
    return verdict.publications


@contextmanager
def browser(in_a_transaction=False):
    """Another program, which has the ledger open."""
    with closing(sqlite3.connect("x.db", isolation_level=None)) as connection:
        if in_a_transaction:
            connection.execute("BEGIN")
        connection.execute("SELECT count(*) FROM stored_events").fetchall()
        yield


def test_a_backup_is_a_ledger_with_the_same_digest(book):
    publish(book)
    Path("x.db").chmod(0o600)
    digest = succeed("x.db", ["backup", "copy.db"]).data.strip()

    assert names() == ["copy.db", "old.db", "x.db"]
    assert Path("copy.db").stat().st_mode & 0o777 == 0o600
    assert digest == book.verify().digest == Ledger("copy.db").verify().digest
    assert prices(Ledger("copy.db")) == pytest.approx(LEVELS)


def test_a_backup_has_what_is_still_in_the_log_and_nothing_uncommitted(book):
    with browser(in_a_transaction=True):
        publish(book)
        committed = book.verify().digest
        with book._writing() as writing:
            writing.connection.exec_driver_sql("CREATE TABLE half_done (x)")
            assert book.backup("copy.db") == committed
    assert publications("copy.db") == 1
    assert b"half_done" not in Path("copy.db").read_bytes()


def test_a_command_during_a_backup_neither_waits_nor_gets_into_it(book, monkeypatch):
    before, copy = book.verify().digest, SQLite.copy

    def copy_after_a_publication(*arguments):
        publish(book)
        copy(*arguments)

    monkeypatch.setattr(SQLite, "copy", copy_after_a_publication)
    assert book.backup("copy.db") == before
    assert (publications("copy.db"), publications("x.db")) == (0, 1)


def test_a_backup_replaces_an_earlier_one_but_no_fuller_or_different_one(book):
    book.backup("copy.db")
    publish(book)
    digest = book.backup("copy.db")
    old = Ledger("old.db")
    while head(old) <= head(book):
        with pytest.raises(InputError, match="holds events that this ledger lacks"):
            old.backup("copy.db")
        old.minute("PAIR", "Another history")
    assert Ledger("copy.db").verify().digest == digest


def test_a_damaged_ledger_does_not_replace_a_sound_backup(book):
    digest = book.backup("copy.db")
    with closing(sqlite3.connect("x.db")) as connection:
        connection.executescript(
            "DROP TRIGGER no_update; UPDATE stored_events SET actor = 'eve' WHERE position = 3"
        )
    with pytest.raises(StoreError, match=r"No backup was made.*position 3"):
        book.backup("copy.db")
    assert Ledger("copy.db").verify().digest == digest
    assert names() == ["copy.db", "old.db", "x.db"]


@pytest.mark.parametrize("command", ["backup", "export"])
@pytest.mark.parametrize("target", ["x.db", "x.db-wal", "link.db", "notes.txt", ".", "no/copy"])
def test_a_copy_takes_the_place_of_nothing_else(book, command, target):
    os.link("x.db", "link.db")
    Path("notes.txt").write_text("Keep this")
    before = {name: Path(name).read_bytes() for name in names()}
    run("x.db", [command, target]).require_refusal("another", "Name a file")
    assert {name: Path(name).read_bytes() for name in names()} == before


def test_postgres_is_sent_to_its_own_tools(new_store, tmp_path):
    with pytest.raises(InputError, match="pg_dump"):
        Ledger(new_store("postgres")).backup(tmp_path / "copy.db")


def test_a_plain_copy_is_whole_beside_an_idle_program(book):
    with browser():
        publish(book)
        assert Path("x.db-wal").stat().st_size == 0
        shutil.copy("x.db", "copy.db")
    assert publications("copy.db") == 1


def test_a_reader_that_held_a_command_back_folds_it_in_when_it_ends(book):
    with browser():
        with book._reading():
            publish(book)
        shutil.copy("x.db", "copy.db")
    assert publications("copy.db") == 1


def test_a_command_says_so_if_another_program_keeps_it_out_of_the_file(book):
    with browser(in_a_transaction=True):
        said = succeed("x.db", ["publish", "PAIR", "--accept", "Small"]).message
        for suffix in ("", "-wal"):
            shutil.copy(f"x.db{suffix}", f"pair.db{suffix}")
        shutil.copy("x.db", "alone.db")
    assert "A plain copy of the file would lack them" in said
    assert (publications("pair.db"), publications("alone.db")) == (1, 0)


@pytest.fixture
def log(book):
    """The -wal file of a publication that was killed before it could fold it in."""
    with browser(in_a_transaction=True):
        publish(book)
        return Path("x.db-wal").read_bytes()


def test_sqlite_applies_a_stray_log_to_whatever_file_has_the_name(log):
    Path("old.db-wal").write_bytes(log)
    assert publications("old.db") == 1


def test_a_log_without_its_file_is_not_destroyed_or_applied_to_a_backup(book, log):
    Path("new.db-wal").write_bytes(log)
    with pytest.raises(StoreError, match="without its ledger"):
        opened(Ledger("new.db"))
    with pytest.raises(InputError, match=r"new\.db-wal is in the way"):
        book.backup("new.db")
    assert Path("new.db-wal").read_bytes() == log
    assert not Path("new.db").exists()


@pytest.mark.filterwarnings("error::ledger.LedgerWarning")
def test_an_export_replaces_an_earlier_one_without_a_word(book):
    book.export("all.jsonl")
    book.minute("PAIR", "A note")
    book.export("all.jsonl")
    assert names() == ["all.jsonl", "old.db", "x.db"]
    assert len(Path("all.jsonl").read_text().splitlines()) == head(book)


@pytest.mark.parametrize(("minutes", "cut"), [(0, 0), (1, 0), (3, 0), (0, 10)])
def test_an_export_with_events_that_the_ledger_lacks_is_kept(book, minutes, cut):
    book.minute("PAIR", "Only here")
    book.export("all.jsonl")
    os.truncate("all.jsonl", Path("all.jsonl").stat().st_size - cut)
    fuller = Path("all.jsonl").read_bytes()
    Path("all.kept-1.jsonl").write_text("From another night")
    old = Ledger("old.db")
    for _ in range(minutes):
        old.minute("PAIR", "Another history")

    with pytest.warns(LedgerWarning, match=r"kept as .*all\.kept-2\.jsonl"):
        digest = old.export("all.jsonl")

    assert Path("all.kept-2.jsonl").read_bytes() == fuller
    assert Ledger("new.db").restore("all.jsonl") == digest


@contextmanager
def pipe_of(beginning, repeated=b""):
    """A named pipe, which gives `repeated` for as long as anyone reads."""

    def feed():
        with suppress(BrokenPipeError), Path("pipe").open("wb") as pipe:
            pipe.write(beginning)
            while repeated:
                pipe.write(repeated * 4096)

    os.mkfifo("pipe")
    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    yield "pipe"
    feeder.join()


def test_an_export_can_be_restored_from_a_pipe(book):
    digest = book.export("all.jsonl")
    with pipe_of(Path("all.jsonl").read_bytes()) as pipe:
        assert Ledger("new.db").restore(pipe) == digest


@pytest.mark.parametrize(
    ("beginning", "repeated", "message"),
    [
        (b"", b"\0", "pipe:1: this is not a line"),
        (b"", b"[", "pipe:1: this is not a line"),
        (b"", b" ", "pipe:1: this is not a line"),
        (b"", b"\n", "nothing but blank lines"),
        (b'{"position":1,"actor":"', b"a", "pipe:1: the line is longer than the limit"),
        (b'{"position":' + b"[" * 100_000 + b"\n", b"\n", "pipe:1: this is not a whole line"),
    ],
    ids=["zeros", "brackets", "spaces", "lines", "text", "nested"],
)
def test_an_export_that_never_ends_is_refused(book, monkeypatch, beginning, repeated, message):
    monkeypatch.setattr(export_lines, "LINE_BYTES", 4 << 20)
    with pipe_of(beginning, repeated) as pipe, pytest.raises(InputError, match=message):
        Ledger("new.db").restore(pipe)
    assert not Path("new.db").exists()


def test_a_device_is_no_export(book):
    run("new.db", ["restore", "/dev/zero"]).require_refusal("/dev/zero is a device")
    assert not Path("new.db").exists()
