"""Uploaded files, as sources for the one reader."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import UploadFile

from domain.errors import InputError
from ledger.readers.reading_rules import RULES_FILE
from ledger.readers.sources import Upload

_BLOCK_BYTES = 1 << 20
_LONGEST_NAME = 255


@contextmanager
def received(files: Sequence[UploadFile]) -> Iterator[list[Upload]]:
    """The files as sources for `record` or `correct`. They are deleted afterwards."""
    # A browser sends one nameless, empty part for a file input that was left alone.
    sent = [file for file in files if file.filename or file.size]
    with TemporaryDirectory(prefix="index-ledger-") as folder:
        yield [_saved(file, Path(folder, str(number))) for number, file in enumerate(sent)]


def _saved(file: UploadFile, path: Path) -> Upload:
    name = _name_of(file)
    if name.casefold().endswith(".toml") and name.casefold() != RULES_FILE:
        raise InputError(
            f"{name}: is not a table. A definition may name files on the server, so it cannot be "
            "uploaded. Give it to `index-ledger` on the command line."
        )
    sha256 = hashlib.sha256()
    file.file.seek(0)
    with path.open("wb") as copy:
        while block := file.file.read(_BLOCK_BYTES):
            sha256.update(block)
            copy.write(block)
    return Upload(name, path, sha256.hexdigest())


def _name_of(file: UploadFile) -> str:
    """The name goes on the record, without the folders that the sender had it in."""
    name = re.split(r"[/\\]", file.filename or "")[-1]
    printable = "".join(letter for letter in name if letter.isprintable())
    return printable[-_LONGEST_NAME:] or "upload"
