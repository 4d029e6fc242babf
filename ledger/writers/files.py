"""Writes a file whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from domain.errors import InputError
from ledger.arguments import path_of


def write_file(path: Path, data: bytes | Iterable[bytes]) -> None:
    """Write beside the file and then rename, so that a failure leaves the old file as it was."""
    try:
        target = path_of(path).resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is a folder or a device. Name a file.")
        _replace(target, [data] if isinstance(data, bytes) else data)
    except FileNotFoundError:
        raise InputError(
            f"{path}: the folder {path.parent} does not exist. Make it, or choose another."
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be written ({cause}). Close it if it is open, or choose another path."
        ) from None


def _replace(target: Path, chunks: Iterable[bytes]) -> None:
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
