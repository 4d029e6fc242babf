"""Where bytes come from: files, folders and standard input."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedReader, BytesIO
from pathlib import Path
from typing import Any

from domain.errors import InputError
from ledger.arguments import path_of
from ledger.readers import limits

_TABLE_SUFFIXES = ".csv .tsv .tab .psv .txt .xlsx .xlsm .xls .ods .parquet .pq .json .jsonl .ndjson"
_NOT_TABLES = (".", "~$", "readme", "license", "licence", "notes.")


@dataclass(frozen=True)
class Upload:
    """A file that was sent to us. The name that it came with is never used as a path."""

    name: str
    path: Path
    sha256: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return self.name


def source_name(source: str | os.PathLike[str]) -> str:
    if isinstance(source, Upload):
        return source.name
    if os.fspath(source) == "-":
        return "standard input"
    return os.fsencode(Path(source).name or source).decode(errors="replace")


def files_in(
    source: str | os.PathLike[str], is_wanted: Callable[[Path], bool] = lambda path: False
) -> list[str | os.PathLike[str]]:
    """The tables directly inside a folder, or else the source itself.

    A file whose name is not like a table's is taken too if it `is_wanted`.
    """
    path = path_of(source)
    with _refusing(source):
        if os.fspath(source) in ("-", "") or not path.is_dir():
            return [source]
        files = sorted(each for each in path.iterdir() if _is_table(each, is_wanted))
    if not files:
        raise InputError(
            f"{source}: there is no table directly inside this folder. "
            "Name a CSV, xlsx, Parquet or JSON file, or the folder that holds it."
        )
    return list(files)


@contextmanager
def opened(source: str | os.PathLike[str]) -> Iterator[BufferedReader]:
    if os.fspath(source) == "-":
        yield from _standard_input()
        return
    with _refusing(source):
        file = path_of(source).open("rb")
    with file:
        yield file


def read_bytes(source: str | os.PathLike[str], limit: int = limits.TABLE_BYTES) -> bytes:
    with opened(source) as stream, _refusing(source):
        if os.fspath(source) != "-" and (size := os.fstat(stream.fileno()).st_size):
            limits.check_size(source_name(source), size, limit)
            return stream.read()
        data = bytearray()
        while block := stream.read(1 << 22):
            data += block
            limits.check_size(source_name(source), len(data), limit)
        return bytes(data)


def _standard_input() -> Iterator[BufferedReader]:
    if sys.stdin is None or sys.stdin.closed:
        raise InputError("standard input: is closed. Pipe a table in, or name a file.")
    stream: Any = getattr(sys.stdin, "buffer", None) or BytesIO(sys.stdin.read().encode())
    if isinstance(stream, BufferedReader):
        yield stream
        return
    # A program that embeds the ledger may have put any file in its place.
    buffered = BufferedReader(stream)
    try:
        yield buffered
    finally:
        buffered.detach()


def _is_table(path: Path, is_wanted: Callable[[Path], bool]) -> bool:
    name = path.name.casefold().removesuffix(".gz")
    if name.startswith(_NOT_TABLES) or name.endswith(".toml") or path.is_dir():
        return False
    return name.endswith(tuple(_TABLE_SUFFIXES.split())) or is_wanted(path)


@contextmanager
def _refusing(source: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{source}: there is no such file or folder. Check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{source}: cannot be read ({cause}). Check the path.") from None
