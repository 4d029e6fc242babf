"""Makes an ordinary table of a vendor's download, by what `vendors` knows of it."""

import re
from dataclasses import replace

import numpy as np

from ledger.readers.cells import Cells, coded, repeated
from ledger.readers.dates import is_date
from ledger.readers.grid import Grid
from ledger.readers.names import NAMES, header_key
from ledger.readers.vendors import DOWNLOADS, Download


def download_in(grid: Grid) -> Download | None:
    keys = set(map(header_key, grid.headers))
    for download in DOWNLOADS:
        patterns = map(re.compile, download.headers.split())
        if all(any(map(pattern.fullmatch, keys)) for pattern in patterns):
            return download
    return None


def as_ordinary(grid: Grid, download: Download) -> Grid:
    aliases = {
        column: header_key(name)
        for name, pattern in download.fields.items()
        for column, key in grid.keys.items()
        if re.fullmatch(pattern, key)
    }
    grid = replace(grid, aliases=aliases, reading=grid.reading | {"vendor": download.vendor})
    if download.spare_identifier:
        grid = _with_identifiers(grid, download.spare_identifier)
    if download.signed_closes and (close := grid.column_of(NAMES["close"])) is not None:
        grid = grid.with_column(close, _unsigned(grid.columns[close]))
    if download.dated_by_title and grid.titles and (day := _date_in(grid.titles[0])):
        # It goes first, since a cell beyond the last header is the sign of a broken row.
        grid = replace(
            grid,
            headers=["date", *grid.headers],
            columns=[repeated(day, len(grid)), *grid.columns],
            aliases={column + 1: key for column, key in grid.aliases.items()},
            ignored=frozenset(column + 1 for column in grid.ignored),
        )
    return grid


def _with_identifiers(grid: Grid, spare_key: str) -> Grid:
    security = grid.column_of(NAMES["security"][:3])
    spare = grid.column_of([spare_key])
    if spare is None:
        return grid
    if security is None:
        return replace(grid, aliases=grid.aliases | {spare: "security"})
    codes, texts = grid.columns[security].distinct
    spare_codes, spare_texts = grid.columns[spare].distinct
    missing = grid.columns[security].equal("")
    chosen = np.where(missing, spare_codes + len(texts), codes)
    merged = coded(chosen, texts + spare_texts).take(np.arange(len(grid)))
    return grid.with_column(security, merged)


def _unsigned(cells: Cells) -> Cells:
    if cells.typed is not None:
        cells = replace(cells, typed=np.abs(cells.typed))
    return cells.replacing(r"^\s*[-\x{2212}]([\d.])", r"\1")


def _date_in(title: str) -> str | None:
    """The Czech National Bank's title is a date and a serial number: `16.01.2024 #11`."""
    day = title.partition("#")[0].strip()
    return day if is_date(day) else None
