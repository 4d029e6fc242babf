"""The eventsourcing application, set up for one transaction on a ledger."""

from collections.abc import Iterable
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
from sqlalchemy import Connection
from sqlalchemy.orm import Session, scoped_session, sessionmaker

from domain.events import Recorded
from domain.history import Snapshot, project
from domain.index import Index
from ledger.progress import progress
from ledger.store.recorders import ChainRecorder, EventRow, StateRecorder
from ledger.store.shapes import DISPOSABLE, misshapen
from ledger.store.snapshots import SealedSnapshots, SnapshotMapper
from projections.reading import Reading
from projections.stored import recorded_from, row_of

__all__ = ["DISPOSABLE", "IndexApplication", "reading_on"]


class _Datastore(SQLAlchemyDatastore):
    def transaction(self, commit: bool) -> Transaction:
        """The library would join any transaction that the calling program has open with it."""
        return Transaction(cast(Session, self.scoped_session), commit, None, is_scoped_session=True)


class _EventMapper(Mapper[UUID]):
    def to_stored_event(self, domain_event: Any) -> EventRow:
        return EventRow.of(row_of(domain_event, domain_event.event.to_bytes()))

    def to_domain_event(self, stored_event: StoredEvent) -> Recorded:
        return recorded_from(cast(EventRow, stored_event).columns)


class IndexApplication(Application[UUID]):
    recorder: ChainRecorder

    def __init__(self, connection: Connection, has_snapshots: bool) -> None:
        self._connection = connection
        # With a scoped session, the library neither begins nor commits.
        maker = sessionmaker(bind=connection, join_transaction_mode="rollback_only")
        self._datastore = _Datastore(session=scoped_session(maker))
        super().__init__({"IS_SNAPSHOTTING_ENABLED": "y" if has_snapshots else "n"})

    def load(self, stream: UUID, version: int, start: Snapshot | None = None) -> Index | None:
        """The aggregate at a version: from `start`, or else from the last sealed snapshot."""
        if start:
            after = self.repository.event_store.get(
                stream, gt=start.originator_version, lte=version
            )
            return project(start.state, cast(Iterable[Recorded], after))
        how: dict[str, Any] = {"version": version, "projector_func": project}
        try:
            index: Index = self.repository.get(stream, **how)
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
        recorder = SealedSnapshots(self._datastore, self._connection)
        return EventStore(SnapshotMapper(JSONTranscoder()), recorder)


def reading_on(connection: Connection, has_read_models: bool) -> Reading:
    has_read_models = has_read_models and not misshapen(connection)
    application = IndexApplication(connection, has_read_models)
    return Reading(connection, has_read_models, application.load, progress)
