"""The eventsourcing application, set up for one transaction on a ledger."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast
from uuid import UUID

from eventsourcing.application import Application, Repository
from eventsourcing.persistence import (
    EventStore,
    InfrastructureFactory,
    JSONTranscoder,
    Mapper,
    StoredEvent,
)
from eventsourcing.utils import Environment, EnvType
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore, Transaction
from eventsourcing_sqlalchemy.factory import SQLAlchemyFactory
from eventsourcing_sqlalchemy.recorders import (
    SQLAlchemyAggregateRecorder,
    SQLAlchemyApplicationRecorder,
)
from sqlalchemy import Connection, Table, insert, select
from sqlalchemy.orm import Session, registry, scoped_session, sessionmaker

from domain.errors import StoreError
from domain.events import FORMAT, Event, Recorded
from domain.index import STATE_KINDS, Index, Snapshot
from ledger.store.chain import Head, link, stamp_text
from projections.journal import damaged
from projections.paging import paged
from projections.tables import events, read_models

_SNAPSHOTS = "index_snapshots"


class _EventRecord:
    __table__ = events


registry().map_imperatively(_EventRecord, events)


class _Datastore(SQLAlchemyDatastore):
    def transaction(self, commit: bool) -> Transaction:
        """The library would join any transaction that the calling program has open with it."""
        return Transaction(cast(Session, self.scoped_session), commit, None, is_scoped_session=True)

    @classmethod
    def define_record_class(
        cls, cls_name: str, table_name: str, schema_name: str | None, base_cls: Any
    ) -> Any:
        if table_name == events.name:
            return _EventRecord
        return super().define_record_class(cls_name, table_name, schema_name, base_cls)


snapshots: Table = _Datastore.define_record_class(
    "IndexSnapshot", _SNAPSHOTS, None, _Datastore.base_snapshot_record_cls
).__table__

DISPOSABLE = (*read_models.sorted_tables, snapshots)


@dataclass(frozen=True)
class EventRow(StoredEvent):
    """A stored event with the columns that the library does not know."""

    columns: Mapping[Any, Any]

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> "EventRow":
        return cls(row["originator_id"], row["originator_version"], row["topic"], row["state"], row)


def check_format(version: object) -> None:
    if isinstance(version, int) and version > FORMAT:
        raise StoreError(
            f"This ledger is in format {version}, and this version of index-ledger reads up to "
            f"format {FORMAT}. Upgrade index-ledger."
        )


def recorded_from(row: Mapping[Any, Any]) -> Recorded:
    """Topics come from a closed table, so a ledger cannot make us import or run anything."""
    check_format(row["format"])
    try:
        event = Event.from_bytes(row["topic"], row["state"])
        moment = datetime.fromisoformat(row["recorded_at"])
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(row["position"]) from None
    place = (row["originator_id"], row["originator_version"], row["family"], row["position"])
    return Recorded(*place, moment, row["actor"], row["login"], event)


def row_of(recorded: Recorded, state: bytes) -> dict[str, Any]:
    """Every column but the hash."""
    return {
        "position": recorded.position,
        "originator_id": recorded.originator_id,
        "originator_version": recorded.originator_version,
        "topic": recorded.event.topic,
        "format": FORMAT,
        "recorded_at": stamp_text(recorded.recorded_at),
        "actor": recorded.actor,
        "login": recorded.login,
        "family": recorded.family,
        **recorded.event.filing()._asdict(),
        "state": state,
    }


class _EventMapper(Mapper[UUID]):
    def to_stored_event(self, domain_event: Any) -> EventRow:
        return EventRow.of(row_of(domain_event, domain_event.event.to_bytes()))

    def to_domain_event(self, stored_event: StoredEvent) -> Recorded:
        return recorded_from(cast(EventRow, stored_event).columns)


class DamagedSnapshotError(Exception):
    pass


def snapshot_bytes(index: Index) -> bytes:
    state = index.model_dump_json(exclude_none=True).encode()
    return hashlib.sha256(state).digest() + state


class _SnapshotMapper(Mapper[UUID]):
    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        place = (domain_event.originator_id, domain_event.originator_version)
        return StoredEvent(*place, "index", snapshot_bytes(domain_event.state))

    def to_domain_event(self, stored_event: StoredEvent) -> Snapshot:
        data = stored_event.state
        if not isinstance(data, bytes) or hashlib.sha256(data[32:]).digest() != data[:32]:
            raise DamagedSnapshotError
        index = Index.model_validate_json(data[32:])
        if (index.id, index.version) != (
            stored_event.originator_id,
            stored_event.originator_version,
        ):
            raise DamagedSnapshotError
        return Snapshot(index.id, index.version, index)


class _ChainRecorder(SQLAlchemyApplicationRecorder):
    def head(self) -> Head:
        e = events.c
        query = select(e.position, e.hash, e.recorded_at, e.format).order_by(e.position.desc())
        with self.transaction(commit=False) as session:
            row = session.execute(query.limit(1)).first()
        if row is None:
            return Head()
        check_format(row.format)
        return Head(*row[:3])

    def _insert_stored_events(
        self, session: Session, stored_events: Sequence[StoredEvent], **kwargs: Any
    ) -> Sequence[int]:
        """The caller has held the write lock since before it read anything."""
        previous, rows = self.head().hash, []
        for stored in cast(Sequence[EventRow], stored_events):
            previous = link(previous, stored.columns)
            rows.append({**stored.columns, "hash": previous})
        session.connection().execute(insert(events), rows)
        return [row["position"] for row in rows]

    def select_events(
        self,
        originator_id: UUID | str,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[StoredEvent]:
        """Only the events that change the aggregate, and lazily: the library maps over them."""
        if desc or limit is not None:
            raise ValueError("An aggregate's events are only read forwards, to the end.")
        criteria = (
            events.c.originator_id == originator_id,
            (events.c.kind + "").in_(STATE_KINDS),
            events.c.originator_version.between((gt or 0) + 1, 2**62 if lte is None else lte),
        )
        with self.transaction(commit=False) as session:
            rows = paged(session.connection(), *criteria)
        return cast(list[StoredEvent], map(EventRow.of, rows))


class IndexApplication(Application[UUID]):
    recorder: _ChainRecorder

    def __init__(self, connection: Connection, has_snapshots: bool) -> None:
        # With a scoped session, the library neither begins nor commits.
        maker = sessionmaker(bind=connection, join_transaction_mode="rollback_only")
        self.session = scoped_session(maker)
        self._datastore = _Datastore(session=self.session)
        super().__init__({"IS_SNAPSHOTTING_ENABLED": "y" if has_snapshots else "n"})
        self.from_events: Repository[UUID] = Repository(self.events)
        """The repository that trusts no snapshot."""

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """Without the process's variables, which could change where and how events are stored."""
        return Environment(name, dict(env or {}))

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        factory = SQLAlchemyFactory(env)
        factory.datastore = self._datastore
        return factory

    def construct_mapper(self) -> Mapper[UUID]:
        return _EventMapper(JSONTranscoder())

    def construct_recorder(self) -> _ChainRecorder:
        return _ChainRecorder(self._datastore, events_table_name=events.name)

    def construct_snapshot_store(self) -> EventStore[UUID]:
        recorder = SQLAlchemyAggregateRecorder(
            self._datastore, events_table_name=_SNAPSHOTS, for_snapshots=True
        )
        return EventStore(_SnapshotMapper(JSONTranscoder()), recorder)
