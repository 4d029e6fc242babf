"""Grids from a source that is too large to hold, or has not ended yet."""

import codecs
import gzip
import json
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from domain.errors import InputError
from ledger.readers import limits
from ledger.readers.dataframes import parquet_batches
from ledger.readers.decoding import marked_encoding, to_utf8
from ledger.readers.delimited import Dialect, sniff, split
from ledger.readers.formats import GZIP, PARQUET, WORKBOOKS, read_grids, refusing_damage
from ledger.readers.grid import Grid
from ledger.readers.header import SEARCHED_ROWS
from ledger.readers.records import from_records, is_json
from ledger.readers.sources import opened, read_bytes, source_name
from ledger.readers.table import ReadOptions

Report = Callable[[str], None]

_BLOCK_BYTES = 4 << 20
_UNHEADED = {3: ("time", "security", "price"), 4: ("time", "base", "quote", "rate")}


def stream_grids(
    source: str | os.PathLike[str], options: ReadOptions, report: Report
) -> Iterator[Grid]:
    name = source_name(source)
    with opened(source) as stream, refusing_damage(name):
        start = stream.peek(4)[:4]
        if start.startswith(PARQUET) and stream.seekable():
            yield from parquet_batches(stream, name, options.timezone)
        elif start.startswith((PARQUET, *WORKBOOKS)):
            yield from read_grids(read_bytes(source), name, options)
        else:
            # `read1` hands over what has arrived, and does not wait for a full block.
            read = gzip.GzipFile(fileobj=stream).read if start.startswith(GZIP) else stream.read1
            chunks = iter(partial(read, _BLOCK_BYTES), b"")
            yield from _text_grids(_decoded(chunks, options.encoding), name, options, report)


def _text_grids(
    chunks: Iterator[bytes], name: str, options: ReadOptions, report: Report
) -> Iterator[Grid]:
    start = next(chunks, b"")
    chunks = chain([start], chunks)
    if not is_json(start):
        yield from _delimited_grids(_whole_lines(chunks, name), name, options, report)
    elif re.match(rb"\s*\{[^\n\[{]*\}", start):
        yield from _json_lines_grids(_whole_lines(chunks, name), name, report)
    else:
        document = bytearray()
        for chunk in chunks:
            document += chunk
            limits.check_size(name, len(document), limits.DOCUMENT_BYTES)
        yield from read_grids(bytes(document), name, replace(options, encoding=None))


def _decoded(chunks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """UTF-8 where the encoding is known at the start. Otherwise the bytes as they are."""
    first = next(chunks, b"")
    if not (encoding := encoding or marked_encoding(first)):
        yield from chain([first], chunks)
        return
    codec = "utf-8-sig" if encoding == "utf-8" else encoding
    yield from map(str.encode, codecs.iterdecode(chain([first], chunks), codec, "replace"))


def _whole_lines(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Blocks of UTF-8 in which every line ends, and ends with a line feed."""
    rest = b""
    after_return = False
    for chunk in chunks:
        text = rest + (chunk.removeprefix(b"\n") if after_return else chunk)
        after_return = text.endswith(b"\r")
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = text.rfind(b"\n") + 1
        rest = text[end:]
        if len(rest) > _BLOCK_BYTES:
            raise limits.long_cell(name)
        if end:
            yield _utf8(text[:end], name)
    if rest:
        yield _utf8(rest + b"\n", name)


def _utf8(block: bytes, name: str) -> bytes:
    try:
        return to_utf8(block, name)[0]
    except InputError:
        return block.decode(errors="replace").encode()  # A damaged tick is then a bad one.


def _delimited_grids(
    blocks: Iterator[bytes], name: str, options: ReadOptions, report: Report
) -> Iterator[Grid]:
    dialect, body = _dialect(blocks, name, options)
    line = dialect.lines + 1
    for block in filter(None, chain([body], blocks)):
        grid = split(_sound_lines(block, line, name, report), 0, line, name, dialect)
        line += len(grid)
        yield grid


def _dialect(blocks: Iterator[bytes], name: str, options: ReadOptions) -> tuple[Dialect, bytes]:
    """Wait for a header, or for a first tick that shows there is none. Also returns the rest."""
    text = b""
    for block in blocks:
        text += block
        # A bad tick just below the header must not pass for a damaged file.
        start = re.split(rb"\0|[^\n]{%d}" % limits.CELL_CHARACTERS, text[: 1 << 15])[0]
        dialect = sniff(start, name, options)
        if dialect and dialect.header.known > 1:
            return dialect, text[dialect.size :]
        if unheaded := _unheaded(start.partition(b"\n")[0], name):
            return unheaded, text
        if text.count(b"\n") > SEARCHED_ROWS:
            break
    raise InputError(
        f"{name}: is empty or has no header. "
        "Begin it with the line time,security,price or time,base,quote,rate."
    )


def _unheaded(line: bytes, name: str) -> Dialect | None:
    tick = re.match(rb'[\d"T -]*\d:\d\d[^,;\t|]*([,;\t|])', line)
    if not tick or not (names := _UNHEADED.get(line.count(tick[1]) + 1)):
        return None
    dialect = sniff(tick[1].join(map(str.encode, names)), name, ReadOptions())
    return dialect and replace(dialect, lines=0, size=0)


def _sound_lines(block: bytes, first_line: int, name: str, report: Report) -> bytes:
    """Blank the lines that would take their neighbours with them: a tick is one line."""
    step = limits.CELL_CHARACTERS // 2
    long = any(block.find(b"\n", at, at + step) < 0 for at in range(0, len(block), step))
    if not long and b'"' not in block and b"\0" not in block:
        return block
    lines = block.split(b"\n")
    for number, line in enumerate(lines):
        if line.count(b'"') % 2 or len(line) > limits.CELL_CHARACTERS or b"\0" in line:
            report(
                f"{name}:{first_line + number}: the line is damaged, has an unclosed quotation "
                f"mark or is past the limit of {limits.CELL_CHARACTERS:,} characters."
            )
            lines[number] = b""
    return b"\n".join(lines)


def _json_lines_grids(blocks: Iterator[bytes], name: str, report: Report) -> Iterator[Grid]:
    line = 0
    for block in blocks:
        records = {}
        for text in block.decode().split("\n")[:-1]:
            line += 1
            if record := _record(text):
                records[line] = record
            elif text.strip():
                report(f"{name}:{line}: the line is not a JSON record. Write one tick a line.")
        if records:
            yield from_records(list(records.values()), list(records), name, "json")


def _record(text: str) -> dict[str, object] | None:
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None
