"""Tables as xlsx workbooks."""

import io
import math
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from domain.errors import InputError
from ledger.writers.values import Columns, exact_text

_ROWS = 1_048_575
_COLUMNS = 16_384
_CHARACTERS = 32_767
_FIRST_DATE = date(1900, 3, 1)
"""Spreadsheets count earlier days wrongly, or not at all."""


class _Exact(float):
    """xlsxwriter prints 16 digits of a number, and some need 17 to read back the same."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def workbook_bytes(columns: Columns) -> bytes:
    import xlsxwriter

    _check_size(columns)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        bold = book.add_format({"bold": True})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        for column, (name, values) in enumerate(columns.items()):
            widest = max(len(exact_text(value)) for value in [name, *values[:200]])
            sheet.set_column(column, column, min(widest + 2, 60))
            sheet.write_string(0, column, name, bold)
            for row, value in enumerate(values, 1):
                _write(sheet, row, column, value, day)
    return buffer.getvalue()


def _write(sheet: Any, row: int, column: int, value: Any, day: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float | Decimal) and math.isfinite(value):
        sheet.write_number(row, column, _Exact(value))
    elif isinstance(value, date) and not isinstance(value, datetime) and value >= _FIRST_DATE:
        sheet.write_datetime(row, column, value, day)
    elif value is not None:
        # Never `write`, which would make a formula of text that begins with `=`.
        sheet.write_string(row, column, exact_text(value))


def _check_size(columns: Columns) -> None:
    if (
        len(columns) > _COLUMNS
        or any(len(values) > _ROWS for values in columns.values())
        or any(isinstance(v, str) and len(v) > _CHARACTERS for c in columns.values() for v in c)
    ):
        raise InputError(
            f"A sheet holds {_ROWS:,} rows, {_COLUMNS:,} columns and {_CHARACTERS:,} characters "
            "a cell, and this table is larger. Write it as .csv or .parquet."
        )
