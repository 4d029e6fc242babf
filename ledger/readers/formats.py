"""Tells a file's format from its bytes, whatever the file is called."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers.expat import ExpatError

import pyarrow as pa

from domain.errors import InputError
from ledger.readers import limits
from ledger.readers.dataframes import read_parquet
from ledger.readers.decoding import to_utf8
from ledger.readers.delimited import read_delimited
from ledger.readers.grid import Grid
from ledger.readers.records import is_json, read_json
from ledger.readers.table import ReadOptions
from ledger.readers.workbooks import XLS, ZIPPED, read_workbook

GZIP = b"\x1f\x8b"
PARQUET = b"PAR1"
WORKBOOKS = (ZIPPED, XLS)

# What the libraries raise, between them, on bytes that are not what they claim to be.
_DAMAGE = (
    *(OSError, EOFError, ValueError, TypeError, LookupError, RuntimeError, OverflowError),
    *(zlib.error, zipfile.BadZipFile, pa.ArrowException, ExpatError),
)


def read_grids(data: bytes, name: str, options: ReadOptions) -> list[Grid]:
    with refusing_damage(name):
        if data.startswith(GZIP):
            data = _gunzip(data, name)
        if data.startswith(PARQUET):
            return [read_parquet(data, name, options.timezone)]
        if data.startswith(WORKBOOKS):
            return read_workbook(data, name, options)
        return [_read_text(data, name, options)]


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name}: is damaged, cut short or not a table ({str(error)[:200]!r}). "
            "Download or save it again."
        ) from None


def _read_text(data: bytes, name: str, options: ReadOptions) -> Grid:
    if re.match(rb"%PDF|(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)", data[:200], re.IGNORECASE):
        raise InputError(
            f"{name}: is a web page or a document, not a table. "
            "Download it again, or open it and save it as CSV."
        )
    text, encoding = to_utf8(data, name, options.encoding)
    grid = read_json(text, name) if is_json(text) else read_delimited(text, name, options)
    grid.reading["encoding"] = encoding
    if encoding == "cp1252" and not options.encoding:
        grid.reading["encoding_assumed"] = True
    return grid


def _gunzip(data: bytes, name: str) -> bytes:
    # Deflate packs at most 1,032 to 1. A file that could pass the limit is measured first.
    if len(data) * 1032 > limits.TABLE_BYTES:
        size = 0
        stream = gzip.GzipFile(fileobj=io.BytesIO(data))
        while block := stream.read(1 << 20):
            size += len(block)
            limits.check_size(name, size)
    return gzip.decompress(data)
