"""Looks inside a zipped workbook before calamine does, for what calamine would not report."""

import io
import re
import zipfile

from domain.errors import InputError
from ledger.readers import limits

_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,9})(\d{1,12})"[^>/]*>')
_UNCALCULATED = re.compile(rb'<c (r="\w+")[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')
_ODS_FAILED = re.compile(rb'( office:string-value="")? calcext:value-type="error"')
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^>]*)?>")


def checked_archive(data: bytes, name: str) -> bytes:
    """The workbook, within the limits and with its failed cells turned into text."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.check_size(name, size, limits.DOCUMENT_BYTES)
        parts = {part: archive.read(part) for part in archive.namelist()}
    if "content.xml" not in parts and not any(part.startswith("xl/") for part in parts):
        raise InputError(f"{name}: is a zip archive, not a workbook. Unpack it and name the table.")
    _check_cells(_ods_cells(parts.get("content.xml", b"")), name)
    sheets = {part: xml for part, xml in parts.items() if re.search(r"worksheets/.*xml$", part)}
    _check_cells(sum(map(_xlsx_cells, sheets.values())), name)
    shown = parts | {part: _with_failures_shown(xml) for part, xml in sheets.items()}
    if "content.xml" in parts:
        # Without these marks, a failed cell is read as the error that it displays.
        shown["content.xml"] = _ODS_FAILED.sub(b"", parts["content.xml"])
    return data if shown == parts else _zipped(shown)


def _check_cells(count: int, name: str) -> None:
    """One stray cell far from the table makes calamine allocate all the cells between."""
    if count > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name}: its sheets span {count:,} cells, past the limit of "
            f"{limits.WORKBOOK_CELLS:,}. Delete stray cells, or save the table as CSV."
        )


def _xlsx_cells(sheet: bytes) -> int:
    columns, rows = set(), 0
    for cell in _FILLED_CELL.finditer(sheet):
        columns.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(columns, key=lambda letters: (len(letters), letters), default=b"")
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))


def _ods_cells(content: bytes) -> int:
    """An ods file writes a run of equal rows or cells once, with a count."""
    total = row = column = height = width = 0
    for match in _ODS_PART.finditer(content):
        attributes = match[2] or b""
        repeated = re.search(rb'-repeated="(\d{1,18})"', attributes)
        count = int(repeated[1]) if repeated else 1
        if match[1] == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif match[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in attributes:
                height, width = row, max(width, column)
    return total + height * width


def _with_failures_shown(sheet: bytes) -> bytes:
    """Calamine reads `#REF!`, and a formula that was never calculated, as an empty cell."""
    if b' t="e"' in sheet:
        sheet = re.sub(rb'(<c [^>]*)t="e"', rb'\1t="str"', sheet)
    if b"<f>" in sheet:
        sheet = _UNCALCULATED.sub(_formula_as_text, sheet)
    return sheet


def _formula_as_text(cell: re.Match[bytes]) -> bytes:
    if b't="str"' in cell[0]:
        return cell[0]  # It was calculated, and gave empty text.
    return b'<c %s t="str"><v>=%s</v></c>' % cell.groups()


def _zipped(parts: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for part, content in parts.items():
            archive.writestr(part, content)
    return buffer.getvalue()
