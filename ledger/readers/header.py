"""Finds the header among the first rows of a file or sheet."""

from collections.abc import Sequence
from typing import NamedTuple

from ledger.readers.cells import SPACES
from ledger.readers.dates import is_date
from ledger.readers.names import KNOWN, NAMES, header_key
from ledger.readers.table import ReadOptions

SEARCHED_ROWS = 100


class Header(NamedTuple):
    first: int
    """How many rows lie above it."""
    end: int
    """The first row below it."""
    names: list[str]
    owners: list[str]
    known: int
    """How many of its names are recognised."""


def find_header(rows: Sequence[Sequence[str]], options: ReadOptions) -> Header | None:
    """The row with the most known names; among equals the fullest, and then the first."""
    named = {header_key(header) for header in (*options.column.values(), *options.where)}
    best, first = (0, 0), None
    trimmed: list[list[str]] = []
    for number, row in enumerate(rows[:SEARCHED_ROWS]):
        trimmed.append([cell.strip(SPACES) for cell in row])
        filled = [cell for cell in trimmed[-1] if cell]
        if any(map(is_date, filled[:3])):
            # The table has begun, unless this is a title such as `Date,2024-01-31`.
            if first is not None and len(filled) > 2 and best[1] > 2:
                break
            continue
        keys = {header_key(cell) for cell in filled}
        rank = (len(keys & KNOWN) + len(keys & named - KNOWN), len(filled))
        if _stacked(trimmed[-2:]):
            return _stacked_header(trimmed[-2:], rows[number + 1 : number + 2], number - 1)
        if _beats(rank, best):
            best, first = rank, number
    return None if first is None else Header(first, first + 1, trimmed[first], [], best[0])


def _beats(rank: tuple[int, int], best: tuple[int, int]) -> bool:
    # A title of one word, like `Prices`, is no match for a wide table's row of identifiers.
    return rank > best or (best[1] == 1 and rank[1] > 2)


def _stacked(rows: list[list[str]]) -> bool:
    """yfinance writes a row of fields and a row of tickers, in either order."""
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or len(rows[0]) < 2:
        return False
    labels = sorted(header_key(next(filter(None, row), "")) for row in rows)
    return labels == ["price", "ticker"]


def _stacked_header(pair: list[list[str]], below: Sequence[Sequence[str]], first: int) -> Header:
    label = next(column for column, cell in enumerate(pair[0]) if cell)
    names, owners = sorted(pair, key=lambda row: header_key(row[label]))
    names[label], owners[label] = "Date", ""
    third = [header_key(cell) for row in below for cell in row if cell.strip(SPACES)]
    rows = 3 if len(third) == 1 and third[0] in NAMES["date"] else 2
    return Header(first, first + rows, names, owners, len(names))
