"""The leaves of a ledger's tree: a line for each event, and one for each row that it publishes."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from domain.days import iso
from domain.events import LevelsPublished, LevelsRestated

_COLUMNS = ("index", "series", "day", "price_return", "gross_return", "net_return")
_WORDS = ("published", "restated", "withdrawn")
_NO_LEVEL = "-"
_NO_LEVELS = " ".join([_NO_LEVEL] * 3)
_ROWS_AT_ONCE = 256

_iso = lru_cache(maxsize=256)(iso)


def event_leaf(position: int, hash: str) -> bytes:
    return f"event {position} {hash}\n".encode()


def row_leaves(position: int, event: LevelsPublished, first_row: int = 0) -> Iterator[bytes]:
    """In stored order. They are made as they are asked for, since a proof needs only a few."""
    word = "restated" if isinstance(event, LevelsRestated) else "published"
    columns = [event.columns[name] for name in _COLUMNS]
    for start in range(first_row, len(columns[0]), _ROWS_AT_ONCE):
        some = [column[start : start + _ROWS_AT_ONCE].tolist() for column in columns]
        for index, series, day, price, gross, net in zip(*some, strict=True):
            levels = f"{price!r} {gross!r} {net!r}".replace("nan", _NO_LEVEL)
            said = "withdrawn" if levels == _NO_LEVELS else word
            code = event.indices[index]
            yield f"{said} {code} {series} {_iso(day)} {levels} {position}\n".encode()


@dataclass(frozen=True)
class PublishedRow:
    """What the leaf of a publication's row says."""

    status: str
    index: str
    series: str
    date: dt.date
    price_return: float | None
    gross_return: float | None
    net_return: float | None
    position: int

    @classmethod
    def in_leaf(cls, leaf: bytes) -> Self | None:
        """None for any other leaf. Only the code can hold a space, so it is read from both ends."""
        try:
            word, rest = leaf.decode().removesuffix("\n").split(" ", 1)
            code, series, day, *texts, position = rest.rsplit(" ", 6)
            price, gross, net = (None if each == _NO_LEVEL else float(each) for each in texts)
            row = cls(
                word, code, series, dt.date.fromisoformat(day), price, gross, net, int(position)
            )
        except ValueError:
            return None
        return row if word in _WORDS else None
