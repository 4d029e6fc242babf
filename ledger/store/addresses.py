"""Which database an address names."""

import os
import re
from pathlib import Path

from domain.errors import InputError
from domain.warning import warn
from ledger.arguments import FilePath, path_of
from ledger.store.database import Database
from ledger.store.postgres import Postgres
from ledger.store.sqlite import SQLite

# A mistyped URL or a password must not pass for a file's name, which messages would show.
_NO_FILE = re.compile(r"://|^\s*postgres[\w+]*:|password\s*=", re.IGNORECASE)

_LIBPQ_SETTING = re.compile(
    r"(^|[\s;'\"])(host|hostaddr|port|dbname|database|user|service|passfile|options|ssl\w+"
    r"|connect_timeout|application_name|target_session_attrs)\s*=",
    re.IGNORECASE,
)
_SQLITES_OWN = re.compile(r":memory:$|file:|$")
"""Names that SQLite takes for a database in memory, for a URI, or for a temporary file."""


def database_at(target: FilePath) -> Database:
    """A URL or a libpq connection string names a PostgreSQL database, and all else a file."""
    address = os.fspath(target).removeprefix("sqlite:///")
    if _NO_FILE.search(address):
        return Postgres(address)
    if "\0" in address:
        raise InputError("The ledger's address holds a NUL character. Leave it out.")
    path = path_of(address)
    if _LIBPQ_SETTING.search(address) and not _is_in_a_folder(path):
        if not os.path.lexists(path):
            return Postgres(address)
        warn(
            f"{address} reads like a PostgreSQL address, but there is a file of that name, and "
            "the ledger is that file. To move it to the server, `export` it, rename the file, "
            "and `restore`."
        )
    if _SQLITES_OWN.match(address) and not os.path.isfile(path):  # noqa: PTH113 - never raises
        raise InputError(
            f"The ledger's address is {os.fspath(target)!r}, but a ledger cannot be kept in memory "
            "or named by an SQLite URI. Give the path of a file, such as index-ledger.db."
        )
    return SQLite(path)


def _is_in_a_folder(path: Path) -> bool:
    """A folder may well be called `user=ann`."""
    return len(path.parts) > 1 and os.path.isdir(path.parts[0])  # noqa: PTH112 - never raises
