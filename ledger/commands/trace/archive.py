"""Finding a file by its SHA-256, whatever it is now called and wherever it now lies."""

import gzip
import hashlib
import os
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from domain.errors import InputError
from domain.warning import warn
from ledger.arguments import FilePath, path_of
from ledger.readers import limits

_BLOCK = 1 << 20


class Archive:
    """The files below some folders. Each is hashed at most once, and only when it must be."""

    def __init__(self, sources: Sequence[FilePath]) -> None:
        self._unhashed = dict.fromkeys(file for each in sources for file in _files_below(each))
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for file in self._unhashed:
            self._by_name[file.name].append(file)
        self._by_hash: dict[str, Path] = {}

    def has_a_file_called(self, name: str) -> bool:
        return name in self._by_name

    def find(self, name: str, sha256: str) -> Path | None:
        """The files that still have the recorded name are tried first."""
        namesakes = iter(self._by_name.get(name, ()))
        while sha256 not in self._by_hash and self._unhashed:
            file = next(namesakes, None) or next(iter(self._unhashed))
            if file in self._unhashed:
                del self._unhashed[file]
                for found in _hashes_of(file):
                    self._by_hash.setdefault(found, file)
        return self._by_hash.get(sha256)


def _files_below(source: FilePath) -> Iterator[Path]:
    path = path_of(source)
    if not os.path.exists(path):  # noqa: PTH110  Path.exists raises where it may not look.
        raise InputError(f"--sources {source}: there is no such folder. Check the path.")
    if path.is_file():
        yield path
        return
    visited = set()
    for folder, inner, names in os.walk(path, onerror=_warn_of, followlinks=True):
        # A link may lead back to a folder that has been searched.
        visited.add(os.path.realpath(folder))
        inner[:] = sorted(n for n in inner if os.path.realpath(Path(folder, n)) not in visited)
        yield from filter(os.path.isfile, (Path(folder, name) for name in sorted(names)))


def _hashes_of(file: Path) -> list[str]:
    """A file that was compressed for the archive is also known by what is inside it."""
    try:
        with file.open("rb") as stream:
            hashes = [hashlib.file_digest(stream, "sha256").hexdigest()]
    except OSError as error:
        _warn_of(error)
        return []
    if file.suffix.casefold() == ".gz":
        with suppress(OSError, EOFError, zlib.error), gzip.open(file) as inside:
            total = hashlib.sha256()
            while inside.tell() <= limits.TABLE_BYTES and (block := inside.read(_BLOCK)):
                total.update(block)
            hashes.append(total.hexdigest())
    return hashes


def _warn_of(error: OSError) -> None:
    warn(f"{error.filename}: cannot be read ({error.strerror}), so it was not searched.")
