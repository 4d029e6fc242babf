"""A ledger in a PostgreSQL database."""

from sqlalchemy import Connection, create_engine, inspect, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from domain.errors import InputError, LedgerError, StoreError
from ledger.store.database import APPEND_ONLY, LOCK_WAIT_SECONDS, Database
from projections.tables import events

_WRITE_LOCK = 0x1D3C1ED6


class Postgres(Database):
    def __init__(self, address: str) -> None:
        try:
            url = make_url(address)
        except (ArgumentError, ValueError):
            url = None
        # An @ left in the host is the tail of a password that was not escaped.
        if url is None or "@" in f"{url.host}{url.database}" or "postgres" not in url.drivername:
            raise InputError(
                "The ledger's address is neither a file nor a PostgreSQL URL. Write it as "
                "postgresql://user:password@host/database, with any @ in the password as %40."
            )
        self.address = address
        self._secrets = [str(each) for each in (url.password, url.query.get("password")) if each]
        self.name = url.difference_update_query(["password", "sslpassword"]).render_as_string()
        try:
            self.engine = create_engine(
                url.set(drivername="postgresql+psycopg"), pool_pre_ping=True
            )
        except ImportError:
            raise StoreError(
                "PostgreSQL needs a driver. Install it with `pip install 'index-ledger[postgres]'`."
            ) from None

    def login(self, connection: Connection) -> str:
        return str(connection.exec_driver_sql("SELECT session_user").scalar())

    def _connect(self, writes: bool, creates: bool) -> Connection:
        # A writer must see what was committed while it waited for the lock.
        level = "READ COMMITTED" if writes else "REPEATABLE READ"
        return self.engine.connect().execution_options(isolation_level=level)

    def _begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")

    def _begin_writing(self, connection: Connection, creates: bool) -> None:
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
        connection.exec_driver_sql("SET LOCAL synchronous_commit = on")
        # Locking the table would need the right to update it, which no role should have.
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")

    def _tables(self, connection: Connection) -> set[str]:
        return set(inspect(connection).get_table_names())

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
        cause = " ".join(str(error).split("\n")[0].split())
        for secret in self._secrets:
            cause = cause.replace(secret, "***")
        remedy = {
            "42501": "This role lacks a grant that the command needs.",
            "55P03": "Another command has held the write lock too long. Let it finish.",
            "53100": "Free some space on the server and run the command again.",
        }.get(getattr(error, "sqlstate", ""), "Check the server and run the command again.")
        return StoreError(f"{self.name}: {cause}. {remedy}")
