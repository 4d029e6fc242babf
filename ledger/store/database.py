"""Transactions on a ledger's database: one writer at a time, and readers who never wait."""

import logging
import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager

from eventsourcing.persistence import PersistenceError
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from domain.errors import LedgerError, NotFoundError
from ledger.store.application import DISPOSABLE
from projections.tables import events

LOCK_WAIT_SECONDS = 600
"""How long a writer waits for the one before it."""

APPEND_ONLY = "events cannot be changed or deleted"


# These log what they abandon after a fault or Ctrl-C. With no handler at all, Python would print
# that, traceback and all, above our own message.
for _library in ("psycopg", "sqlalchemy.pool"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


class Database(ABC):
    name: str
    """What messages call it. It never holds a password."""
    address: str
    """What another process opens it by."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    @contextmanager
    def reading(self) -> Iterator[tuple[Connection, bool]]:
        """One unchanging view of the ledger, and whether it has its read models."""
        with self._translated(), self._connect(writes=False, creates=False) as connection:
            self._begin_reading(connection)
            tables = self._tables(connection)
            if events.name not in tables:
                raise self._no_ledger(tables)
            wanted = {table.name for table in DISPOSABLE}
            yield connection, wanted <= tables and self._may_use(connection, wanted, writes=False)

    @contextmanager
    def writing(
        self, creates: bool = False, waits: bool = True
    ) -> Iterator[tuple[Connection, bool]]:
        """Hold the write lock, and commit if nothing is raised. It gives what `reading` does.

        Unless it `waits`, it gives up with a `StoreError` if another command holds the lock.
        """
        with self._translated(), self._connect(writes=True, creates=creates) as connection:
            self._begin_writing(connection, creates, waits)
            tables = self._tables(connection)
            if events.name not in tables:
                if not creates:
                    raise self._no_ledger(tables)
                events.create(connection)
                for statement in self._triggers():
                    connection.exec_driver_sql(statement)
            yield connection, self._provide_read_models(connection, tables)
            self._commit(connection)

    def _provide_read_models(self, connection: Connection, tables: set[str]) -> bool:
        """Make those that are missing. A role that may not make or use one does without all."""
        present = [table.name for table in DISPOSABLE if table.name in tables]
        missing = [table for table in DISPOSABLE if table.name not in tables]
        if not self._may_use(connection, present, writes=True):
            return False
        if missing and not self._may_create_tables(connection):
            return False
        for table in missing:
            table.create(connection)
        return True

    @contextmanager
    def _translated(self) -> Iterator[None]:
        callers_own = sys.exception()
        try:
            yield
        except Exception as error:
            # Ctrl-C can leave the driver in mid-statement, so that its rollback fails in turn.
            earlier = error.__context__
            while earlier is not None and earlier is not callers_own:
                if isinstance(earlier, KeyboardInterrupt):
                    raise earlier from None
                earlier = earlier.__context__
            # eventsourcing wraps SQLAlchemy's errors, as SQLAlchemy wraps the driver's.
            cause = error.__cause__ if isinstance(error, PersistenceError) else error
            if not isinstance(cause, DBAPIError):
                raise
            raise self._explain(cause.orig or cause) from None

    def _no_ledger(self, tables: set[str]) -> LedgerError:
        return NotFoundError(
            f"There is no ledger at {self.name}. Name yours with --db or INDEX_LEDGER_DB, or "
            "start one with `index-ledger create FILE.toml`."
        )

    def _may_create_tables(self, connection: Connection) -> bool:
        return True

    def _may_use(self, connection: Connection, tables: Collection[str], writes: bool) -> bool:
        return True

    def _commit(self, connection: Connection) -> None:
        connection.commit()

    def faults(self, connection: Connection) -> list[str]:
        """What the database itself finds wrong with its pages and indexes."""
        return []

    @abstractmethod
    def login(self, connection: Connection) -> str: ...

    @abstractmethod
    def _connect(self, writes: bool, creates: bool) -> AbstractContextManager[Connection]: ...

    @abstractmethod
    def _begin_reading(self, connection: Connection) -> None: ...

    @abstractmethod
    def _begin_writing(self, connection: Connection, creates: bool, waits: bool) -> None: ...

    @abstractmethod
    def _tables(self, connection: Connection) -> set[str]: ...

    @abstractmethod
    def _triggers(self) -> list[str]: ...

    @abstractmethod
    def _explain(self, error: BaseException) -> LedgerError: ...
