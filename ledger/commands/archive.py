"""A ledger as JSON Lines: each event readable, with the bytes that were hashed beside it."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, BinaryIO
from uuid import UUID

import numpy as np

from domain.columns import Array
from domain.days import BEGINNING
from domain.errors import DisproofError, InputError, StoreError
from domain.events import (
    Event,
    FactsProposed,
    FactsRecorded,
    LevelsPublished,
    Recorded,
)
from domain.events.signing import LedgerEvent
from domain.kinds import KINDS
from ledger.commands.export_lines import numbered_lines
from ledger.commands.verify.links import Links
from ledger.progress import progress
from ledger.store.writing import Writing
from projections.chain import HASHED
from projections.reading import Reading
from projections.stored import check_format, recorded_from, row_of

BEGINNING_OF_LINE = b'{"position":'

_BATCH = 256
_REMEDY = "Export the ledger again, or fetch another copy of the file."


def lines(reading: Reading) -> Iterator[bytes]:
    """The chain is checked on the way, so that no export is made that could not be restored."""
    links = Links()
    with progress("Exporting") as report:
        for row in reading.rows():
            try:
                recorded = links.follow(row)
                if recorded.position == reading.position:
                    links.signatures.finish()
            except DisproofError as error:
                raise StoreError(f"{error} Run `verify`, and export a sound copy.") from None
            line = _line(row, recorded, links) | {"of": reading.position}
            line["bytes"] = base64.b64encode(row["state"]).decode()
            yield json.dumps(line, ensure_ascii=True, separators=(",", ":")).encode() + b"\n"
            report(recorded.position / reading.position)


def _line(row: Mapping[Any, Any], recorded: Recorded, links: Links) -> dict[str, Any]:
    event = recorded.event
    roster = () if isinstance(event, LedgerEvent) else links.indices[recorded.family].roster
    return {
        **{name: row[name] for name in ("position", *HASHED, "hash")},
        "originator_id": str(row["originator_id"]),
        "event": json.loads(row["state"][: row["state"].index(b"\n")]),
        "columns": {
            name: _readable(event, name, values, roster) for name, values in event.columns.items()
        },
    }


def _readable(event: Event, name: str, values: Array, roster: Sequence[str]) -> list[Any]:
    """Identifiers and dates as text, and null for no value."""
    column = None
    if isinstance(event, FactsRecorded | FactsProposed):
        column = KINDS[event.kind].by_name.get(name)
    holds = column.holds if column else "date" if name == "day" else None
    cells = values.astype(object)
    if values.dtype.kind == "f":
        cells[np.isnan(values)] = None
    elif values.dtype.kind == "i" and holds == "security":
        return [roster[place] if place >= 0 else None for place in values.tolist()]
    elif values.dtype.kind == "i" and holds == "date":
        dates = values.astype("datetime64[D]").astype(str)
        cells = np.where(values > BEGINNING, dates, np.array([None]))
    elif name == "index" and isinstance(event, LevelsPublished):
        return [event.indices[place] for place in values.tolist()]
    return list(cells.tolist())


def restore(writing: Writing, source: BinaryIO, name: str, size: int) -> str:
    """Returns the digest."""
    if writing.position:
        raise InputError("This ledger already has events. Restore into a new one, named with --db.")
    links = Links()
    rows = _checked_rows(source, name, size, links)
    while batch := list(islice(rows, _BATCH)):
        writing.adopt(batch)
    for stream in links.families:
        writing.retake_snapshots(stream)
    return links.head.digest


def _checked_rows(source: BinaryIO, name: str, size: int, links: Links) -> Iterator[dict[str, Any]]:
    total = None
    done = 0
    with progress("Restoring") as report:
        for number, text in numbered_lines(source, name):
            done += len(text)
            report(done / max(size, 1))
            row, total = _checked_line(text, links, f"{name}:{number}")
            yield row
    if total != links.head.position:
        held = f"{links.head.position:,} of {total:,}" if total else "no"
        raise InputError(f"{name}: it holds {held} events, so it was cut short. {_REMEDY}")
    try:
        links.signatures.finish()
    except DisproofError as error:
        raise InputError(f"{name}: {error} {_REMEDY}") from None


def _checked_line(text: bytearray, links: Links, place: str) -> tuple[dict[str, Any], int]:
    try:
        return _checked(json.loads(text, object_pairs_hook=_once_each), links)
    except DisproofError as error:
        raise InputError(f"{place}: {error} {_REMEDY}") from None
    except MemoryError:
        raise InputError(f"{place}: the line is too large to hold in memory. {_REMEDY}") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{place}: this is not a whole line of an export. {_REMEDY}") from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Readers of JSON disagree on which of two values for a name counts."""
    if len(members := dict(pairs)) < len(pairs):
        raise DisproofError("It gives two values for one name.")
    return members


def _checked(line: dict[str, Any], links: Links) -> tuple[dict[str, Any], int]:
    state = base64.b64decode(line.pop("bytes"), validate=True)
    total = int(line.pop("of"))
    stream = UUID(line["originator_id"])
    given = {
        **{name: line[name] for name in (*HASHED, "hash")},
        "originator_id": stream,
        "state": state,
    }
    check_format(given["format"])
    try:
        event = recorded_from(given | {"family": stream})
    except StoreError:
        raise DisproofError("Its bytes are not an event.") from None
    row = row_of(event, state) | given | {"family": links.family_of(event.event)}
    if _line(row, links.follow(row), links) != line:
        raise DisproofError("Its readable form does not say what its hashed bytes say.")
    return row, total
