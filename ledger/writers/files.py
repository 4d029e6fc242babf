"""Writes a file whole or not at all."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from domain.errors import InputError
from ledger.arguments import path_of

_IRREPLACEABLE = {
    b"SQLite format 3\0": "a database, which may be a ledger",
    b"-----BEGIN OPENSSH PRIVATE KEY-----": "a private key",
}
"""How the files begin that a slip in --output must not destroy."""


def write_file(path: Path, data: bytes | Iterable[bytes]) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        _refuse_to_destroy(path_of(path))
        file.writelines([data] if isinstance(data, bytes) else data)


def _refuse_to_destroy(path: Path) -> None:
    try:
        with path.open("rb") as file:
            content = file.read(max(map(len, _IRREPLACEABLE)))
    except (FileNotFoundError, PermissionError):
        return
    for beginning, what in _IRREPLACEABLE.items():
        if content.startswith(beginning):
            raise InputError(f"{path} is {what}, so it is not written over. Name another file.")


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[Path]:
    """Give an empty file to fill, which takes the path's place only if nothing is raised.

    A file that is replaced keeps its permissions. A new one gets `mode`, less the umask.
    """
    with _explained(path):
        target = Path(os.path.realpath(path_of(path)))
        if os.path.lexists(target) and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is a folder or a device. Name a file.")
        earlier_mode = target.stat().st_mode if target.exists() else None
        draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
        try:
            draft.touch(mode if earlier_mode is None else 0o600, exist_ok=False)
            yield draft
            _flush(draft, os.O_RDWR)
            if earlier_mode is not None:
                draft.chmod(earlier_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        # The new name lasts through a power cut only once its folder is flushed. Not every
        # system can do that.
        with suppress(OSError):
            _flush(target.parent, os.O_RDONLY)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(
            f"{path}: the folder {path.parent} does not exist. Make it, or choose another."
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be written ({cause}). Close it if it is open, or choose another path."
        ) from None


def _flush(path: Path, flags: int) -> None:
    handle = os.open(path, flags)
    try:
        os.fsync(handle)
        if sys.platform == "darwin":
            import fcntl

            # There, fsync leaves the data in the drive's cache. Some file systems offer no more.
            with suppress(OSError):
                fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
    finally:
        os.close(handle)
