"""What every command shares: the database, the actor, and the transaction."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Self

from domain.errors import InputError
from ledger.arguments import FilePath, Moment
from ledger.recording.guard import guard
from ledger.store.database import Database
from ledger.store.moments import position_at
from ledger.store.reading import Reading
from ledger.store.sqlite import login_name
from ledger.store.writing import Writing

DEFAULT_FILE = "index-ledger.db"


class Base:
    def __init__(self, db: FilePath | None = None, *, actor: str | None = None) -> None:
        """Name a ledger. Nothing is opened or created until a command needs it.

        `db` is a file or a PostgreSQL URL: by default INDEX_LEDGER_DB, else index-ledger.db.
        `actor` goes on every event: by default INDEX_LEDGER_ACTOR, else the login name.
        """
        self._database = Database.at(db or os.environ.get("INDEX_LEDGER_DB") or DEFAULT_FILE)
        self._actor = (actor or os.environ.get("INDEX_LEDGER_ACTOR") or login_name()).strip()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._database.name!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the use of the ledger. Each command has closed its own connection already."""

    @contextmanager
    def _reading(self, known_at: Moment | None = None) -> Iterator[Reading]:
        with self._database.reading() as (connection, has_read_models):
            reading = Reading(connection, has_read_models)
            if known_at is not None:
                reading = reading.at(position_at(connection, reading.head, known_at))
            yield reading

    @contextmanager
    def _writing(
        self, creates: bool = False, dry_run: bool = False, guarded: bool = True
    ) -> Iterator[Writing]:
        """Only a command that itself holds the published figures to the replay goes unguarded."""
        if not self._actor or not self._actor.isprintable():
            raise InputError(f"The actor is {self._actor!r}. Give a printable name with --actor.")
        with self._database.writing(creates) as connection:
            writing = Writing(connection, self._actor, self._database.login(connection))
            with writing.trial() if dry_run else nullcontext():
                yield writing
                if guarded:
                    guard(writing)
                writing.take_snapshots()
