"""Copying what a back-test reads from the real ledger, which is only read."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement

from domain import events as happened
from domain import kinds
from domain.days import Day
from domain.events import Event, stream_id
from domain.events.reviewing import ReviewWithdrawn
from domain.index import Index
from ledger.progress import progress
from ledger.store.writing import Writing
from projections.reading import Reading
from projections.tables import events

_e = events.c
_DEFINITIONS = (happened.IndexCreated.topic, happened.DefinitionAmended.topic)
_DAILY = (kinds.PRICES.name, kinds.FX.name)
_MARKET = (
    happened.CalendarRecorded.topic,
    happened.SecuritiesListed.topic,
    *(kind.name for kind in kinds.KINDS.values() if kind.market),
)
HOLIDAYS = (kinds.HOLIDAYS.name,)
MEMBERS = (kinds.REBALANCES.name, kinds.CHANGES.name)
_OF_A_PARENT = (
    *MEMBERS,
    happened.ReviewRecorded.topic,
    ReviewWithdrawn.topic,
    happened.IndexCeased.topic,
)


@dataclass(frozen=True)
class Copier:
    """No correction or publication is copied, so the facts read as if they were always right."""

    reading: Reading
    writing: Writing
    last: Day
    renamed: Mapping[str, str]
    """The sources that go by another code in the copy, because a back-test has theirs."""

    def copy_family(self, source: Index, parents: Collection[Index]) -> None:
        """A source's market, and the members of those indices on it that are parents."""
        own = _e.kind.in_([*_DEFINITIONS, *HOLIDAYS])
        wanted = (_e.originator_id == source.id) & (own | _e.kind.in_(_MARKET))
        theirs = _e.originator_id.in_([parent.id for parent in parents])
        wanted |= theirs & (own | _e.kind.in_(_OF_A_PARENT))
        is_parent = any(parent.id == source.id for parent in parents)
        self.writing.append(
            self._in_family(event, keeps_rules=is_parent or event.index != source.code)
            for event in self._events(wanted)
        )

    def copy_own(self, live: Index, code: str, kinds_of_fact: Collection[str]) -> None:
        """Give a back-test some facts of the real index that it is a variation of."""
        wanted = (_e.originator_id == stream_id(live.code)) & _e.kind.in_(kinds_of_fact)
        self.writing.append(
            each.model_copy(update={"index": code}) for each in self._events(wanted)
        )

    def _events(self, wanted: ColumnElement[bool]) -> Iterator[Event]:
        is_in_time = _e.kind.not_in(_DAILY) | (_e.day <= self.last)
        with progress("Copying the facts") as report:
            for recorded in self.reading.events(wanted, is_in_time):
                event = recorded.event
                yield event.model_copy(update={"part": None}) if event.filing().part else event
                report(recorded.position / self.reading.position)

    def _in_family(self, event: Event, keeps_rules: bool) -> Event:
        changes: dict[str, Any] = {"index": self.renamed.get(event.index, event.index)}
        if isinstance(event, happened.IndexCreated | happened.DefinitionAmended):
            old = event.definition
            keys = {
                "code": changes["index"],
                "source": old.source and self.renamed.get(old.source, old.source),
                # A source that only gives facts must not count as a relative in any review.
                "construction": old.construction if keeps_rules else None,
            }
            changes["definition"] = old.model_copy(update=keys)
        if isinstance(event, happened.DefinitionAmended) and not keeps_rules:
            changes["rules"] = None
        return event.model_copy(update=changes)
