"""Reading the leaves from the events, starting anywhere."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, cast

from sqlalchemy import bindparam, select

from domain.events import LevelsPublished, LevelsRestated
from domain.proofs.leaves import event_leaf, row_leaves
from projections.reading import Reading
from projections.stored import read_at, recorded_from
from projections.tables import events

_e = events.c
_PAGE = 64
_HASHES = (
    select(_e.position, _e.hash, _e.topic)
    .where(_e.position.between(bindparam("first"), bindparam("last")))
    .order_by(_e.position)
)
_WITH_ROWS = (LevelsPublished.topic, LevelsRestated.topic)


class EventLeaves(NamedTuple):
    position: int
    hash: str
    places: range
    """Where its leaves are in the tree: its own, and then its rows'."""


class Leaves:
    """It takes each event's hash as stored. A signed root, or the caller, must vouch for those."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._page = lru_cache(maxsize=64)(self._read_page)
        self._rows = lru_cache(maxsize=4096)(self._count_rows)
        self.publication = lru_cache(maxsize=4)(self._read_publication)

    def events_from(self, position: int, place: int) -> Iterator[EventLeaves]:
        """Every event from one on, given the place of that one's own leaf."""
        for page in range(position // _PAGE, self._reading.position // _PAGE + 1):
            for at, hash, topic in self._page(page):
                if at >= position:
                    end = place + 1 + (self._rows(at) if topic in _WITH_ROWS else 0)
                    yield EventLeaves(at, hash, range(place, end))
                    place = end

    def of(self, event: EventLeaves, first: int) -> Iterator[bytes]:
        """An event's leaves, without any that lie before a place."""
        skipped = max(first - event.places.start, 0)
        if not skipped:
            yield event_leaf(event.position, event.hash)
        if len(event.places) > max(skipped, 1):
            yield from row_leaves(
                event.position, self.publication(event.position), max(skipped - 1, 0)
            )

    def _read_page(self, page: int) -> list[tuple[int, str, str]]:
        last = min((page + 1) * _PAGE - 1, self._reading.position)
        found = self._reading.connection.execute(_HASHES, {"first": page * _PAGE, "last": last})
        return list(found.tuples())

    def _read_publication(self, position: int) -> LevelsPublished:
        (row,) = read_at(self._reading.connection, [(position, 0)])
        return cast(LevelsPublished, recorded_from(row).event)

    def _count_rows(self, position: int) -> int:
        return len(self.publication(position).columns["day"])
