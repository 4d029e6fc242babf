"""What the processes of one server share: its sessions, and the state of its `verify`."""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

_TABLE = "CREATE TABLE IF NOT EXISTS entries (name TEXT PRIMARY KEY, value TEXT, expires REAL)"
_WAIT_SECONDS = 600


class Entries:
    """JSON values by name, within one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def get(self, name: str) -> Any:
        """None if there is no such entry, or if it has expired."""
        query = "SELECT value FROM entries WHERE name = ? AND expires > ?"
        row = self._connection.execute(query, (name, time.time())).fetchone()
        return row and json.loads(row[0])

    def put(self, name: str, value: Any, seconds: float = float("inf")) -> None:
        now = time.time()
        self._connection.execute("DELETE FROM entries WHERE expires <= ?", (now,))
        self._connection.execute(
            "REPLACE INTO entries VALUES (?, ?, ?)", (name, json.dumps(value), now + seconds)
        )

    def remove(self, name: str) -> None:
        self._connection.execute("DELETE FROM entries WHERE name = ?", (name,))


class SharedFile:
    """A small SQLite file, since its lock works between processes on every system."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._connected() as connection:
            connection.execute(_TABLE)

    def get(self, name: str) -> Any:
        with self._connected() as connection:
            return Entries(connection).get(name)

    @contextmanager
    def locked(self) -> Iterator[Entries]:
        """No other thread or process changes an entry meanwhile."""
        with self._connected() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield Entries(connection)
            connection.execute("COMMIT")

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        opened = sqlite3.connect(self._path, timeout=_WAIT_SECONDS, isolation_level=None)
        with closing(opened) as connection:
            # Nothing here outlives the server, so nothing need wait for the disk.
            connection.execute("PRAGMA synchronous=OFF")
            yield connection
