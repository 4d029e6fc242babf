"""The lines of an export, read so that a file which never ends is soon refused."""

from collections.abc import Iterator
from itertools import count
from typing import BinaryIO

from domain.errors import InputError

LINE_BYTES = 1 << 30
"""SQLite itself stores no event of this size."""

_CHUNK_BYTES = 1 << 20
_BLANK_BYTES = 1 << 16
"""The most white space that may stand between two events."""

_REMEDY = "Name a file that `export` wrote."


def numbered_lines(file: BinaryIO, name: str) -> Iterator[tuple[int, bytearray]]:
    """Each line that is not blank, with its number."""
    blank = 0
    for number in count(1):
        line = _next_line(file, f"{name}:{number}")
        if not line:
            return
        if not line.isspace():
            blank = 0
            yield number, line
            continue
        blank += len(line)
        if blank > _BLANK_BYTES:
            raise InputError(f"{name}:{number}: it goes on with nothing but blank lines. {_REMEDY}")


def _next_line(file: BinaryIO, place: str) -> bytearray:
    line = bytearray()
    try:
        while not line.endswith(b"\n") and (chunk := file.readline(_CHUNK_BYTES)):
            line += chunk
            if b"\0" in chunk or (len(line) == _CHUNK_BYTES and b"{" not in chunk[:8]):
                raise InputError(f"{place}: this is not a line of an export. {_REMEDY}")
            if len(line) > LINE_BYTES:
                raise InputError(f"{place}: the line is longer than the limit of 1 GiB. {_REMEDY}")
    except MemoryError:
        line.clear()
        raise InputError(f"{place}: the line is too long to hold in memory. {_REMEDY}") from None
    except OSError as error:
        raise InputError(f"{place}: cannot be read ({error.strerror}). {_REMEDY}") from None
    return line
