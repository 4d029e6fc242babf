"""A ledger in an SQLite file."""

import getpass
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path

from sqlalchemy import Connection, Engine, NullPool, create_engine
from sqlalchemy.exc import OperationalError

from domain.errors import LedgerError, StoreError
from ledger.store.database import APPEND_ONLY, LOCK_WAIT_SECONDS, Database
from ledger.store.files import Access, LedgerFile
from projections.tables import events

_BACKUP = "Restore it from a backup or an export."
_CAUSES = {
    "SQLITE_NOTADB": "is not a ledger: it is no SQLite file. Check --db or INDEX_LEDGER_DB.",
    "SQLITE_CORRUPT": f"is damaged or was cut short. {_BACKUP}",
    "SQLITE_FULL": "cannot grow: the disk is full. Free some space and run the command again.",
    "SQLITE_IOERR": "cannot be read or written; the disk may be full. Check it and try again.",
    "SQLITE_READONLY": "is read-only here. Commands that write need the file and its folder.",
    "SQLITE_CANTOPEN": "cannot be opened. Check that it is a file, and who may read it.",
    "SQLITE_BUSY": "is locked by another program. Let that finish and run the command again.",
}


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"


class SQLite(Database):
    """Each transaction has its own connection, so the file is whole whenever no command runs."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.file = LedgerFile(path)
        self.address = str(self.file.path)
        self._engines = cache(self._engine)

    def login(self, connection: Connection) -> str:
        return login_name()

    def faults(self, connection: Connection) -> list[str]:
        found = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalars()
        return [fault for fault in found if fault != "ok"]

    def _engine(self, access: Access) -> Engine:
        def connect() -> sqlite3.Connection:
            # With no isolation level the driver begins nothing, and each transaction is ours.
            uri = f"{self.file.path.as_uri()}?{access.value}"
            opened = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=60)
            if access is Access.COPY_WITH_LOG:
                # This keeps the log's index in memory, where otherwise it needs a -shm file.
                opened.execute("PRAGMA locking_mode=EXCLUSIVE")
            return opened

        return create_engine("sqlite://", creator=connect, poolclass=NullPool)

    @contextmanager
    def _connect(self, writes: bool, creates: bool) -> Iterator[Connection]:
        with self.file.created() if creates else nullcontext():
            if not self.file.exists():
                raise self._no_ledger(set())
            with self.file.access() as access:
                if writes and access is not Access.WRITE:
                    raise StoreError(f"{self.name} {_CAUSES['SQLITE_READONLY']}")
                with self._engines(access).connect() as connection:
                    yield connection

    def _begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    def _begin_writing(self, connection: Connection, creates: bool) -> None:
        tables = self._tables(connection)
        if events.name not in tables and (tables or not creates):
            raise self._no_ledger(tables)
        # Short waits in a loop, because Ctrl-C cannot interrupt one long wait inside SQLite.
        for pragma in ("page_size=16384", "synchronous=FULL", "busy_timeout=500"):
            connection.exec_driver_sql(f"PRAGMA {pragma}")
        deadline = time.monotonic() + LOCK_WAIT_SECONDS
        while True:
            try:
                connection.exec_driver_sql("PRAGMA journal_mode=WAL").close()
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except OperationalError as error:
                if _code(error.orig) != "SQLITE_BUSY" or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def _tables(self, connection: Connection) -> set[str]:
        query = "SELECT name FROM sqlite_master WHERE type = 'table'"
        tables = set(connection.exec_driver_sql(query).scalars())
        # SQLite misses whole pages that are gone, but reads the rest of a cut page as zeros.
        if self.file.ends_within_a_page(
            connection.exec_driver_sql("PRAGMA page_size").scalar_one()
        ):
            raise StoreError(f"{self.name} {_CAUSES['SQLITE_CORRUPT']}")
        return tables

    def _triggers(self) -> list[str]:
        refuse = f"BEGIN SELECT RAISE(ABORT, '{APPEND_ONLY}'); END"
        return [
            f"CREATE TRIGGER no_update BEFORE UPDATE ON {events.name} {refuse}",
            f"CREATE TRIGGER no_delete BEFORE DELETE ON {events.name} {refuse}",
            # INSERT OR REPLACE deletes without firing a delete trigger.
            f"CREATE TRIGGER no_replace BEFORE INSERT ON {events.name} WHEN EXISTS "
            f"(SELECT 1 FROM {events.name} WHERE position = NEW.position OR (originator_id = "
            f"NEW.originator_id AND originator_version = NEW.originator_version)) {refuse}",
        ]

    def _no_ledger(self, tables: set[str]) -> LedgerError:
        if not tables:
            return super()._no_ledger(tables)
        return StoreError(
            f"{self.name} is not a ledger: it is some other program's database. "
            "Check --db or INDEX_LEDGER_DB."
        )

    def _explain(self, error: BaseException) -> LedgerError:
        cause = _CAUSES.get(_code(error), f"is not a sound ledger ({error}). {_BACKUP}")
        return StoreError(f"{self.name} {cause}")


def _code(error: BaseException | None) -> str:
    """The primary result code, such as SQLITE_IOERR for SQLITE_IOERR_WRITE."""
    return "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
