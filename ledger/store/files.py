"""What SQLite leaves to its caller: how its file can be opened, and whether it is there at all."""

import os
import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from enum import Enum
from pathlib import Path

from domain.errors import StoreError


class Access(Enum):
    """The parameters of SQLite's URI."""

    WRITE = "mode=rw"
    READ = "mode=ro"
    """Beside a writer, through the -wal and -shm files that it has made."""
    COPY = "mode=ro&immutable=1"
    COPY_WITH_LOG = "mode=ro&vfs=unix-none"
    """The last commands are in a -wal file, and there is no -shm file."""


class LedgerFile:
    def __init__(self, path: Path) -> None:
        # SQLite keeps its other files beside the target of a link.
        self.name, self.path = str(path), Path(os.path.realpath(path))
        self._log = Path(f"{self.path}-wal")

    def exists(self) -> bool:
        with self._explained():
            if self.path.is_dir():
                raise StoreError(
                    f"{self.name} is a folder, and a ledger is a file. Name one, such as "
                    f"{Path(self.name, 'index-ledger.db')}."
                )
            return self.path.exists()

    def ends_within_a_page(self, page_size: int) -> bool:
        """While there is a log, the file may be growing from it."""
        before = self._marks()
        (size, _), (logged, _) = before
        return size % page_size != 0 and not logged and before == self._marks()

    @contextmanager
    def access(self) -> Iterator[Access]:
        """A copy is read without locks, so what was read is void if the file changed meanwhile."""
        before, access = self._marks(), self._access()
        try:
            yield access
        finally:
            if access in (Access.COPY, Access.COPY_WITH_LOG) and self._marks()[0] != before[0]:
                raise StoreError(
                    f"{self.name} changed while it was being read. Run the command again, or "
                    "read a backup: without the right to write, a reader cannot hold it still."
                )

    def _access(self) -> Access:
        """A reader without the right to write must not make files that the owner cannot use."""
        if os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK):
            return Access.WRITE
        if not self._marks()[1][0]:
            return Access.COPY
        shared = Path(f"{self.path}-shm").exists() or sys.platform == "win32"
        return Access.READ if shared else Access.COPY_WITH_LOG

    def _marks(self) -> tuple[tuple[int, int], tuple[int, int]]:
        return _size_and_time(self.path), _size_and_time(self._log)

    @contextmanager
    def created(self) -> Iterator[None]:
        """Make the file if there is none, and take it away again if the command fails."""
        with _among_creators(self.path.parent) as alone:
            is_new = not self.exists()
            if is_new:
                with self._explained():
                    self.path.touch()
            try:
                yield
            except BaseException:
                if is_new and alone():
                    self._remove_if_blank()
                raise

    def _remove_if_blank(self) -> None:
        with suppress(OSError, sqlite3.Error):
            if _size_and_time(self.path)[0]:
                with closing(sqlite3.connect(self.path)) as connection:
                    if connection.execute("SELECT 1 FROM sqlite_master").fetchall():
                        return
            self.path.unlink()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"{self.name} cannot be opened or created: {error.strerror}. "
                "Check that its folder exists and that you may use it."
            ) from None


def _size_and_time(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError:
        return 0, 0
    return status.st_size, status.st_mtime_ns


@contextmanager
def _among_creators(folder: Path) -> Iterator[Callable[[], bool]]:
    """Gives a test that no other command is creating a ledger here. If so, none can begin to."""
    if sys.platform == "win32":
        # Windows itself refuses to remove a file that another command has open.
        yield lambda: True
        return
    import fcntl

    def lock(how: int) -> bool:
        with suppress(OSError):
            fcntl.flock(handle, how)
            return True
        return False

    with ExitStack() as stack:
        shared = False
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            shared = lock(fcntl.LOCK_SH)
        yield lambda: shared and lock(fcntl.LOCK_EX | fcntl.LOCK_NB)
