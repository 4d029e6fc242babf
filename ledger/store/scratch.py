"""Read models in a temporary database, for a replay that must not trust the saved ones."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, NullPool, create_engine, event
from sqlalchemy.engine import ExceptionContext

from domain.errors import StoreError
from projections.tables import read_models


def _blame_the_temporary_folder(context: ExceptionContext) -> None:
    """Otherwise its fault would be taken for one of the ledger's database."""
    if isinstance(context.original_exception, sqlite3.OperationalError):
        raise StoreError(
            f"The replay cannot keep its temporary file: {context.original_exception}. Free some "
            "space in the temporary folder, or name another in TMPDIR."
        )


@contextmanager
def scratch() -> Iterator[Connection]:
    """Empty read models in a temporary file."""
    engine = create_engine("sqlite://", creator=lambda: sqlite3.connect(""), poolclass=NullPool)
    event.listen(engine, "handle_error", _blame_the_temporary_folder)
    with engine.connect() as connection:
        # The driver begins only before a write, so a savepoint could be left outside.
        connection.exec_driver_sql("BEGIN")
        read_models.create_all(connection)
        yield connection
