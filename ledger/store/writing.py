"""The one way to write: a command that appends events while it holds the write lock."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, func, select

from domain.days import Day
from domain.events import Event, IndexCreated, Recorded, stream_id
from domain.history import Snapshot
from domain.warning import warn
from ledger import clock
from ledger.progress import progress
from ledger.store.application import IndexApplication, snapshots
from ledger.store.recorders import EventRow
from projections.chain import Head, stamp_text
from projections.checkpoints import Keeper
from projections.reading import Reading
from projections.tables import events

_BATCH = 256
_SNAPSHOT_AFTER = 32
"""A stream that has grown by this many events gets a snapshot."""
_CLOCK_SLACK = timedelta(seconds=5)
"""The clocks of two machines may differ by this much without a word."""


def _stamp_after(head: Head) -> datetime:
    now = clock.now()
    if not head.recorded_at:
        return now
    last = datetime.fromisoformat(head.recorded_at)
    if last - now > _CLOCK_SLACK:
        warn(
            f"This machine's clock says {stamp_text(now)}, but the last command was recorded at "
            f"{head.recorded_at}. This one is stamped just after that. Check the clock."
        )
    return max(now, last + timedelta(microseconds=1))


class Writing(Reading):
    """Its position moves on as it appends, so it reads what it has written."""

    def __init__(
        self, connection: Connection, has_read_models: bool, actor: str, login: str
    ) -> None:
        self.application = IndexApplication(connection, has_read_models)
        super().__init__(connection, has_read_models, self.application.load, progress)
        self.actor = actor
        self.login = login
        self.format = self.head.format
        """From the first event that needs a newer format, every event is in that format."""
        self.start = self.position
        """The position before the command."""
        self.stamp = _stamp_after(self.head)
        self._streams: dict[str, tuple[UUID, UUID, int]] = {}

    def append(self, new: Iterable[Event]) -> None:
        waiting = iter(new)
        while batch := list(islice(waiting, _BATCH)):
            self.application.events.put([self._place(event) for event in batch])

    def adopt(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Append events of another ledger as they are, with their own stamps and actors."""
        self.application.recorder.insert_events([EventRow.of(row) for row in rows])
        self.position = rows[-1]["position"]

    def _place(self, event: Event) -> Recorded:
        stream, family, version = self._streams.get(event.index) or self._stream_of(event)
        self._streams[event.index] = (stream, family, version + 1)
        self.position += 1
        self.format = max(self.format, event.format())
        return Recorded(
            originator_id=stream,
            originator_version=version + 1,
            family=family,
            position=self.position,
            recorded_at=self.stamp,
            actor=self.actor,
            login=self.login,
            format=self.format,
            event=event,
        )

    def _stream_of(self, event: Event) -> tuple[UUID, UUID, int]:
        stream = stream_id(event.index)
        if isinstance(event, IndexCreated):
            return stream, stream_id(event.definition.source or event.index), 0
        e = events.c
        query = select(e.family, e.originator_version).where(e.originator_id == stream)
        family, version = self.connection.execute(
            query.order_by(e.originator_version.desc()).limit(1)
        ).one()
        return stream, family, version

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Undo whatever is written inside. An error inside must end the command."""
        position, format, streams = self.position, self.format, dict(self._streams)
        savepoint = self.connection.begin_nested()
        yield
        savepoint.rollback()
        self.position, self.format, self._streams = position, format, streams
        self._loaded.clear()

    def keeper(self, ends: Iterable[Day]) -> Keeper:
        """It saves the checkpoints of a replay that ends on these days, if this role may."""
        return Keeper(self.connection if self.has_read_models else None, ends)

    def families_written(self) -> list[str]:
        """The sources of the indices that this command has written to."""
        families = {family for _, family, _ in self._streams.values()}
        created = self.of(IndexCreated, events.c.originator_id.in_(families))
        return [each.event.index for each in created]

    def take_snapshots(self) -> None:
        """Of the streams that have grown enough since their last."""
        for stream, _, version in self._streams.values():
            if self.has_read_models and version >= _SNAPSHOT_AFTER:
                last = select(func.max(snapshots.c.originator_version))
                last = last.where(snapshots.c.originator_id == stream)
                if version - (self.connection.scalar(last) or 0) >= _SNAPSHOT_AFTER:
                    self._take_snapshot(stream, version)

    def retake_snapshots(self, stream: UUID) -> None:
        """Of a stream that has none: at its end, and ever more sparsely before, for `known_at`."""
        last = self.version(stream)
        earlier = (last - _SNAPSHOT_AFTER * 4**n for n in range(last.bit_length()))
        for version in sorted({last, *(each for each in earlier if each > 0)}):
            self._take_snapshot(stream, version)

    def _take_snapshot(self, stream: UUID, version: int) -> None:
        index, store = self._load(stream, version), self.application.snapshots
        if index and store:
            store.put([Snapshot(stream, version, index.model_copy(update={"version": version}))])
            self.application.session.flush()
