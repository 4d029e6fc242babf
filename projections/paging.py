"""Reading any number of stored events in bounded memory."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, func, select

from projections.filings import look_up
from projections.stored import read_at
from projections.tables import events

_e = events.c

SIZES = select(_e.position, _e.family, func.length(_e.state))
"""What a query for `found_by` selects."""


def paged(connection: Connection, *criteria: ColumnElement[bool]) -> Iterator[RowMapping]:
    """Every event that meets the criteria, in order of position and checked against its hash."""
    return found_by(connection, SIZES.where(*criteria))


def found_by(
    connection: Connection, query: Select[Any], values: Mapping[str, Any] | None = None
) -> Iterator[RowMapping]:
    """The same, for a query that is built once because every command runs it."""
    found = look_up(connection, query, values)
    yield from read_at(connection, sorted((position, size) for position, _, size in found))
