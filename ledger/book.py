"""The public `Ledger` class."""

from ledger.api.auditing import Auditing
from ledger.api.calculating import Calculating
from ledger.api.publishing import Publishing
from ledger.construction.api import Constructing


class Ledger(Calculating, Publishing, Auditing, Constructing):
    """A ledger of indices, in an SQLite file or a PostgreSQL database.

    Each command of `index-ledger` is a method of the same name, and one transaction. A refusal
    is a `LedgerError` and records nothing. What deserves a look is a `LedgerWarning`.

    >>> with Ledger("index-ledger.db") as book:
    ...     book.create("index.toml")
    ...     book.record("WORLD", "data/")
    ...     book.levels("WORLD", known_at="2024-03-01T18:00Z")
    """
