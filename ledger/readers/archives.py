"""Looks inside a zipped workbook before calamine does, for what calamine would not report."""

import io
import re
import zipfile

from domain.errors import InputError
from domain.warning import warn
from ledger.readers import limits
from ledger.readers.sheet_scans import OdsScan, Scan, XlsxScan, asks_to_be_calculated


def checked_archive(data: bytes, name: str) -> bytes:
    """The workbook, within the limits and with its failed cells turned into text."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.check_size(name, size, limits.DOCUMENT_BYTES)
        parts = {part: archive.read(part) for part in archive.namelist()}
    if "content.xml" not in parts and not any(part.startswith("xl/") for part in parts):
        raise InputError(f"{name}: is a zip archive, not a workbook. Unpack it and name the table.")
    if "xl/workbook.bin" in parts:
        warn(f"{name}: in an xlsb file, a cell with an error reads as empty. Save it as xlsx.")
    scans = _scans(parts)
    _check_cells(sum(scan.cells for scan in scans.values()), name)
    shown = {part: scan.with_failures_shown() for part, scan in scans.items() if scan.failures}
    return _zipped(parts | shown) if shown else data


def _scans(parts: dict[str, bytes]) -> dict[str, Scan]:
    """A sheet may be stored under any name, so it is known by its content."""
    stale = "xl/workbook.xml" in parts and asks_to_be_calculated(parts["xl/workbook.xml"])
    scans: dict[str, Scan] = {}
    for part, xml in parts.items():
        if part == "content.xml":
            scans[part] = OdsScan(xml)
        elif re.search(rb"[<:]sheetData[\s>]", xml):
            scans[part] = XlsxScan(xml, stale)
    return scans


def _check_cells(count: int, name: str) -> None:
    """One stray cell far from the table makes calamine allocate all the cells between."""
    if count > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name}: its sheets span {count:,} cells, past the limit of "
            f"{limits.WORKBOOK_CELLS:,}. Delete stray cells, or save the table as CSV."
        )


def _zipped(parts: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for part, content in parts.items():
            archive.writestr(part, content)
    return buffer.getvalue()
