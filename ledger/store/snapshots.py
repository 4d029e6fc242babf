"""Snapshots of a source's aggregate, each of which a publication vouches for.

From time to time a publication holds the SHA-256 of the aggregate as it stood just before: its
seal. A snapshot is used only if the next event on its stream seals it, so forging one is useless.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from typing import Any, cast
from uuid import UUID

from eventsourcing.persistence import Mapper, StoredEvent
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.recorders import SQLAlchemyAggregateRecorder
from sqlalchemy import Connection, Table, bindparam, delete, select

from domain.events import Event, LevelsPublished
from domain.history import Snapshot
from domain.index import Index
from domain.versions import layout_of
from projections.paging import SIZES, found_by
from projections.stored import recorded_from
from projections.tables import events

LAYOUT = hashlib.sha256(layout_of(Index).encode()).hexdigest()[:8]
"""A new field of the aggregate gives new seals and a new table, which other versions ignore."""

SEAL_EVERY = 32
"""A stream gets a seal at its first publication after each multiple of this many events."""

snapshots: Table = SQLAlchemyDatastore.define_record_class(
    "IndexSnapshot",
    f"index_snapshots_{LAYOUT}",
    None,
    SQLAlchemyDatastore.base_snapshot_record_cls,
).__table__

_s = snapshots.c
_AT_VERSION = SIZES.where(
    events.c.originator_id == bindparam("stream"),
    events.c.originator_version == bindparam("version"),
)


def snapshot_bytes(index: Index, version: int) -> bytes:
    """Seals last for ever, so the standard library writes this: its spelling does not change."""
    fields = index.model_dump(mode="json", exclude_none=True) | {"version": version}
    return json.dumps(fields, separators=(",", ":")).encode()


def seal_of_snapshot(state: bytes) -> str:
    return f"{LAYOUT}:{hashlib.sha256(state).hexdigest()}"


def seal_in(event: Event) -> str | None:
    """The event's seal, if it has one and it is of this version's aggregate."""
    seal = event.snapshot if isinstance(event, LevelsPublished) else None
    return seal if seal and seal.startswith(f"{LAYOUT}:") else None


def worth_keeping(versions: Iterable[int]) -> set[int]:
    """The latest, and ever fewer of the older: one for each doubling of the age.

    The aggregate grows with each correction, so all its snapshots would grow with their square.
    """
    newest_first = sorted(versions, reverse=True)
    # The oldest of each age stays, since it is the next to pass into the age above.
    by_age = {(newest_first[0] - each).bit_length(): each for each in newest_first}
    return set(by_age.values())


class SnapshotMapper(Mapper[UUID]):
    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        stream = domain_event.originator_id
        version = domain_event.originator_version
        return StoredEvent(stream, version, "index", snapshot_bytes(domain_event.state, version))

    def to_domain_event(self, stored_event: StoredEvent) -> Snapshot:
        index = Index.model_validate_json(stored_event.state)
        return Snapshot(index.id, index.version, index)


class SealedSnapshots(SQLAlchemyAggregateRecorder):
    """It gives out no snapshot that is not sealed, and thins out the old as new ones come."""

    def __init__(self, datastore: SQLAlchemyDatastore, connection: Connection) -> None:
        super().__init__(datastore, events_table_name=snapshots.name, for_snapshots=True)
        self._connection = connection

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> None:
        for stored in stored_events:
            stream = cast(UUID, stored.originator_id)
            version = stored.originator_version
            kept = worth_keeping([version, *self._versions(stream, version - 1)]) - {version}
            unwanted = (_s.originator_id == stream, _s.originator_version.not_in(kept))
            self._connection.execute(delete(snapshots).where(*unwanted))
            with self.transaction(commit=True) as session:
                super().insert_events([stored])
                session.flush()

    def select_events(
        self,
        originator_id: UUID | str,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[StoredEvent]:
        if gt is not None or lte is None or not desc or limit != 1:
            raise ValueError("Only the latest snapshot up to a version is ever wanted.")
        stream = cast(UUID, originator_id)
        for version in self._versions(stream, lte):
            place = (_s.originator_id == stream, _s.originator_version == version)
            state = self._connection.scalar(select(_s.state).where(*place))
            if isinstance(state, bytes) and seal_of_snapshot(state) == self._seal(stream, version):
                return [StoredEvent(stream, version, "index", state)]
        return []

    def _versions(self, stream: UUID, last: int) -> list[int]:
        """The latest is first."""
        query = select(_s.originator_version).where(
            _s.originator_id == stream, _s.originator_version.between(1, last)
        )
        found = self._connection.scalars(query)
        return sorted((each for each in found if isinstance(each, int)), reverse=True)

    def _seal(self, stream: UUID, version: int) -> str | None:
        following = {"stream": stream, "version": version + 1}
        for row in found_by(self._connection, _AT_VERSION, following):
            return seal_in(recorded_from(row).event)
        return None
