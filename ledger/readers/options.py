"""Checks what a user says about a file, before any file is read."""

import codecs
from dataclasses import replace
from zoneinfo import ZoneInfo, available_timezones

from domain.errors import InputError
from ledger.readers.cells import cell_text
from ledger.readers.kind import kind_named
from ledger.readers.table import ReadOptions


def checked(options: ReadOptions) -> ReadOptions:
    """The options, each in its one spelling."""
    order = options.date_order.lower() if options.date_order else None
    if order not in (None, "dmy", "mdy"):
        raise InputError(f"--date-order {options.date_order!r} is not known. Use dmy or mdy.")
    if options.decimal not in (None, ".", ","):
        raise InputError(f"--decimal {options.decimal!r} is not a decimal mark. Use . or ,")
    return replace(
        options,
        kind=kind_named(options.kind).name if options.kind else None,
        set={name: cell_text(value) for name, value in options.set.items()},
        where={_header(header): _values(value) for header, value in options.where.items()},
        ignore=[options.ignore] if isinstance(options.ignore, str) else [*map(str, options.ignore)],
        timezone=_zone(str(options.timezone)) if options.timezone else None,
        date_order=order,
        encoding=_encoding(options.encoding) if options.encoding else None,
        sheet=None if options.sheet is None else str(options.sheet),
    )


def _header(header: str) -> str:
    """Python may spell the key of a filter as `ticker!` or as `ticker!=`."""
    return header.removesuffix("=") if header.endswith("!=") else header


def _values(value: object) -> str | list[str]:
    return [*map(cell_text, value)] if isinstance(value, list | tuple) else cell_text(value)


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (LookupError, ValueError, OSError):
        for known in available_timezones():
            if known.casefold() == name.casefold():
                return known
    raise InputError(
        f"--timezone {name!r} is not known. Use a name like America/New_York, Asia/Tokyo or UTC."
    )


def _encoding(name: str) -> str:
    try:
        "text".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {name!r} is not known. Use a name like utf-8, cp1252 or shift_jis."
        ) from None
    return codecs.lookup(name).name
