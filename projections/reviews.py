"""Which of the recorded reviews count."""

from uuid import UUID

from sqlalchemy import ColumnElement, Connection, select

from domain.days import Day
from domain.events import ReviewRecorded
from domain.events.reviewing import ReviewWithdrawn
from projections.filings import look_up
from projections.tables import events

_e = events.c


def reviews_in_force(
    connection: Connection, position: int, *criteria: ColumnElement[bool]
) -> dict[tuple[UUID, Day], int]:
    """By stream and effective day, the position of the last review, unless it was withdrawn."""
    query = select(_e.position, _e.originator_id, _e.day, _e.kind).where(
        _e.kind.in_([ReviewRecorded.topic, ReviewWithdrawn.topic]),
        _e.position + 0 <= position,
        *criteria,
    )
    found = {}
    for at, stream, day, kind in sorted(look_up(connection, query), key=lambda row: row[0]):
        if kind == ReviewRecorded.topic:
            found[stream, day] = at
        else:
            found.pop((stream, day), None)
    return found
