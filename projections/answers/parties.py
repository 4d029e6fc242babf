"""Who proposed each correction, and who approved it."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd
from sqlalchemy import select

from domain.corrections import correction_id
from domain.events import CorrectionProposed, CorrectionRecorded, Event
from projections.chain import stamp_text
from projections.filings import look_up
from projections.reading import Reading
from projections.tables import events

_e = events.c
_STEPS = _e.kind.in_([CorrectionProposed.topic, CorrectionRecorded.topic])
_AT_ONCE = 500


class Parties(NamedTuple):
    proposed_by: str | None = None
    approved_by: str | None = None
    """None while it waits, once it is rejected, and where nobody had to approve it."""


def correction_of(event: Event) -> str | None:
    """The id of the correction that an event belongs to."""
    label = event.filing().part or getattr(event, "correction", None)
    return label and correction_id(label)


def parties_to(
    reading: Reading, ids: Collection[str], stamps: Collection[str] = ()
) -> dict[str, Parties]:
    """By the id of each of some corrections, and by the stamp of any command that recorded one."""
    query = select(_e.position, _e.part, _e.recorded_at).where(_STEPS)
    steps = look_up(reading.connection, query)
    positions = sorted(
        row.position for row in steps if row.part in ids or row.recorded_at in stamps
    )
    found = {}
    for start in range(0, len(positions), _AT_ONCE):
        for recorded in reading.events(_e.position.in_(positions[start : start + _AT_ONCE])):
            event = recorded.event
            if isinstance(event, CorrectionProposed):
                found[event.id] = Parties(recorded.actor)
            elif isinstance(event, CorrectionRecorded):
                approver = recorded.actor if event.proposed_by else None
                found[event.id] = Parties(event.proposed_by or recorded.actor, approver)
                found[stamp_text(recorded.recorded_at)] = found[event.id]
    return found


def with_parties(reading: Reading, table: pd.DataFrame) -> pd.DataFrame:
    """A table of events, which has their `correction` and `recorded_at`, with the parties too.

    The stamp goes first, since a correction also records facts that carry another's id, or none.
    """
    stamps = table["recorded_at"].tolist()
    ids = table["correction"].tolist()
    found = parties_to(reading, set(ids), set(stamps))
    nobody = Parties()
    rows = [
        found.get(stamp) or found.get(id, nobody) for stamp, id in zip(stamps, ids, strict=True)
    ]
    return table.join(pd.DataFrame(rows, table.index, Parties._fields, dtype="str"))
