"""Writing each index's files into its folder."""

import csv
import hashlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from domain.errors import InputError
from domain.warning import warn
from ledger.commands.files.contents import MANIFEST, Delivery
from ledger.progress import progress
from ledger.writers.files import write_file

SIGNATURE = f"{MANIFEST}.sig"

Sign = Callable[[bytes], bytes]

_PLAIN = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.+-]*[A-Za-z0-9_+-])?")
_DEVICE_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_RECEIPT = ("file", "bytes", "sha256", "index", "folder")


def folder_name(code: str) -> str:
    """The code, if every system can use it as it is. Otherwise its plain part and a hash.

    No plain code has a tilde, so the name of one index never depends on which others there are.
    """
    if _PLAIN.fullmatch(code) and not _DEVICE_ON_WINDOWS.fullmatch(code):
        return code
    plain_part = "_".join(re.findall(r"[A-Za-z0-9]+", code)) or "index"
    return f"{plain_part}~{hashlib.sha256(code.encode()).hexdigest()[:12]}"


def deliver(
    deliveries: Sequence[Delivery], into: Path, folder_each: bool, sign: Sign | None
) -> pd.DataFrame:
    """Write the files, and return a row for each."""
    rows = []
    count = sum(len(each.manifests) for each in deliveries)
    every_index = (files for each in deliveries for files in each.files())
    with progress("Writing") as report:
        for done, (code, files) in enumerate(every_index, 1):
            folder = into / folder_name(code) if folder_each else into
            for name, data in _write(code, files, folder, sign):
                rows.append((name, len(data), hashlib.sha256(data).hexdigest(), code, str(folder)))
            report(done / count)
    return pd.DataFrame(rows, columns=_RECEIPT)


def _write(
    code: str, files: dict[str, bytes], folder: Path, sign: Sign | None
) -> Iterator[tuple[str, bytes]]:
    """The manifest is removed first and written last, so it only ever describes a whole set."""
    if (other := _owner_of(folder)) and other.casefold() != code.casefold():
        warn(
            f"{folder} held the files of {other}, and those of {code} replace them. Give each "
            "index its own --into, or use --all, which makes a folder for each."
        )
    _prepare(folder)
    tables = {name: data for name, data in files.items() if name != MANIFEST}
    signature = {SIGNATURE: sign(files[MANIFEST])} if sign else {}
    for name, data in (tables | signature | {MANIFEST: files[MANIFEST]}).items():
        write_file(folder / name, data)
        yield name, data


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / MANIFEST).unlink(missing_ok=True)
        (folder / SIGNATURE).unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{folder}: cannot hold the files ({cause}). Choose another --into."
        ) from None


def _owner_of(folder: Path) -> str | None:
    """Whose files a folder holds. A program that collects them may have taken the manifest."""
    unreadable = (OSError, ValueError, LookupError, TypeError, csv.Error)
    with suppress(*unreadable):
        return str(json.loads((folder / MANIFEST).read_bytes())["index"])
    with suppress(*unreadable), (folder / "levels.csv").open(encoding="utf-8") as levels:
        # The apostrophe is what keeps a spreadsheet from running a code as a formula.
        return next((row["index"].removeprefix("'") for row in csv.DictReader(levels)), None)
    return None
