"""The rules that the ledger has on record for an index, and how a file differs from them."""

from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import select

from domain.construction.errors import MissingRulebookError
from domain.days import Day
from domain.definition import Definition
from domain.events import DefinitionAmended, Event, ReviewRecorded
from domain.index import Index
from ledger.rulebooks.finding import RulebookFile, as_recorded, find
from projections.filings import look_up
from projections.journal import Journal
from projections.paging import paged
from projections.stored import recorded_from
from projections.tables import events

_e = events.c
_WORDS_ALONE: dict[str, Any] = {
    "title": True,
    "like": True,
    # A definition took these when it was recorded.
    "defaults": True,
    "parameters": {"__all__": {"about", "example", "warning"}},
}


class Kept(NamedTuple):
    file: RulebookFile
    by: str
    """The review or the amendment that kept it, in words."""


class RecordedRules:
    """Each review keeps its rulebook's text, and so does an amendment that adopts a new one."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._filed: dict[str, list[tuple[Day, int]]] = {}
        self._kept = cache(self._read)
        self._parsed = cache(as_recorded)

    def on(self, index: Index, name: str, day: Day) -> Kept | None:
        """The last to take effect by a day, or else the first to take effect at all."""
        filed = self._events(index)
        earlier = [position for effective, position in filed if effective <= day]
        later = [position for effective, position in filed if effective > day]
        found = (self._kept(position) for position in [*reversed(earlier), *later])
        return next((kept for kept in found if kept and kept.file.name == name), None)

    def _events(self, index: Index) -> list[tuple[Day, int]]:
        """By effective date. An amendment overrules what was recorded before it for later days."""
        if index.code not in self._filed:
            query = select(_e.day, _e.position, _e.kind).where(
                _e.originator_id == index.id,
                _e.kind.in_([ReviewRecorded.topic, DefinitionAmended.topic]),
                _e.position + 0 <= self._journal.position,
            )
            filed: list[tuple[Day, int]] = []
            rows = look_up(self._journal.connection, query)
            for day, position, kind in sorted(rows, key=lambda row: row[1]):
                if kind == DefinitionAmended.topic and self._kept(position):
                    filed = [each for each in filed if each[0] < day]
                filed.append((day, position))
            self._filed[index.code] = sorted(filed)
        return self._filed[index.code]

    def _read(self, position: int) -> Kept | None:
        match _event_at(self._journal, position):
            case ReviewRecorded() as review:
                by = f"review effective {review.effective}"
                return Kept(self._parsed(review.rulebook, review.text), by)
            case DefinitionAmended(rules=str(text)) as amended:
                return Kept(self._parsed(_name_in(amended.definition), text), "amendment")
        return None


def differences(old: RulebookFile, new: RulebookFile) -> list[str]:
    """The parts whose rules differ, such as `steps`. Comments and descriptions do not count."""
    if old.full_text == new.full_text:
        return []
    before, after = (each.draft.model_dump(exclude=_WORDS_ALONE) for each in (old, new))
    return [part for part in before if before[part] != after[part]]


def newly_adopted(journal: Journal, index: Index, definition: Definition, day: Day) -> str | None:
    """The text of an amendment's rulebook, if other rules are on record under its name."""
    if not definition.construction or definition.is_slice:
        return None
    try:
        current = find(_name_in(definition))
    except MissingRulebookError:
        return None
    kept = RecordedRules(journal).on(index, current.name, day)
    return current.full_text if kept and differences(kept.file, current) else None


def last_adopted(journal: Journal, index: Index, day: Day) -> list[str]:
    """What the last amendment changed in the rulebook, in words for a notice."""
    mine = (*journal.criteria(DefinitionAmended.topic), _e.originator_id == index.id)
    position = max(row["position"] for row in paged(journal.connection, *mine))
    amended = _event_at(journal, position)
    if not isinstance(amended, DefinitionAmended) or amended.rules is None:
        return []
    new = as_recorded(_name_in(amended.definition), amended.rules)
    before = Journal(journal.connection, journal.family, position - 1)
    old = RecordedRules(before).on(index, new.name, day)
    return [f"the rulebook's `{part}`" for part in differences(old.file, new)] if old else []


def _name_in(definition: Definition) -> str:
    return str((definition.construction or {})["rulebook"])


def _event_at(journal: Journal, position: int) -> Event:
    (row,) = paged(journal.connection, _e.position == position)
    return recorded_from(row).event
