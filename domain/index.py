"""The `Index` aggregate: the little that a command must know without reading any facts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from uuid import UUID

from pydantic import Field

from domain import events
from domain.corrections import Part, Value
from domain.days import BEGINNING, END, NEVER, Day, to_day
from domain.definition import Definition
from domain.events import CalendarRange, Event, Recorded

Hidden = frozenset[str]
"""The labels of the parts of corrections that a replay does not read."""

NOTHING: Hidden = frozenset()


class Methodology(Value):
    effective: Day
    definition: Definition
    part: str | None = None


class Index(Value):
    id: UUID
    version: int
    code: str
    amendments: tuple[Methodology, ...]
    """Every definition, in the order recorded."""
    last_day: Day = END

    # The rest is kept by a source, for its whole family.
    roster: tuple[str, ...] = ()
    calendars: tuple[CalendarRange, ...] = ()
    published: dict[str, Day] = Field(default_factory=dict)
    """The last published day of each index, by code."""
    parts: dict[str, Part] = Field(default_factory=dict)
    proposals: tuple[str, ...] = ()
    """The corrections that wait for approval."""

    def methodologies(self, hidden: Hidden = NOTHING) -> list[Methodology]:
        """The definitions in force, by date. Of two for one date the later recorded wins."""
        by_day = {each.effective: each for each in self.amendments if each.part not in hidden}
        return [by_day[day] for day in sorted(by_day)]

    def definition_on(self, day: Day, hidden: Hidden = NOTHING) -> Definition:
        if len(self.amendments) == 1:
            return self.amendments[0].definition
        return [each for each in self.methodologies(hidden) if each.effective <= day][-1].definition

    @property
    def definition(self) -> Definition:
        """The last definition, which may not be in force yet."""
        return self.definition_on(END)

    @property
    def base_day(self) -> Day:
        return to_day(self.definition_on(BEGINNING).base_date)

    @property
    def currency(self) -> str:
        return self.definition_on(BEGINNING).currency

    @property
    def source(self) -> str:
        """The code of the index whose stream holds the market facts: its own, by default."""
        return self.amendments[0].definition.source or self.code

    def series(self, first: Day = BEGINNING, last: Day = END) -> list[str]:
        """What it publishes on some day between two, on any course. Its own currency is first."""
        corrections = [each for each in self.amendments if each.part]
        ordinary = self.methodologies(frozenset(each.part or "" for each in corrections))
        start = max(each.effective for each in ordinary if each.effective <= max(first, BEGINNING))
        in_force = [each for each in ordinary if each.effective >= start] + corrections
        named = (name for m in in_force if m.effective <= last for name in m.definition.also_in)
        return list(dict.fromkeys([self.currency, *named]))


@dataclass(frozen=True)
class Snapshot:
    originator_id: UUID
    originator_version: int
    state: Index


STATE_KINDS = (
    "levels",
    events.IndexCreated.topic,
    events.DefinitionAmended.topic,
    events.IndexCeased.topic,
    events.CalendarRecorded.topic,
    events.SecuritiesListed.topic,
    events.CorrectionRecorded.topic,
    events.CorrectionProposed.topic,
    events.CorrectionRejected.topic,
)
"""The events that change the aggregate. Loading it reads no others."""


def project(index: Index | None, history: Iterable[Recorded | Snapshot]) -> Index | None:
    for step in history:
        if isinstance(step, Snapshot):
            index = step.state
        elif isinstance(step.event, events.IndexCreated):
            first = Methodology(effective=BEGINNING, definition=step.event.definition)
            index = Index(
                id=step.originator_id, version=1, code=step.event.index, amendments=(first,)
            )
        elif index is not None:
            changed = _changes(index, step.event)
            index = index.model_copy(update={**changed, "version": step.originator_version})
    return index


def _changes(index: Index, event: Event) -> dict[str, Any]:
    match event:
        case events.DefinitionAmended(definition=definition, part=part):
            day = BEGINNING if event.effective is None else to_day(event.effective)
            amendment = Methodology(effective=day, definition=definition, part=part)
            return {"amendments": (*index.amendments, amendment)}
        case events.IndexCeased():
            return {"last_day": to_day(event.last_day)}
        case events.CalendarRecorded():
            return {"calendars": (*index.calendars, event.range)}
        case events.SecuritiesListed():
            return {"roster": index.roster + event.securities}
        case events.LevelsRestated():
            return {}
        case events.LevelsPublished():
            through = zip(event.indices, map(to_day, event.through), strict=True)
            return {"published": index.published | dict(through)}
        case events.CorrectionProposed():
            return {"proposals": (*index.proposals, event.id)}
        case events.CorrectionRecorded() | events.CorrectionRejected():
            parts = event.parts if isinstance(event, events.CorrectionRecorded) else ()
            return {
                "parts": index.parts | {part.label: part for part in parts},
                "proposals": tuple(each for each in index.proposals if each != event.id),
            }
    return {}


@dataclass(frozen=True)
class Family:
    """A source, and those of the indices on it that a command works with."""

    source: Index
    indices: dict[str, Index]
    on_trial: Mapping[str, Day] = field(default_factory=dict)
    """The first day of each part whose facts are written but whose correction is not."""

    def published_through(self, code: str) -> Day:
        """NEVER for an index that has not been published."""
        return self.source.published.get(code, NEVER)

    @cached_property
    def places(self) -> dict[str, int]:
        """Each identifier's place in the roster."""
        return {name: place for place, name in enumerate(self.source.roster)}

    @cached_property
    def part_days(self) -> dict[str, Day]:
        """The first day that each part of a correction can change."""
        recorded = {
            label: BEGINNING if part.since is None else to_day(part.since)
            for label, part in self.source.parts.items()
        }
        return {**recorded, **self.on_trial}
