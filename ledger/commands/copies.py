"""Backups and exports, neither of which ever takes the place of a copy that holds more."""

import json
import os
import sqlite3
from itertools import count
from pathlib import Path

from sqlalchemy import select

from domain.errors import InputError, LedgerError, StoreError
from domain.warning import warn
from ledger.commands import archive
from ledger.commands.export_lines import numbered_lines
from ledger.commands.verify.verdict import Verdict, verify
from ledger.store.application import reading_on
from ledger.store.database import Database
from ledger.store.sqlite import SQLite
from ledger.writers.files import replacing
from projections.reading import Reading
from projections.stored import head_of
from projections.tables import events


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
        with database.reading() as (connection, has_read_models):
            if _has_content(path):
                _refuse_to_lose(path, reading_on(connection, has_read_models))
            try:
                database.copy(connection, draft)
            except sqlite3.Error as error:
                raise StoreError(
                    f"{database.name} cannot be copied to {path}: {error}. Check that there is "
                    "room for it, and run `verify`."
                ) from None
        verdict = _verified(SQLite(draft, name=f"The copy of {database.name}"))
        if not verdict.ok:
            raise StoreError(
                f"No backup was made, because the copy fails `verify`. {verdict.problem}"
            )
    return verdict.digest


def _verified(copy: SQLite) -> Verdict:
    try:
        with copy.reading() as (connection, has_read_models):
            return verify(reading_on(connection, has_read_models), None, copy.faults(connection))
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


def _refuse_to_lose(path: Path, reading: Reading) -> None:
    try:
        with SQLite(path).reading() as (connection, _):
            head = head_of(connection)
    except LedgerError:
        raise InputError(
            f"{path} exists and is not a backup that can be read. Choose another name."
        ) from None
    if not _has_event(reading, head.position, head.hash):
        raise InputError(
            f"{path} holds events that this ledger lacks: it ends at position {head.position}, "
            f"and the ledger at {reading.position}. Keep it, and choose another name."
        )


def export(database: Database, reading: Reading, path: Path) -> str:
    """An earlier export with events that the ledger lacks is kept under another name."""
    _refuse_the_ledger_itself(database, path)
    kept = None
    with replacing(path) as draft:
        holds_more = _has_content(path) and not _extends_export(reading, path)
        with draft.open("wb") as file:
            file.writelines(archive.lines(reading))
        if holds_more:
            kept = _set_aside(path.resolve())
    if kept:
        warn(
            f"{path} held events that this ledger lacks, so that export was kept as {kept}. The "
            "ledger may be an older copy, or another one. Find out before you record anything."
        )
    return reading.head.digest


def _extends_export(reading: Reading, path: Path) -> bool:
    """Whether the ledger has the last event of an export, and so all of them."""
    with path.open("rb") as file:
        if file.read(len(archive.BEGINNING_OF_LINE)) != archive.BEGINNING_OF_LINE:
            raise InputError(f"{path} exists and is not an export. Choose another name.")
        file.seek(0)
        last = bytearray()
        try:
            for _, line in numbered_lines(file, str(path)):
                last = line
            event = json.loads(last)
            return _has_event(reading, int(event["position"]), event["hash"])
        except (InputError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
            # Nobody can tell what a damaged export holds.
            return False


def _set_aside(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _has_event(reading: Reading, position: int, hash: str) -> bool:
    if position not in range(1, reading.position + 1):
        return False
    query = select(events.c.hash).where(events.c.position == position)
    return bool(reading.connection.scalar(query) == hash)
