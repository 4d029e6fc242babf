"""A ledger in a PostgreSQL database."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, NullPool, create_engine, event, inspect
from sqlalchemy.exc import DBAPIError

from domain.errors import InputError, LedgerError, StoreError
from ledger.store import grants, libpq
from ledger.store.application import DISPOSABLE
from ledger.store.database import APPEND_ONLY, LOCK_WAIT_SECONDS, Database
from projections.tables import events

_WRITE_LOCK = 0x1D3C1ED6
_CONNECT_SECONDS = "10"

_CHECK_SERVER = "Check that the server is up and that the address, role and password are right."
_REMEDIES = {
    "22P05": "The database's encoding lacks a character. Keep the ledger in a UTF8 database.",
    "25006": "This server or role only reads. Commands that write need the primary and a grant.",
    "25P03": "Raise the role's idle_in_transaction_session_timeout: a replay pauses between reads.",
    "2BP01": "Drop the view or the key that rests on it, and run the command again.",
    "3F000": "Create the schema, and grant this role the right to use it.",
    "42501": "This role lacks a grant that the command needs. Ask the ledger's owner.",
    "42703": "These tables are not a ledger's. Give the ledger a database or a schema of its own.",
    "53100": "The server's disk is full. Free some space and run the command again.",
    "55P03": "Another command has held the write lock too long. Let it finish.",
    "57014": "The server cancelled a statement. Check the role's statement_timeout.",
    "57P01": "The server is shutting down. Run the command again when it is back.",
}
"""By SQLSTATE."""

_POOLER_REMEDIES = {
    "unsupported startup parameter": (
        "A pooler does not pass that on. Leave it out of the address and set it on the role, as "
        "with ALTER ROLE NAME SET search_path = SCHEMA."
    ),
    "statement pooling mode": "A command is one transaction. Set pool_mode to transaction.",
}
"""By words of the message, since PgBouncer gives every refusal the same SQLSTATE."""

for _table in DISPOSABLE:
    event.listen(_table, "after_create", grants.share)


class Postgres(Database):
    """Each transaction has its own connection, so none is stale after a restart or a fork."""

    def __init__(self, address: str) -> None:
        self.address = address
        given = libpq.parameters_of(address)
        self.name = libpq.name_of(given)
        self._parameters = {
            "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", _CONNECT_SECONDS),
            "fallback_application_name": "index-ledger",
            **given,
            # In any other client encoding, psycopg would refuse some text or return it as bytes.
            "client_encoding": "utf8",
        }
        self._driver = libpq.driver()
        self.engine = create_engine(
            "postgresql+psycopg://", creator=self._open, poolclass=NullPool, use_native_hstore=False
        )

    def _open(self) -> Any:
        settings = self._driver.conninfo.make_conninfo(**self._parameters)
        # A prepared statement outlives its transaction, and a pooler would hand it to another.
        return self._driver.connect(settings, prepare_threshold=None)

    def login(self, connection: Connection) -> str:
        return str(connection.exec_driver_sql("SELECT session_user").scalar())

    @contextmanager
    def _connect(self, writes: bool, creates: bool) -> Iterator[Connection]:
        # A writer must see what was committed while it waited for the lock.
        level = "READ COMMITTED" if writes else "REPEATABLE READ"
        with self.engine.connect().execution_options(isolation_level=level) as connection:
            try:
                yield connection
            except BaseException:
                # Hanging up also rolls back, and frees the lock even if the driver is stuck.
                connection.invalidate()
                raise

    def _begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")

    def _begin_writing(self, connection: Connection, creates: bool, waits: bool) -> None:
        patience = f"{LOCK_WAIT_SECONDS}s" if waits else "10ms"
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{patience}'")
        # Every other value waits for the disk already, and some for a standby too.
        connection.exec_driver_sql(
            "SELECT set_config('synchronous_commit', 'on', true) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )
        # Locking the table would need the right to update it, which no role should have.
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")

    def _tables(self, connection: Connection) -> set[str]:
        return set(inspect(connection).get_table_names())

    def _may_create_tables(self, connection: Connection) -> bool:
        return grants.may_create(connection)

    def _may_use(self, connection: Connection, tables: Collection[str], writes: bool) -> bool:
        return grants.may_use(connection, tables, writes)

    def _triggers(self) -> list[str]:
        return [
            "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
            f"$$ BEGIN RAISE EXCEPTION '{APPEND_ONLY}'; END $$",
            f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {events.name} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()",
        ]

    def _commit(self, connection: Connection) -> None:
        try:
            connection.commit()
        except DBAPIError as error:
            if not error.connection_invalidated:
                raise
            raise StoreError(
                f"The connection to {self.name} broke while the command was being committed. It "
                "is recorded whole or not at all: look at `log` before you run it again.",
                outcome_known=False,
            ) from None

    def _explain(self, error: BaseException) -> LedgerError:
        """The driver's messages name the host and the role, and never the password."""
        cause = " ".join(str(error).split("\n")[0].split()).rstrip(".")
        if "NUL (0x00)" in cause:
            return InputError("A name holds a NUL character, which no name may. Leave it out.")
        remedy = _REMEDIES.get(getattr(error, "sqlstate", ""), _CHECK_SERVER)
        for words, for_a_pooler in _POOLER_REMEDIES.items():
            if words in cause:
                remedy = for_a_pooler
        return StoreError(f"{self.name}: {cause}. {remedy}")
