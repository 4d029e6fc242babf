"""Reading any number of stored events in bounded memory."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, Connection, RowMapping, func, select

from projections.tables import events

_e = events.c
_PAGE_EVENTS = 256
_PAGE_BYTES = 32 << 20
"""A large family's publication is tens of megabytes, so a page is bounded by size too."""


def paged(connection: Connection, *criteria: ColumnElement[bool]) -> Iterator[RowMapping]:
    """In order of position. No cursor stays open between pages."""
    sizes = connection.execute(select(_e.position, func.length(_e.state)).where(*criteria))
    page: list[int] = []
    held = 0
    for position, size in sorted(sizes.tuples()):
        page.append(position)
        held += size
        if len(page) == _PAGE_EVENTS or held >= _PAGE_BYTES:
            yield from _fetch(connection, page)
            page, held = [], 0
    if page:
        yield from _fetch(connection, page)


def _fetch(connection: Connection, positions: list[int]) -> list[RowMapping]:
    query = select(events).where(_e.position.in_(positions)).order_by(_e.position)
    return list(connection.execute(query).mappings())
