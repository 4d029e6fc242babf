"""A ledger in a PostgreSQL database."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import URL, Connection, NullPool, create_engine, inspect, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from domain.errors import InputError, LedgerError, StoreError
from ledger.store.database import APPEND_ONLY, LOCK_WAIT_SECONDS, Database
from projections.tables import events

_WRITE_LOCK = 0x1D3C1ED6
_CONNECT_SECONDS = "10"
_SECRET = re.compile("pass|secret|pwd", re.IGNORECASE)

_CHECK_SERVER = "Check that the server is up and that the address, role and password are right."
_REMEDIES = {
    "22P05": "The database's encoding lacks a character. Keep the ledger in a UTF8 database.",
    "25006": "This server or role only reads. Commands that write need the primary and a grant.",
    "3F000": "Create the schema, and grant this role the right to use it.",
    "42501": "This role lacks a grant that the command needs. Ask the ledger's owner.",
    "42703": "These tables are not a ledger's. Give the ledger a database or a schema of its own.",
    "53100": "The server's disk is full. Free some space and run the command again.",
    "55P03": "Another command has held the write lock too long. Let it finish.",
    "57014": "The server cancelled a statement. Check the role's statement_timeout.",
    "57P01": "The server is shutting down. Run the command again when it is back.",
}
"""By SQLSTATE."""


def _parsed(address: str) -> URL:
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        url = None
    # With an @ that was not escaped, part of the password would be taken for the host.
    ambiguous = re.search("(@|password=).*@", address, re.DOTALL)
    if url is None or ambiguous or not url.drivername.startswith("postgres"):
        raise InputError(
            "The ledger's address is neither a file nor a PostgreSQL URL. Write it as "
            "postgresql://user:password@host/database, with any @ in the password as %40."
        )
    return url


class Postgres(Database):
    """Each transaction has its own connection, so none is stale after a restart or a fork."""

    def __init__(self, address: str) -> None:
        self.address, url = address, _parsed(address)
        shown = url.difference_update_query([key for key in url.query if _SECRET.search(key)])
        self.name = shown.render_as_string(hide_password=True).replace("%2F", "/")
        patience = {"connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", _CONNECT_SECONDS)}
        query = {**patience, "application_name": "index-ledger", **url.query}
        # In any other client encoding, psycopg would refuse some text or return it as bytes.
        url = url.set(drivername="postgresql+psycopg", query=query | {"client_encoding": "utf8"})
        try:
            self.engine = create_engine(url, poolclass=NullPool, use_native_hstore=False)
        except ArgumentError:
            raise InputError(f"{self.name}: write each host and port as host:5432.") from None
        except ImportError:
            raise StoreError(
                "PostgreSQL needs a driver. Install index-ledger with its extra `postgres`: in its "
                "folder, run `pip install '.[postgres]'`."
            ) from None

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

    def _begin_writing(self, connection: Connection, creates: bool) -> None:
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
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
        query = "SELECT has_schema_privilege(current_schema(), 'CREATE')"
        return bool(connection.exec_driver_sql(query).scalar())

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
        return StoreError(f"{self.name}: {cause}. {remedy}")
