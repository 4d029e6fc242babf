"""The rules that the ledger has on record for an index."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, select

from domain.days import BEGINNING, END, NEVER, Day
from domain.definition import Definition
from domain.events import DefinitionAmended, Event, Recorded, ReviewRecorded
from domain.events.defining import RulesRecorded
from domain.index import Index
from ledger.rulebooks.finding import RulebookFile, as_recorded
from projections.filings import look_up
from projections.journal import Journal
from projections.paging import paged
from projections.stored import recorded_from
from projections.tables import events

_e = events.c
_KEEPING_RULES = (ReviewRecorded.topic, DefinitionAmended.topic, RulesRecorded.topic)
_ASKED_ALONE = 3
"""Once more indices than this have been asked about, the whole family is read together."""
_EVENTS_AT_ONCE = 500


class Kept(NamedTuple):
    file: RulebookFile
    by: str
    """The event that kept it, in words."""


class _Filed(NamedTuple):
    day: Day
    position: int
    is_amendment: bool


class RecordedRules:
    """Each review keeps its rulebook's text, and so does an amendment that adopts a new one.

    A publication keeps it for an index that has neither.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._filed: dict[UUID, list[_Filed]] = {}
        self._kept: dict[int, Kept | None] = {}
        self._parsed = cache(as_recorded)

    def has_review(self, index: Index) -> bool:
        """Or the text that a publication kept in place of one."""
        return any(not each.is_amendment for each in self._events(index))

    def on(self, index: Index, name: str, day: Day) -> Kept | None:
        """The text of the rulebook `name` that holds on a day."""
        for position in self._candidates(index, day):
            if position not in self._kept:
                self._read([position, *self._likely_next(day)])
            kept = self._kept[position]
            if kept and kept.file.name == name:
                return kept
        return None

    def _candidates(self, index: Index, day: Day) -> list[int]:
        """The positions of the events that may have a day's rules, the best first.

        A published day has those that last took effect. An unpublished day has those that were
        last recorded, unless an amendment comes in between.
        """
        filed = self._events(index)
        earlier = [each for each in reversed(filed) if each.day <= day]
        later = [each for each in filed if each.day > day]
        latest = []
        if day > self._journal.family.published_through(index.code):
            start = next((each.day for each in earlier if each.is_amendment), BEGINNING)
            end = next((each.day for each in later if each.is_amendment), END + 1)
            latest = sorted(each.position for each in filed if start <= each.day < end)[-1:]
        return [*latest, *(each.position for each in (*earlier, *later))]

    def _likely_next(self, day: Day) -> Iterator[int]:
        """What the other indices will need for a day, if the whole family is being asked about."""
        family = self._journal.family
        for index in family.indices.values() if len(self._filed) > _ASKED_ALONE else ():
            if family.published_through(index.code) > NEVER:
                yield from self._candidates(index, day)[:1]

    def _events(self, index: Index) -> list[_Filed]:
        if index.id not in self._filed:
            self._look_up(index)
        return self._filed[index.id]

    def _look_up(self, index: Index) -> None:
        family = self._journal.family
        is_alone = len(self._filed) < _ASKED_ALONE
        query = select(_e.originator_id, _e.day, _e.position, _e.kind).where(
            _e.originator_id == index.id if is_alone else _e.family == family.source.id,
            _e.kind.in_(_KEEPING_RULES),
            _e.position + 0 <= self._journal.position,
        )
        found = defaultdict(list)
        for stream, day, position, kind in look_up(self._journal.connection, query):
            is_amendment = kind == DefinitionAmended.topic
            found[stream].append(_Filed(BEGINNING if day is None else day, position, is_amendment))
        self._read(each.position for filed in found.values() for each in filed if each.is_amendment)
        for each in [index] if is_alone else [index, *family.indices.values()]:
            self._filed[each.id] = self._not_overruled(found[each.id])

    def _not_overruled(self, filed: list[_Filed]) -> list[_Filed]:
        """By effective date. New rules overrule what was recorded before them for later days."""
        standing: list[_Filed] = []
        for event in sorted(filed, key=lambda each: each.position):
            if event.is_amendment and self._kept[event.position]:
                standing = [each for each in standing if each.day < event.day]
            standing.append(event)
        return sorted(standing)

    def _read(self, positions: Iterable[int]) -> None:
        unread = {position for position in positions if position not in self._kept}
        for recorded in events_at(self._journal.connection, unread):
            self._kept[recorded.position] = self._kept_by(recorded.event)

    def _kept_by(self, event: Event) -> Kept | None:
        match event:
            case ReviewRecorded():
                by = f"review effective {event.effective}"
                return Kept(self._parsed(event.rulebook, event.text), by)
            case DefinitionAmended(rules=str(text)):
                return Kept(self._parsed(rulebook_of(event.definition), text), "amendment")
            case RulesRecorded():
                return Kept(self._parsed(event.rulebook, event.text), "publication")
        return None


def rulebook_of(definition: Definition) -> str:
    """The name or the path of its rulebook, or "" if it has none."""
    return str((definition.construction or {}).get("rulebook", ""))


def events_at(connection: Connection, positions: Iterable[int]) -> Iterator[Recorded]:
    """In order of position. A database takes only so many values in one query."""
    ordered = sorted(positions)
    for start in range(0, len(ordered), _EVENTS_AT_ONCE):
        wanted = _e.position.in_(ordered[start : start + _EVENTS_AT_ONCE])
        yield from map(recorded_from, paged(connection, wanted))
