"""The sheets of xlsx, xls and ods workbooks."""

import io
from typing import Any

import numpy as np

from domain.errors import InputError
from ledger.readers.archives import checked_archive
from ledger.readers.cells import cell_text, from_values
from ledger.readers.grid import Grid
from ledger.readers.header import SEARCHED_ROWS, find_header
from ledger.readers.kind import kind_by_name
from ledger.readers.names import KNOWN, folded, header_key
from ledger.readers.problems import FAILED
from ledger.readers.table import ReadOptions

Rows = list[list[Any]]

ZIPPED = b"PK\x03\x04"
XLS = b"\xd0\xcf\x11\xe0"


def read_workbook(data: bytes, name: str, options: ReadOptions) -> list[Grid]:
    """The sheet asked for, or else every sheet named after a kind, or else the only table."""
    if data.startswith(ZIPPED):
        data = checked_archive(data, name)
    sheets = _sheets(data, name, options.sheet)
    grids = [grid for each in sheets.items() if (grid := _grid(name, *each, options))]
    if not grids:
        raise InputError(f"{name}: is empty or has no header. Put the columns' names in a row.")
    tables = [grid for grid in grids if _is_table(grid)] or grids
    if options.kind:
        tables = [g for g in tables if kind_by_name(g.sheet or "") == options.kind] or tables
    if len(tables) > 1 and not all(kind_by_name(grid.sheet or "") for grid in tables):
        titles = ", ".join(repr(grid.sheet) for grid in tables)
        raise InputError(f"{name}: has several sheets ({titles}). Choose one with --sheet.")
    for grid in tables:
        if skipped := [each.sheet for each in grids if not any(each is t for t in tables)]:
            grid.reading["sheets_left_out"] = skipped
    return tables


def _is_table(grid: Grid) -> bool:
    known = any(header_key(header) in KNOWN for header in grid.headers)
    return bool(len(grid)) and (known or sum(map(bool, grid.headers)) > 2)


def _sheets(data: bytes, name: str, wanted: str | None) -> dict[str, Rows]:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names if wanted is None else [_chosen(book.sheet_names, wanted, name)]
        sheets: dict[str, Rows] = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in titles
        }
        # Calamine goes first: xlrd can loop on a damaged file that calamine refuses.
        if data.startswith(XLS):
            _show_xls_failures(data, sheets)
        return sheets
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine is no `Exception`.
        raise InputError(
            f"{name}: cannot be opened as a workbook ({error}). "
            "Save it again without a password, or as CSV."
        ) from None


def _show_xls_failures(data: bytes, sheets: dict[str, Rows]) -> None:
    """Put back the text of each cell like `#REF!`, which calamine reads as empty."""
    import xlrd

    how = {"logfile": io.StringIO(), "ragged_rows": True, "ignore_workbook_corruption": True}
    book = xlrd.open_workbook(file_contents=data, **how)
    for title in sheets.keys() & book.sheet_names():
        for row, cells in enumerate(book.sheet_by_name(title).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    sheets[title][row][column] = FAILED + xlrd.error_text_from_code[cell.value]


def _chosen(titles: list[str], wanted: str, name: str) -> str:
    matches = [title for title in titles if title == wanted]
    matches += [title for title in titles if folded(title) == folded(wanted)]
    matches += [title for number, title in enumerate(titles, 1) if str(number) == wanted]
    if not matches:
        raise InputError(f"{name}: has no sheet {wanted!r}. Give --sheet one of {titles}.")
    return matches[0]


def _grid(name: str, title: str, rows: Rows, options: ReadOptions) -> Grid | None:
    top = [[cell_text(value) for value in row] for row in rows[:SEARCHED_ROWS]]
    header = find_header(top, options)
    if header is None:
        return None
    body = rows[header.end :]
    return header.over(
        name,
        [from_values([row[column] for row in body]) for column in range(len(header.names))],
        np.arange(header.end, len(rows)) + 1,
        sheet=title,
        reading={"format": "workbook", "sheet": title},
    )
