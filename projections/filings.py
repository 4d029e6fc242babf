"""Finding events by their filing, so that damage cannot hide one.

A hash shows that an event which was read is sound. It cannot show that a query found every event
that it should have: one flipped bit in `kind` or `day`, or in an index of the database, and a
dividend is simply not there. So a read model keeps a copy of each event's filing, and each query
is put to both. The copy never gives an answer. Where the two differ, the events' own bytes decide.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, cast
from uuid import UUID

from sqlalchemy import (
    Column,
    Connection,
    Row,
    Select,
    bindparam,
    delete,
    exists,
    func,
    insert,
    select,
)
from sqlalchemy.sql import visitors

from domain.errors import StoreError
from domain.events import IndexCreated, Recorded, stream_id
from domain.events.signing import LEDGER_STREAM
from domain.warning import warn
from projections.stored import damaged, head_of, missing, read_at, recorded_from, row_of
from projections.tables import events, filings

_e = events.c
_ORIGINAL = select(*(_e[column.name] for column in filings.c))
_COPY = select(filings)
_END_OF_COPY = select(func.max(filings.c.position))
_SIZE_OF_COPY = select(func.count()).select_from(filings)
_COPY_FROM = insert(filings).from_select(
    filings.c.keys(), _ORIGINAL.where(_e.position >= bindparam("first"))
)
_HAS_FORERUNNER = exists().where(events.alias("earlier").c.position == _e.position - 1)
_FIRST_GAP = select(func.min(_e.position - 1)).where(_e.position > 1, ~_HAS_FORERUNNER)
_BATCH = 500


class Filings:
    """What one transaction has learnt about the filing of the events."""

    def __init__(self, connection: Connection, has_copy: bool) -> None:
        self._connection = connection
        self._has_copy = has_copy
        self._has_begun = False
        self._is_proved = False
        """Every event is known to be filed as its bytes say."""
        self._families: dict[UUID, UUID] = {LEDGER_STREAM: LEDGER_STREAM}
        self.found: set[int] | None = None
        """If this is a set, the position of each event that a query finds is added to it."""

    @classmethod
    def begin(cls, connection: Connection, has_copy: bool) -> "Filings":
        """Start afresh for a transaction. Whatever then reads on the connection shares this."""
        connection.info[cls] = begun = cls(connection, has_copy)
        return begun

    @classmethod
    def on(cls, connection: Connection) -> "Filings":
        return connection.info.get(cls) or cls.begin(connection, has_copy=False)

    def look_up(
        self, query: Select[Any], values: Mapping[str, Any] | None = None
    ) -> Sequence[Row[Any]]:
        """The rows of a query of the events. It must select its filing columns first."""
        self._check_the_end()
        rows = self._connection.execute(query, values).all()
        if not self._is_proved and (twin := _on_the_copy(query)) is not None:
            width = len(twin.selected_columns)
            copied = {row[:] for row in self._connection.execute(twin, values)}
            if copied != {row[:width] for row in rows}:
                self._settle_a_difference()
        if self.found is not None and "position" in query.selected_columns:
            self.found.update(row.position for row in rows)
        return rows

    def take_as_proved(self) -> None:
        """For a caller that has itself checked every event, and the database's indexes."""
        self._has_begun = self._is_proved = True

    def _check_the_end(self) -> None:
        """Once: the last event must be sound, and those that the copy lacks."""
        if self._has_begun:
            return
        last = head_of(self._connection).position
        end = self._end_of_copy()
        if not self._is_copy_level(last):
            self.prove()
        list(read_at(self._connection, [(last, 0)] if last else []))
        self._has_begun = True
        if isinstance(end, int) and end > last:
            warn(
                f"The ledger ends at position {last}, but a read model has seen position {end}. "
                "Events may have been cut off: run `verify --digest` with your latest digest."
            )

    def _is_copy_level(self, last: int) -> bool:
        """Only the count shows an event that was deleted together with its row of the copy."""
        size = self._connection.scalar(_SIZE_OF_COPY) if self._has_copy else 0
        return self._end_of_copy() == size == last

    def _end_of_copy(self) -> object:
        return (self._connection.scalar(_END_OF_COPY) or 0) if self._has_copy else 0

    def _settle_a_difference(self) -> None:
        if not self.is_copy_wrong():
            raise StoreError(
                "One of the database's indexes is damaged, so that it could hide events. Run "
                "`rebuild`. If that does not help, `export` the ledger and `restore` a new one."
            )
        self.prove()

    def prove(self) -> None:
        """Refuse unless each event whose filing the copy does not confirm is sound."""
        if self._is_proved:
            return
        last = head_of(self._connection).position
        positions = sorted(each for each in self._unconfirmed() if isinstance(each, int))
        for start in range(0, len(positions), _BATCH):
            self._check(positions[start : start + _BATCH], last)
        if gap := self._connection.scalar(_FIRST_GAP):
            raise missing(f"The event at position {gap}")
        self._is_proved = True

    def _unconfirmed(self) -> set[object]:
        """The positions of events that the copy lacks or files otherwise, or that only it has."""
        if not self._has_copy:
            return set(self._connection.scalars(select(_e.position)))
        gone = self._only_in(select(filings.c.position), select(_e.position))
        return {*self._only_in(_ORIGINAL, _COPY), *gone}

    def _only_in(self, one: Select[Any], other: Select[Any]) -> Sequence[object]:
        return self._connection.scalars(select(one.except_(other).subquery().c.position)).all()

    def _has_duplicates(self) -> bool:
        position = filings.c.position
        return bool(self._connection.scalar(select(func.count() - func.count(position.distinct()))))

    def _check(self, positions: list[int], last: int) -> None:
        query = select(_e.position, func.length(_e.state)).where(_e.position.in_(positions))
        sizes = dict(self._connection.execute(query).tuples().all())
        # A position outside the ledger that only the copy names is the copy's own fault.
        wanted = [(at, sizes.get(at, 0)) for at in positions if at in sizes or 0 < at <= last]
        for row in read_at(self._connection, wanted):
            recorded = recorded_from(row)
            right = row_of(recorded, row["state"]) | {"family": self._family_of(recorded)}
            if any(row[column.name] != right[column.name] for column in filings.c):
                raise damaged(recorded.position, "is not filed as its bytes say")

    def _family_of(self, recorded: Recorded) -> UUID:
        """The first event of its stream names the source."""
        event = recorded.event
        stream = recorded.originator_id
        if isinstance(event, IndexCreated):
            self._families[stream] = stream_id(event.definition.source or event.index)
        if stream not in self._families:
            first = (_e.originator_id == stream, _e.originator_version == 1)
            position = self._connection.scalar(select(_e.position).where(*first))
            if position in (None, recorded.position):
                raise missing(f"The event that created {event.index}")
            (row,) = read_at(self._connection, [(position, 0)])
            return self._family_of(recorded_from(row))
        return self._families[stream]

    def is_copy_wrong(self) -> bool:
        """A copy that only lags is sound: software or a role without it may have written since."""
        end = self._end_of_copy()
        if not isinstance(end, int):
            return True
        covered = _ORIGINAL.where(_e.position <= end)
        differing = self._only_in(_COPY, _ORIGINAL) or self._only_in(covered, _COPY)
        return bool(differing) or self._has_duplicates()

    # Only a command that holds the write lock calls the rest.

    def catch_up(self) -> None:
        """Bring the copy level with the events, before more are appended."""
        self._check_the_end()
        if self._has_copy and self._end_of_copy() != head_of(self._connection).position:
            self.copy_afresh()

    def copy_afresh(self) -> None:
        self.prove()
        self._has_copy = True
        self._connection.execute(delete(filings))
        self.copy_from(1)

    def copy_from(self, position: int) -> None:
        if self._has_copy:
            self._connection.execute(_COPY_FROM, {"first": position})


def look_up(
    connection: Connection, query: Select[Any], values: Mapping[str, Any] | None = None
) -> Sequence[Row[Any]]:
    """The one way to query the events' filing: it refuses if damage hides or misfiles any."""
    return Filings.on(connection).look_up(query, values)


@lru_cache(maxsize=64)
def _on_the_copy(query: Select[Any]) -> Select[Any] | None:
    """The same query, of its filing columns. None if it picks its rows by any other column."""
    lacking = []

    def copied(element: Any, **_: Any) -> Any:
        if element is events:
            return filings
        if not isinstance(element, Column) or element.table is not events:
            return None
        if element.name not in filings.c:
            lacking.append(element)
        return filings.c.get(element.name)

    kept = []
    for column in query.selected_columns:
        if not _is_filed(column):
            break
        kept.append(column)
    twin = visitors.replacement_traverse(query.with_only_columns(*kept), {}, copied)
    return None if lacking else cast(Select[Any], twin)


def _is_filed(expression: Any) -> bool:
    columns = (each for each in visitors.iterate(expression) if isinstance(each, Column))
    return all(each.table is events and each.name in filings.c for each in columns)
