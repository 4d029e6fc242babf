"""What SQLite leaves to its caller: how its file can be opened, and whether it is there at all."""

import os
import re
import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from enum import Enum
from pathlib import Path, PurePath
from urllib.parse import quote

from domain.errors import StoreError


class Access(Enum):
    """The parameters of SQLite's URI."""

    WRITE = "mode=rw"
    READ = "mode=ro"
    """Beside a writer, through the -wal and -shm files that it has made."""
    COPY = "mode=ro&immutable=1"
    COPY_WITH_LOG = "mode=ro&vfs=unix-none"
    """The last commands are in a -wal file, and there is no -shm file."""


def is_on_a_network(path: PurePath) -> bool:
    """Whether it is on a Windows share. A mapped drive resolves to the share's own name."""
    return _without_long_prefix(path).startswith("//") and bool(path.drive)


def uri_of(path: PurePath) -> str:
    """With no authority, which `as_uri` would make of a share's server and SQLite would refuse."""
    name = _without_long_prefix(path)
    root = "" if name.startswith("/") else "/"
    return f"file://{root}{quote(os.fsencode(name), safe='/:')}"


def _without_long_prefix(path: PurePath) -> str:
    """Windows may spell C:/x as //?/C:/x, and //server/x as //?/UNC/server/x."""
    name = re.sub(r"^//\?/UNC/", "//", path.as_posix())
    return name.removeprefix("//?/")


class LedgerFile:
    def __init__(self, path: Path, name: str) -> None:
        # SQLite keeps its other files beside the target of a link.
        self.path = Path(os.path.realpath(path))
        self.name = name
        self._log = Path(f"{self.path}-wal")

    def exists(self) -> bool:
        with self._explained():
            if self.path.is_dir():
                raise StoreError(
                    f"{self.name} is a folder, and a ledger is a file. Name one, such as "
                    f"{Path(self.name, 'index-ledger.db')}."
                )
            if self.path.exists() and not self.path.is_file():
                raise StoreError(
                    f"{self.name} is a device or a pipe, and a ledger is a file. Check --db or "
                    "INDEX_LEDGER_DB."
                )
            return self.path.exists()

    def has_log(self) -> bool:
        """Whether a -wal file with anything in it lies beside the file."""
        return _size_and_time(self._log)[0] > 0

    def includes(self, path: Path) -> bool:
        """Whether a path names the ledger's file, or one that SQLite keeps beside it."""
        with suppress(OSError):
            if path.samefile(self.path):
                return True
        return Path(os.path.realpath(path)) in (self.path, *self.companions())

    def companions(self) -> list[Path]:
        return [Path(f"{self.path}{suffix}") for suffix in ("-wal", "-shm", "-journal")]

    def mode(self) -> int:
        """The permissions for a copy, which nobody should read who may not read the file."""
        with suppress(OSError):
            return self.path.stat().st_mode & 0o666 | 0o600
        return 0o600

    def refuse_a_stray_log(self) -> None:
        """SQLite deletes a -wal file whose database is missing or empty, whatever it holds."""
        if self.has_log() and not _size_and_time(self.path)[0]:
            raise StoreError(
                f"{self.name}-wal is there without its ledger, and may hold that ledger's last "
                "commands. Put it beside the file that it belongs to, or move it away."
            )

    def ends_within_a_page(self, page_size: int) -> bool:
        """While there is a log, the file may be growing from it."""
        before = self._marks()
        (size, _), (logged, _) = before
        return size % page_size != 0 and not logged and before == self._marks()

    @contextmanager
    def access(self) -> Iterator[Access]:
        """A copy is read without locks, so what was read is void if the file changed meanwhile."""
        before = self._marks()
        access = self._access()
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
        may_write = os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK)
        if may_write and not is_on_a_network(self.path):
            return Access.WRITE
        if not self.has_log():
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
