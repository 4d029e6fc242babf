"""Leaves out the rows that are not the table: empty ones, notes, totals and the unwanted."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ledger.readers.cells import Cells
from ledger.readers.dates import begins_with_date, is_date, readings
from ledger.readers.grid import Grid
from ledger.readers.layout import columns_called, find_column
from ledger.readers.names import header_key
from ledger.readers.numbers import is_figure
from ledger.readers.problems import FAILED, Mask

_LONGEST_FOOTER = 200
_BELOW_A_TOTAL = 4
_TOTAL = re.compile(
    r"(?i:\b(sub)?totals?\b|^(summe|gesamt|totale|totaal)\b)|^(Sum|Average|Count)\b"
)
_MARKED_NOTE = re.compile(
    r"[#*©]\s|[^\w\s]{3,}$|(?i:(sources?|notes?|disclaimer|copyright|generated|exported)[ :])"
)
_PROSE = re.compile(r".*(\s[a-z]|: )|\S+(\s\S+){3}")


def without_empty_rows(grid: Grid) -> Grid:
    return grid.without(_rows_reading(grid, [""] * len(grid.columns)), "empty")


def without_repeated_headers(grid: Grid) -> Grid:
    """Files that were joined end to end have their header more than once."""
    if len(grid.columns) < 2 or not any(grid.headers):
        return grid
    return grid.without(_rows_reading(grid, grid.headers), "repeated headers")


def without_footer(grid: Grid, date: int | None, security: int | None) -> Grid:
    """Notes and totals go only from the end. Anywhere else they are bad rows."""
    if grid.reading["format"] not in ("csv", "workbook"):
        return grid
    start = len(grid)
    for row in reversed(range(len(grid))[-_LONGEST_FOOTER:]):
        cells = grid.row(row)
        if start - row > _BELOW_A_TOTAL or (date is not None and any(readings(cells[date])[:2])):
            break
        if start == row + 1 and _is_note(grid, row, date, security):
            start = row
        elif row and _is_total(cells, grid.row(row - 1), security):
            # Summary lines may follow a total. They fill fewer cells than a row of the table.
            usual = _filled(grid.row(row - 1))
            if any(_filled(grid.row(below)) >= usual for below in range(row + 1, start)):
                break
            start = row
    footer = np.zeros(len(grid), dtype=bool)
    footer[start:] = True
    return grid.without(footer, "notes and totals")


def where(grid: Grid, wanted: Mapping[str, str | Sequence[str]]) -> Grid:
    for key, values in wanted.items():
        leaves_out = key.endswith("!") and key not in grid.headers
        header = key[:-1].strip() if leaves_out else key
        cells = grid.columns[find_column(grid, header, "--where")]
        listed = [values] if isinstance(values, str) else values
        matches = np.zeros(len(grid), dtype=bool)
        for value in listed:
            matches |= _matching(cells, value.strip())
        grid = grid.without(
            matches if leaves_out else ~matches, f"--where {key}={'|'.join(listed)}"
        )
    return grid


def _matching(cells: Cells, value: str) -> Mask:
    """The cells that have a value, or failing that, those that have it in another letter case."""
    codes, written = cells.distinct
    texts = [text.removeprefix(FAILED) for text in written]
    matches = np.array([text == value for text in texts], dtype=bool)
    if not matches.any():
        matches = np.array([text.casefold() == value.casefold() for text in texts], dtype=bool)
    return matches[codes]


def ignoring(grid: Grid, headers: Sequence[str]) -> Grid:
    columns = frozenset(column for header in headers for column in _named(grid, header))
    return replace(grid, ignored=columns) if columns else grid


def is_there(grid: Grid, header: str) -> bool:
    """Whether `--ignore` finds a column of this name, or a row that describes the columns."""
    return bool(_named(grid, header)) or header_key(header) in grid.caption_labels


def _named(grid: Grid, header: str) -> list[int]:
    owned = [column for column, owner in enumerate(grid.owners) if owner and owner == header]
    return owned or columns_called(grid, header)


def _rows_reading(grid: Grid, texts: list[str]) -> Mask:
    """The rows whose every cell is the given text."""
    matches = np.zeros(len(grid), dtype=bool)
    if not grid.columns:
        return ~matches
    rows = np.flatnonzero(grid.columns[0].equal(texts[0]))
    for cells, text in zip(grid.columns[1:], texts[1:], strict=True):
        if len(rows):
            rows = rows[cells.take(rows).equal(text)]
    matches[rows] = True
    return matches


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_total(cells: list[str], above: list[str], security: int | None) -> bool:
    label, *rest = [cell for cell in cells if cell] or [""]
    # TOTAL is also a ticker, in a row that looks like any other.
    ticker = label.isupper() and cells.index(label) == security
    if ticker and (not rest or _filled(cells) >= _filled(above)):
        return False
    return bool(_TOTAL.search(label)) and all(map(_is_figure, rest))


def _is_figure(cell: str) -> bool:
    return cell == "-" or cell.startswith(FAILED) or (is_figure(cell) and not is_date(cell))


def _is_note(grid: Grid, row: int, date: int | None, security: int | None) -> bool:
    cells = grid.row(row)
    first = next(filter(None, cells), "")
    column = cells.index(first)
    alone = _filled(cells) == 1
    if first.startswith(FAILED):
        return False
    if column == date:
        if alone:
            return bool(re.search(r"[^\W\d]{2}|^\W+$", first)) and not begins_with_date(first)
        return bool(_PROSE.match(first)) and not any(map(_is_figure, cells))
    if security is not None and column != security and cells[security]:
        return False
    if _MARKED_NOTE.match(first):
        return True
    # In a bare list, only a gap above tells a note from a name like Bank of America.
    apart = len(cells) > 1 or (row > 0 and grid.lines[row] > grid.lines[row - 1] + 1)
    return alone and apart and bool(_PROSE.match(first))
