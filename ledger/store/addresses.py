"""Which database an address names."""

import os
import re

from ledger.arguments import FilePath, path_of
from ledger.store.database import Database
from ledger.store.postgres import Postgres
from ledger.store.sqlite import SQLite

# A mistyped URL or a libpq string must not pass for a file's name, which messages would show.
_NO_FILE = re.compile(r"://|^\s*postgres[\w+]*:|password\s*=", re.IGNORECASE)


def database_at(target: FilePath) -> Database:
    address = os.fspath(target).removeprefix("sqlite:///")
    return Postgres(address) if _NO_FILE.search(address) else SQLite(path_of(address))
