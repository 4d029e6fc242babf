"""DataFrames and Parquet files, whose columns already have names and types."""

import hashlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ledger.readers import limits
from ledger.readers.cells import Cells, cell_text, from_arrow, from_values
from ledger.readers.grid import Grid
from ledger.readers.names import NAMES, header_key

_BATCH_ROWS = 200_000


def read_frame(
    frame: pd.DataFrame, name: str, zone: str | None, first_row: int = 1, form: str = "DataFrame"
) -> Grid:
    limits.check_columns(name, frame.shape[1])
    headers, owners = _labels(frame.columns)
    columns = [_cells(series, zone) for _, series in frame.items()]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        label = cell_text(index.name)
        counts_rows = not label and index.dtype.kind in "iu"
        if not counts_rows and not (label and label in headers):
            headers.insert(0, label)
            columns.insert(0, _cells(index, zone))
            owners = ["", *owners] if owners else []
    lines = np.arange(first_row, first_row + len(frame))
    return Grid(name, headers, columns, lines, owners, reading={"format": form})


def read_parquet(data: bytes, name: str, zone: str | None) -> Grid:
    file = _parquet(pa.BufferReader(data), name)
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    stored = sum(group.total_byte_size for group in groups)
    # Parquet packs a repeated value into almost nothing, yet in memory each cell has a size.
    limits.check_size(name, max(stored, file.metadata.num_rows * file.metadata.num_columns * 8))
    return read_frame(_frame(file.read()), name, zone, form="parquet")


def parquet_batches(stream: IO[bytes], name: str, zone: str | None) -> Iterator[Grid]:
    row = 1
    for batch in _parquet(stream, name).iter_batches(_BATCH_ROWS):
        yield read_frame(_frame(batch), name, zone, row, "parquet")
        row += len(batch)


def digest(grid: Grid) -> str:
    """A SHA-256 of the cells, for a table that never was a file."""
    total = hashlib.sha256(repr((grid.headers, grid.owners)).encode())
    for cells in grid.columns:
        codes, texts = Cells(cells.text).distinct
        total.update(repr(texts).encode())
        total.update(codes.astype("<i4").tobytes())
        total.update(b"" if cells.typed is None else cells.typed.tobytes())
    return total.hexdigest()


def _parquet(source: object, name: str) -> Any:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(source)
    limits.check_columns(name, file.metadata.num_columns)
    return file


def _frame(table: pa.Table | pa.RecordBatch) -> pd.DataFrame:
    """By way of pandas, which restores the index and the stacked headers that it saved."""
    table.validate(full=True)
    frame: pd.DataFrame = table.to_pandas(date_as_object=False, integer_object_nulls=True)
    return frame


def _labels(columns: "pd.Index[Any]") -> tuple[list[str], list[str]]:
    """The headers, and their securities where the columns have two levels as in yfinance."""
    levels = [
        [cell_text(label).strip() for label in columns.get_level_values(level)]
        for level in range(columns.nlevels)
    ]
    if len(levels) != 2:
        return [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)], []
    if any(header_key(label) in NAMES["close"] for label in levels[1]):
        levels.reverse()
    pairs = [(n, o) if n else (o, "") for n, o in zip(*levels, strict=True)]
    return [name for name, _ in pairs], [owner for _, owner in pairs]


def _cells(values: "pd.Series[Any] | pd.Index[Any]", zone: str | None) -> Cells:
    if zone and isinstance(values.dtype, pd.DatetimeTZDtype):
        values = pd.DatetimeIndex(values).tz_convert(zone)
    if values.dtype == object or isinstance(values.dtype, pd.PeriodDtype):
        return from_values(values.tolist())
    try:
        return from_arrow(pa.chunked_array(pa.table([pa.array(values)], ["cells"])[0]))
    except (pa.ArrowException, TypeError):
        return from_values(values.tolist())
