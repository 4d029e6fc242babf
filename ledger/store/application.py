"""The eventsourcing application, set up for one transaction on a ledger."""

import hashlib
from typing import Any, cast
from uuid import UUID

from eventsourcing.application import AggregateNotFoundError, Application, Repository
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
)
from sqlalchemy import Connection, Table
from sqlalchemy.orm import Session, scoped_session, sessionmaker

from domain.events import Recorded
from domain.history import Snapshot, project
from domain.index import Index
from domain.versions import layout_of
from ledger.progress import progress
from ledger.store.recorders import ChainRecorder, EventRow, StateRecorder
from projections.reading import Reading
from projections.stored import recorded_from, row_of
from projections.tables import read_models

_SNAPSHOTS = f"index_snapshots_{hashlib.sha256(layout_of(Index).encode()).hexdigest()[:8]}"
"""A new field of the aggregate gives a new table, which other versions of the software ignore."""


class _Datastore(SQLAlchemyDatastore):
    def transaction(self, commit: bool) -> Transaction:
        """The library would join any transaction that the calling program has open with it."""
        return Transaction(cast(Session, self.scoped_session), commit, None, is_scoped_session=True)


snapshots: Table = _Datastore.define_record_class(
    "IndexSnapshot", _SNAPSHOTS, None, _Datastore.base_snapshot_record_cls
).__table__

DISPOSABLE = (*read_models.sorted_tables, snapshots)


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


class IndexApplication(Application[UUID]):
    recorder: ChainRecorder

    def __init__(self, connection: Connection, has_snapshots: bool) -> None:
        self._connection = connection
        # With a scoped session, the library neither begins nor commits.
        maker = sessionmaker(bind=connection, join_transaction_mode="rollback_only")
        self.session = scoped_session(maker)
        self._datastore = _Datastore(session=self.session)
        super().__init__({"IS_SNAPSHOTTING_ENABLED": "y" if has_snapshots else "n"})

    def load(self, stream: UUID, version: int) -> Index | None:
        """The aggregate at a version. A damaged snapshot is passed over."""
        how: dict[str, Any] = {"version": version, "projector_func": project}
        try:
            try:
                index: Index = self.repository.get(stream, **how)
            except DamagedSnapshotError:
                index = Repository(self.repository.event_store).get(stream, **how)
        except AggregateNotFoundError:
            return None
        return index

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """Without the process's variables, which could change where and how events are stored."""
        return Environment(name, dict(env or {}))

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        factory = SQLAlchemyFactory(env)
        factory.datastore = self._datastore
        return factory

    def construct_mapper(self) -> Mapper[UUID]:
        return _EventMapper(JSONTranscoder())

    def construct_recorder(self) -> ChainRecorder:
        return ChainRecorder(self._connection)

    def construct_repository(self) -> Repository[UUID]:
        state_events = EventStore(self.mapper, StateRecorder(self.recorder))
        return Repository(state_events, snapshot_store=self.snapshots)

    def construct_snapshot_store(self) -> EventStore[UUID]:
        recorder = SQLAlchemyAggregateRecorder(
            self._datastore, events_table_name=_SNAPSHOTS, for_snapshots=True
        )
        return EventStore(_SnapshotMapper(JSONTranscoder()), recorder)


def reading_on(connection: Connection, has_read_models: bool) -> Reading:
    application = IndexApplication(connection, has_read_models)
    return Reading(connection, has_read_models, application.load, progress)
