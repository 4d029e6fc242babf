"""Reading any number of stored events in bounded memory."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, Connection, RowMapping, func, select

from projections.filings import look_up
from projections.stored import read_at
from projections.tables import events

_e = events.c
_SIZES = select(_e.position, _e.family, func.length(_e.state))


def paged(connection: Connection, *criteria: ColumnElement[bool]) -> Iterator[RowMapping]:
    """Every event that meets the criteria, in order of position and checked against its hash."""
    found = look_up(connection, _SIZES.where(*criteria))
    yield from read_at(connection, sorted((position, size) for position, _, size in found))
