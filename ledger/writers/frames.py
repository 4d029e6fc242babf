"""Writes a frame as a table, CSV, JSON, xlsx or Parquet."""

import csv
import io
import json
import re
import shutil
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic_core import to_json

from domain.errors import InputError
from ledger.writers import long_tables
from ledger.writers.aligned import Percentage, aligned_text
from ledger.writers.files import write_file
from ledger.writers.terminal import emit
from ledger.writers.values import Columns, exact_text, flattened, json_ready, plain_columns
from ledger.writers.workbook import workbook_bytes

_SUFFIXES = (".csv", ".json", ".xlsx", ".parquet")
_LONGEST_ON_SCREEN = 60
_FIRST_ROWS = 5
_LAST_ROWS = 25
_HISTORIES = ("date", "time", "position")
"""A table that starts with one of these columns may be shortened on screen."""
_JSON = json.JSONEncoder(ensure_ascii=False)
_SPELT_OTHERWISE = re.compile(r"[eIN]|[\[,-]0\.0000")
"""What is not finite, and the numbers that Python writes with an exponent."""
_FORMULA = re.compile(r"(?!-[0-9]+(\.[0-9]+)?$)\s*'*[=+\-@]")


def write_frame(
    frame: pd.DataFrame,
    *,
    format: str | None,
    output: Path | None,
    decimals: Mapping[str, int] | None = None,
    percentages: Collection[str] = (),
) -> None:
    """Write to `output` as its suffix says, or else to standard output as `format` says.

    A table for people shows the fractions of the columns `percentages` in per cent.
    """
    if output is not None:
        write_file(output, _parts(frame, decimals, _format_of(output)))
    elif format in (None, "table"):
        _show(flattened(frame), decimals, percentages)
    elif format == "csv":
        for lines in _csv_lines(frame, decimals):
            emit(lines, data=True)
    elif format == "json":
        emit(_json(plain_columns(frame, decimals)), data=True)
    else:
        raise InputError(f"--format {format!r} is not known. Use table, csv or json.")


def csv_text(frame: pd.DataFrame, decimals: Mapping[str, int] | None = None) -> str:
    return _csv(plain_columns(frame, decimals))


def csv_records(frame: pd.DataFrame) -> list[str]:
    """The header and then each row, for a caller that shares the rows out among files."""
    return _csv_records(plain_columns(frame, None))


def write_json(value: Mapping[str, Any], output: Path | None) -> None:
    """Write one object. In a file of another format than JSON, it is one row."""
    if output is None:
        emit(_json_object(value), data=True)
    else:
        write_file(output, object_bytes(value, _format_of(output)))


def frame_bytes(frame: pd.DataFrame, format: str) -> bytes:
    """What a file of the frame holds, in the format csv, json, xlsx or parquet."""
    return b"".join(_parts(frame, None, format))


def object_bytes(value: Mapping[str, Any], format: str) -> bytes:
    """The same for one object."""
    if format == "json":
        return _utf8(_json_object(value))
    return _encoded({name: [each] for name, each in json_ready(value).items()}, format)


def _format_of(output: Path) -> str:
    if output.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"{output}: the suffix chooses the format. End the name with {', '.join(_SUFFIXES)}."
        )
    return output.suffix.lower()[1:]


def _parts(frame: pd.DataFrame, decimals: Mapping[str, int] | None, format: str) -> Iterable[bytes]:
    """The bytes of a file, in parts, so that a long one need not be held whole."""
    if format == "csv":
        return map(_utf8, _csv_lines(frame, decimals))
    if format == "parquet" and not decimals and long_tables.is_long(flat := flattened(frame)):
        return [_parquet_bytes(long_tables.arrow_table(flat))]
    return [_encoded(plain_columns(frame, decimals), format)]


def _csv_lines(frame: pd.DataFrame, decimals: Mapping[str, int] | None) -> Iterator[str]:
    if decimals or not long_tables.is_long(flat := flattened(frame)):
        yield csv_text(frame, decimals)
        return
    yield csv_text(flat.iloc[:0])
    yield from long_tables.csv_rows(flat, _csv_fields)


def _csv_fields(values: list[Any]) -> list[str]:
    """Each value as it stands beside others. On a line alone, an empty one would be quoted."""
    lines = _csv_records({"value": values, "beside": [None] * len(values)})
    return [line.removesuffix(",\n") for line in lines[1:]]


def _encoded(columns: Columns, format: str) -> bytes:
    encoders: dict[str, Callable[[Columns], bytes]] = {
        "csv": lambda columns: _utf8(_csv(columns)),
        "json": lambda columns: _utf8(_json(columns)),
        "xlsx": workbook_bytes,
        "parquet": _parquet,
    }
    return encoders[format](columns)


def _utf8(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _show(
    frame: pd.DataFrame, decimals: Mapping[str, int] | None, percentages: Collection[str]
) -> None:
    on_screen = sys.stdout.isatty()
    count = len(frame)
    shortened = on_screen and count > _LONGEST_ON_SCREEN and frame.columns[0] in _HISTORIES
    if shortened:
        frame = pd.concat([frame.head(_FIRST_ROWS), frame.tail(_LAST_ROWS)])
    columns = plain_columns(frame, decimals)
    for name in columns.keys() & percentages:
        columns[name] = [None if each is None else Percentage(each) for each in columns[name]]
    if shortened:
        columns = {n: [*v[:_FIRST_ROWS], None, *v[-_LAST_ROWS:]] for n, v in columns.items()}
        next(iter(columns.values()))[_FIRST_ROWS] = "..."
    emit(aligned_text(columns, shutil.get_terminal_size().columns if on_screen else None))
    if shortened:
        print(
            f"{_FIRST_ROWS + _LAST_ROWS} of {count:,} rows. "
            "For all of them, pipe the output or use --format csv.",
            file=sys.stderr,
        )


def _csv(columns: Columns) -> str:
    return "".join(_csv_records(columns))


def _csv_records(columns: Columns) -> list[str]:
    # The csv module quotes only the line breaks that its own terminator has.
    text = io.StringIO()
    lines = []
    writer = csv.writer(text, lineterminator="\r\n")
    for row in (columns, *zip(*columns.values(), strict=True)):
        writer.writerow(map(_csv_cell, row))
        lines.append(text.getvalue()[:-2] + "\n")
        text.seek(0)
        text.truncate()
    return lines


def _csv_cell(value: Any) -> str:
    """An apostrophe stops a spreadsheet running text as a formula. The reader takes it off."""
    if isinstance(value, str) and _FORMULA.match(value):
        return "'" + value
    return exact_text(value)


def _json(columns: Columns) -> str:
    rows = json_lines(columns)
    return "[\n  " + ",\n  ".join(rows) + "\n]\n" if rows else "[]\n"


def json_lines(columns: Columns) -> list[str]:
    """Each row as a JSON object. It works a column at a time, which is several times quicker."""
    names = (_json_text(name).replace("%", "%%") for name in columns)
    row = "{" + ", ".join(f"{name}: %s" for name in names) + "}"
    return [row % cells for cells in zip(*map(_json_cells, columns.values()), strict=True)]


def _json_cells(values: list[Any]) -> list[str]:
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {float}:
        # pydantic writes the same shortest digits as Python, in a tenth of the time.
        array = to_json(values).decode()
        if not _SPELT_OTHERWISE.search(array):
            return array[1:-1].split(",")
    if kinds == {date}:
        return to_json(values).decode()[1:-1].split(",")
    if kinds == {str}:
        return list(map(_json_text, values))
    return [_json_text(json_ready(value)) for value in values]


def _json_text(value: Any) -> str:
    return "null" if value is None else _JSON.encode(value)


def _json_object(value: Mapping[str, Any]) -> str:
    return json.dumps(json_ready(value), indent=2, ensure_ascii=False) + "\n"


def _parquet(columns: Columns) -> bytes:
    import pyarrow as pa

    def array(values: list[Any]) -> pa.Array:
        try:
            if not any(isinstance(value, Mapping) for value in values):
                return pa.array([float(v) if isinstance(v, Decimal) else v for v in values])
        except (pa.ArrowException, OverflowError):
            pass  # A column of mixed types is written as text.
        return pa.array([None if value is None else exact_text(value) for value in values])

    return _parquet_bytes(pa.table({name: array(values) for name, values in columns.items()}))


def _parquet_bytes(table: Any) -> bytes:
    import pyarrow.parquet

    buffer = io.BytesIO()
    pyarrow.parquet.write_table(table, buffer)
    return buffer.getvalue()
