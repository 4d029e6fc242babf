"""Backups and exports, neither of which ever takes the place of a copy that holds more."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from sqlalchemy import Connection

from domain.errors import InputError, LedgerError, StoreError
from domain.warning import warn
from ledger.commands import archive
from ledger.commands.export_lines import numbered_lines
from ledger.commands.verify.verdict import verify
from ledger.store.application import reading_on
from ledger.store.database import Database
from ledger.store.sqlite import SQLite
from ledger.writers.files import replacing
from projections.reading import Reading
from projections.stored import hash_at, head_of


def backup(database: Database, path: Path) -> str:
    """Copy an SQLite ledger as it is at one moment, and verify the copy. Returns its digest."""
    if not isinstance(database, SQLite):
        raise InputError(
            "`backup` copies an SQLite file, and this ledger is in PostgreSQL. Use `export`, or "
            "the server's own pg_dump."
        )
    _refuse_the_ledger_itself(database, path)
    _refuse_a_log_beside(path)
    with replacing(path, database.file.mode()) as draft:
        with database.reading() as (connection, _):
            _refuse_to_lose(path, connection)
            try:
                database.copy(connection, draft)
            except sqlite3.Error as error:
                raise StoreError(
                    f"{database.name} cannot be copied to {path}: {error}. Check that there is "
                    "room for it, and run `verify`."
                ) from None
        with _opened(SQLite(draft, name=f"The copy of {database.name}")) as copy:
            verdict = verify(copy, None, database.faults(copy.connection))
            if not verdict.ok:
                raise StoreError(
                    f"No backup was made, because the copy fails `verify`. {verdict.problem}"
                )
            # Verifying takes long enough for a later backup to have taken the name.
            _refuse_a_log_beside(path)
            _refuse_to_lose(path, copy.connection)
    return verdict.digest


@contextmanager
def _opened(copy: SQLite) -> Iterator[Reading]:
    try:
        with copy.reading() as (connection, has_read_models):
            yield reading_on(connection, has_read_models)
    finally:
        # An interrupt can keep SQLite from removing these itself.
        for companion in copy.file.companions():
            companion.unlink(missing_ok=True)


def _refuse_the_ledger_itself(database: Database, path: Path) -> None:
    if isinstance(database, SQLite) and database.file.includes(path):
        raise InputError(
            f"{path} is not an export or a backup, but the ledger's own file. Choose another name."
        )


def _refuse_a_log_beside(path: Path) -> None:
    """SQLite would apply the log to the new copy, to which it does not belong."""
    for companion in SQLite(path).file.companions():
        if companion.name.endswith(("-wal", "-journal")) and os.path.lexists(companion):
            raise InputError(
                f"{companion} is in the way: a program has {path} open, or was killed while it "
                "had. Choose another name for the backup."
            )


def _refuse_to_lose(path: Path, ledger: Connection) -> None:
    if not _has_content(path):
        return
    try:
        with SQLite(path).reading() as (connection, _):
            head = head_of(connection)
    except LedgerError:
        raise InputError(
            f"{path} exists and is not a backup that can be read. Choose another name."
        ) from None
    if not _has_event(ledger, head.position, head.hash):
        raise InputError(
            f"{path} holds events that this ledger lacks: it ends at position {head.position}, "
            f"and the ledger at {head_of(ledger).position}. Keep it, and choose another name."
        )


def export(database: Database, reading: Reading, path: Path) -> str:
    """An earlier export with events that the ledger lacks is kept under another name."""
    _refuse_the_ledger_itself(database, path)
    kept = None
    with replacing(path) as draft:
        _refuse_another_kind_of_file(path)
        with draft.open("wb") as file:
            file.writelines(archive.lines(reading))
        # This is asked last, since a later export may have taken the name meanwhile.
        if _has_content(path) and not _extends_export(reading, path):
            kept = _set_aside(path.resolve())
    if kept:
        warn(
            f"{path} held events that this ledger lacks, so that export was kept as {kept}. The "
            "ledger may be an older copy, or another one. Find out before you record anything."
        )
    return reading.head.digest


def _refuse_another_kind_of_file(path: Path) -> None:
    if _has_content(path):
        with path.open("rb") as file:
            if file.read(len(archive.BEGINNING_OF_LINE)) != archive.BEGINNING_OF_LINE:
                raise InputError(f"{path} exists and is not an export. Choose another name.")


def _extends_export(reading: Reading, path: Path) -> bool:
    """Whether the ledger has the last event of an export, and so all of them."""
    with path.open("rb") as file:
        last = bytearray()
        try:
            for _, line in numbered_lines(file, str(path)):
                last = line
            event = json.loads(last)
            return _has_event(reading.connection, int(event["position"]), event["hash"])
        except (InputError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
            # Nobody can tell what a damaged export holds.
            return False


def _set_aside(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _has_event(ledger: Connection, position: int, hash: str) -> bool:
    return 0 < position <= head_of(ledger).position and hash_at(ledger, position) == hash
