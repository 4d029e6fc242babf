"""Standard output and standard error that never raise, and remember what they could not write.

Python's own may drop the end of a write without a word when they are unbuffered, and otherwise
fail anywhere up to the interpreter's last flush.
"""

import errno
import io
import os
import select
import sys
from typing import Any, TextIO


class _Outlet(io.RawIOBase):
    """After its first fault it takes everything and writes nothing, so output has no gaps."""

    def __init__(self, original: TextIO | None) -> None:
        # The original is kept, because it would close the descriptor if it were collected.
        self._original = original
        buffer = getattr(original, "buffer", None)
        self._raw: Any = getattr(buffer, "raw", buffer)
        self.fault: OSError | None = None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._raw is not None and bool(self._raw.isatty())

    def fileno(self) -> int:
        return super().fileno() if self._raw is None else int(self._raw.fileno())

    def write(self, data: Any) -> int:
        if self.fault is None:
            try:
                return self._write_some(data)
            except OSError as error:
                self.fault = error
        return len(data)

    def _write_some(self, data: Any) -> int:
        if self._raw is None:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        # A pipe that another program has made non-blocking takes nothing while it is full.
        while (count := self._raw.write(data)) is None:
            select.select([], [self._raw], [])
        return int(count)


def take_over() -> None:
    """Put outlets in the place of the process's two streams."""
    sys.stdout = _through_an_outlet(sys.stdout)
    sys.stderr = _through_an_outlet(sys.stderr)


def _through_an_outlet(original: TextIO | None) -> TextIO:
    if original is not None and not hasattr(original, "buffer"):
        return original
    return io.TextIOWrapper(
        io.BufferedWriter(_Outlet(original)),
        encoding=getattr(original, "encoding", "utf-8"),
        errors="backslashreplace",
        line_buffering=True,
    )


def is_output_lost() -> bool:
    """Whether standard output has stopped taking anything, for whatever cause."""
    return _fault() is not None


def output_fault() -> str | None:
    """Why standard output was cut short. A reader that has closed its pipe has all it wants."""
    fault = _fault()
    if fault is None or isinstance(fault, BrokenPipeError):
        return None
    if sys.platform == "win32" and fault.errno == errno.EINVAL:
        # This is how Windows reports a closed pipe.
        return None
    return fault.strerror or str(fault)


def _fault() -> OSError | None:
    sys.stdout.flush()
    outlet = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return outlet.fault if isinstance(outlet, _Outlet) else None
