"""The public `Ledger` class."""

from typing import Self

from domain.errors import InputError
from ledger.api.base import DEFAULT_FILE
from ledger.api.methods import Methods
from ledger.arguments import FilePath, path_of


class Ledger(Methods):
    """A ledger of indices, in an SQLite file or a PostgreSQL database.

    Each command of `index-ledger` is a method of the same name, and one transaction. A refusal
    is a `LedgerError` and records nothing. What deserves a look is a `LedgerWarning`.

    >>> with Ledger("index-ledger.db") as book:
    ...     book.create("index.toml")
    ...     book.record("WORLD", "data/")
    ...     book.levels("WORLD", known_at="2024-03-01T18:00Z")
    """

    @classmethod
    def demo(cls, folder: FilePath, *, world: bool = False) -> Self:
        """Write made-up files and a ledger of them, with two corrections, into a folder.

        With `world`, it is instead a made-up world on which every rulebook is back-tested.
        """
        from ledger.samples.demo import tell
        from ledger.samples.world_demo import build_world

        place = path_of(folder)
        for name in (
            DEFAULT_FILE,
            "index.toml",
            "data",
            "prices-resent.csv",
            "dividends-missed.csv",
        ):
            if (place / name).exists():
                raise InputError(f"{place / name} is in the way. Name a new folder for the demo.")
        book = cls(place / DEFAULT_FILE)
        (build_world if world else tell)(book, place)
        return book
