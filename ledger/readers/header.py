"""Finds the header among the first rows of a file or sheet."""

from collections.abc import Sequence
from typing import NamedTuple

from ledger.readers.cells import SPACES
from ledger.readers.dates import begins_with_date
from ledger.readers.names import KNOWN, NAMES, header_key
from ledger.readers.table import ReadOptions

SEARCHED_ROWS = 100

_KEYS = {"security", "ticker", "symbol", *NAMES["ex_date"]}


class Header(NamedTuple):
    first: int
    """How many rows lie above it."""
    end: int
    """The first row below it."""
    names: list[str]
    owners: list[str]
    known: int
    """How many of its names are recognised."""


class _Candidate(NamedTuple):
    row: int
    cells: list[str]
    keys: set[str]
    known: int
    filled: int


def find_header(rows: Sequence[Sequence[str]], options: ReadOptions) -> Header | None:
    """The row with the most known names; among equals the fullest, and then the first."""
    known = KNOWN | {header_key(header) for header in (*options.column.values(), *options.where)}
    best: _Candidate | None = None
    above: list[str] = []
    for number, row in enumerate(rows[:SEARCHED_ROWS]):
        cells = [cell.strip(SPACES) for cell in row]
        if _stacked([above, cells]):
            return _stacked_header([above, cells], rows[number + 1 : number + 2], number - 1)
        above, filled = cells, [cell for cell in cells if cell]
        if any(map(begins_with_date, filled[:3])):
            # The table has begun, unless this is a title such as `Date,2024-01-31`.
            if best and best.known and min(best.filled, len(filled)) > 2:
                break
        elif filled:
            keys = set(map(header_key, filled))
            candidate = _Candidate(number, cells, keys, len(keys & known), len(filled))
            best = candidate if best is None or _beats(candidate, best) else best
    return best and Header(best.row, best.row + 1, best.cells, [], best.known)


def _beats(later: _Candidate, best: _Candidate) -> bool:
    # A title like `Prices` is no match for the identifiers over an unnamed column of dates.
    if best.filled == 1 and later.filled > 1 and not later.cells[0]:
        return not best.keys & _KEYS
    # The ticker ID in the sector Other is a row of the table, for all its known names.
    if best.keys & _KEYS and later.filled <= best.filled and not later.keys & _KEYS - best.keys:
        return False
    return (later.known, later.filled) > (best.known, best.filled)


def _stacked(rows: list[list[str]]) -> bool:
    """yfinance writes a row of fields and a row of tickers, in either order."""
    if len(rows[0]) != len(rows[1]) or len(rows[0]) < 2:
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
