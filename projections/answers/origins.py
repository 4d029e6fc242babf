"""The facts that an index reads, gathered by the table that each came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from domain.columns import Array, row_count, take
from domain.days import Day
from domain.events import Event, FactsRecorded, FileRead, SourceFile
from domain.events.adopting import HistoryAdopted
from domain.events.base import day_or_beginning
from domain.kinds import KINDS, LEVELS, TAXES, Column, Kind
from projections.facts import RETRACT, Batch, Facts
from projections.journal import is_shared
from projections.reading import Reading
from projections.tables import events

ADOPTED = Kind(
    LEVELS.name,
    LEVELS.date,
    (
        Column("variant", "word", key=True),
        Column("currency", "text", key=True),
        *LEVELS.columns,
        Column("divisor", "number"),
    ),
)
"""Adopted levels, described as the other kinds of fact are."""
TRACED_KINDS = (*KINDS, ADOPTED.name)

_e = events.c
_AT_ONCE = 500


@dataclass
class Origin:
    """One table as one command read it, and the events that hold its facts."""

    kind: Kind
    code: str
    """The index whose stream holds the events."""
    file: SourceFile | None
    reading: dict[str, Any]
    days: tuple[Day, Day]
    """Only the facts from the first of these through the second count."""
    positions: list[int] = field(default_factory=list)
    count: int = 0

    @property
    def is_a_file(self) -> bool:
        """It is not for a DataFrame, a typed row or a review's outcome."""
        return self.reading.get("format") in ("csv", "json", "parquet", "workbook")

    def facts(self, reading: Reading) -> dict[str, Array]:
        """Every column of the kind, and each row's `day`, `retract` and `position`."""
        batches = []
        for start in range(0, len(self.positions), _AT_ONCE):
            for each in reading.events(_e.position.in_(self.positions[start : start + _AT_ONCE])):
                day = day_or_beginning(getattr(each.event, "date", None))
                batches.append(Batch(day, each.position, 0, None, each.event.columns))
        facts = Facts.joined(self.kind, batches)
        columns = {name: facts[name] for name in self.kind.by_name}
        columns["position"] = facts.position
        if self.kind is not ADOPTED:
            return columns | {"day": facts.day, RETRACT: facts.retracted}
        columns |= {"day": facts["day"], RETRACT: np.isnan(facts["level"])}
        return take(columns, _are_between(facts["day"], *self.days))


def origins_of(
    reading: Reading, code: str, kinds: Sequence[str], first: Day, last: Day
) -> list[Origin]:
    """In the order that they were recorded. Facts that were later superseded are among them."""
    readings: dict[object, dict[str, Any]] = {}
    origins: dict[object, Origin] = {}
    for position, stamp, event in _events_of(reading, code, kinds, first, last):
        kind = ADOPTED if isinstance(event, HistoryAdopted) else KINDS[event.kind]
        key = (stamp, event.index, kind.name, event.file)
        if isinstance(event, FileRead | HistoryAdopted):
            readings[key] = event.reading
        if count := _count(event, first, last):
            if key not in origins:
                how = readings.get(key, {})
                origins[key] = Origin(kind, event.index, event.file, how, (first, last))
            origins[key].positions.append(position)
            origins[key].count += count
    return list(origins.values())


def _events_of(
    reading: Reading, code: str, kinds: Sequence[str], first: Day, last: Day
) -> Iterator[tuple[int, object, FileRead | FactsRecorded | HistoryAdopted]]:
    """The index's own, its source's market facts, and the members of a slice's parents."""
    family = reading.journal(code).family
    index = reading.index(code)
    own_streams = family.streams_of(index.code)
    wanted = (_e.kind.in_(kinds) & _e.day.between(first, last)) | (_e.kind == FileRead.topic)
    if ADOPTED.name in kinds:
        wanted |= (_e.kind == HistoryAdopted.topic) & (_e.originator_id == index.id)
    streams = _e.originator_id.in_([*own_streams, family.source.id])
    # Publications are filed under the same word as adopted levels are called by.
    for recorded in reading.events(streams, wanted, _e.kind != LEVELS.name):
        event = recorded.event
        if isinstance(event, FileRead | FactsRecorded):
            if recorded.originator_id in own_streams or is_shared(event.kind):
                yield recorded.position, recorded.recorded_at, event
        elif isinstance(event, HistoryAdopted):
            yield recorded.position, recorded.recorded_at, event


def _count(event: Event, first: Day, last: Day) -> int:
    if isinstance(event, HistoryAdopted):
        return int(_are_between(event.columns["day"], first, last).sum())
    return 0 if _are_shipped_rates(event) else row_count(event.columns)


def _are_shipped_rates(event: Event) -> bool:
    """`create` records the tax rates that come with the software. They are nobody's input."""
    is_tax = isinstance(event, FactsRecorded) and event.kind == TAXES.name
    return is_tax and event.file is None and event.filing().part is None


def _are_between(days: Array, first: Day, last: Day) -> Array:
    between: Array = (first <= days) & (days <= last)
    return between
