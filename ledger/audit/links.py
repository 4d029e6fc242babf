"""The first half of a proof: every event in order, checked against the one before it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

import numpy as np

from domain.columns import Array, row_count
from domain.days import BEGINNING, Day, iso, quarter_end, to_day
from domain.errors import StoreError
from domain.events import (
    RULES,
    CorrectionRecorded,
    IndexCreated,
    LevelsPublished,
    LevelsRestated,
    Recorded,
    stream_id,
)
from domain.index import STATE_KINDS, Family, Index, project
from ledger.store.application import check_format, recorded_from, row_of
from ledger.store.chain import Head, link


class DisproofError(Exception):
    """The first thing that is wrong with a ledger."""


@dataclass
class Links:
    """It folds the aggregates as it goes, since a snapshot is not to be trusted."""

    head: Head = field(default_factory=Head)
    indices: dict[UUID, Index] = field(default_factory=dict)
    families: dict[UUID, list[UUID]] = field(default_factory=dict)
    versions: dict[UUID, int] = field(default_factory=dict)
    publications: int = 0
    command_start: int = 0
    """The position before the command that is being read."""
    _correcting: str | None = None

    def family(self, source: UUID) -> Family:
        members = (self.indices[stream] for stream in self.families[source])
        return Family(self.indices[source], {index.code: index for index in members})

    def follow(self, row: Mapping[Any, Any]) -> Recorded:
        position = self.head.position + 1
        if row["position"] != position:
            raise DisproofError(
                f"The event at position {position} is missing: the next is at {row['position']}."
            )
        if not isinstance(row["state"], bytes) or link(self.head.hash, row) != row["hash"]:
            raise DisproofError(
                f"The event at position {position} does not match its hash: it was altered, moved "
                "or inserted, or the one before it was rewritten."
            )
        check_format(row["format"])
        try:
            recorded = recorded_from(row)
        except StoreError:
            raise DisproofError(f"The event at position {position} cannot be read.") from None
        if row["recorded_at"] != self.head.recorded_at:
            self.command_start, self._correcting = self.head.position, None
        if problem := self._misplaced(recorded, row) or self._unfounded(recorded):
            raise DisproofError(f"The event at position {position} {problem}.")
        self._fold(recorded, row["kind"])
        self.head = Head(position, row["hash"], row["recorded_at"])
        return recorded

    def _misplaced(self, recorded: Recorded, row: Mapping[Any, Any]) -> str | None:
        event, stream = recorded.event, recorded.originator_id
        if row["recorded_at"] < self.head.recorded_at:
            return "is stamped earlier than the one before it"
        if stream != stream_id(event.index) or isinstance(event, IndexCreated) == (
            stream in self.indices
        ):
            return f"is not on the stream of {event.index}"
        if recorded.originator_version != self.versions.get(stream, 0) + 1:
            return f"is out of sequence on the stream of {event.index}"
        source = (
            event.definition.source or event.index
            if isinstance(event, IndexCreated)
            else self.indices[stream].source
        )
        expected = row_of(recorded, row["state"]) | {"family": stream_id(source)}
        for name, value in expected.items():
            if row[name] != value:
                return f"is filed under the wrong {name}, so that a replay would misread it"
        return (
            None
            if stream_id(source) in {stream, *self.families}
            else "names a source that does not exist"
        )

    def _unfounded(self, recorded: Recorded) -> str | None:
        """A publication may only add days, and a restatement needs its correction."""
        event = recorded.event
        if not isinstance(event, LevelsPublished):
            return None
        if event.rules > RULES:
            raise StoreError(
                f"The publication at position {recorded.position} was calculated by version "
                f"{event.rules} of the rules, and this index-ledger has {RULES}. Upgrade it."
            )
        if not self.command_start <= event.basis < recorded.position or not row_count(
            event.columns
        ):
            return "was not calculated from the ledger as it then stood"
        days, places = event.columns["day"], event.columns["index"]
        published = self.indices[recorded.originator_id].published
        members = set(self.families.get(recorded.originator_id, ()))
        if not members.issuperset(map(stream_id, event.indices)):
            return "publishes an index of another source"
        before = [published.get(code, BEGINNING) for code in event.indices]
        through = [to_day(day) for day in event.through]
        first = to_day(event.first)
        if (
            days.min() < first
            or max(through) > quarter_end(first)
            or (days > _by_row(through, places)).any()
        ):
            return "holds days that it does not declare"
        if isinstance(event, LevelsRestated):
            founded = (
                event.correction == self._correcting and (days <= _by_row(before, places)).all()
            )
            return None if founded else "restates figures without a correction"
        again = days[days <= _by_row(before, places)]
        return f"publishes {iso(again[0])} a second time" if len(again) else None

    def _fold(self, recorded: Recorded, kind: str) -> None:
        stream, event = recorded.originator_id, recorded.event
        self.versions[stream] = recorded.originator_version
        if isinstance(event, IndexCreated):
            self.families.setdefault(recorded.family, []).append(stream)
        if kind in STATE_KINDS and (index := project(self.indices.get(stream), [recorded])):
            self.indices[stream] = index
        if type(event) is CorrectionRecorded and event.decision == "restate":
            self._correcting = event.id
        self.publications += isinstance(event, LevelsPublished)


def _by_row(days: list[Day], places: Array) -> Array:
    return np.array(days).take(places)
