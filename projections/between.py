"""What was recorded between a journal's position and another, and which days that can reach."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from uuid import UUID

from sqlalchemy import bindparam, func, select

from domain.corrections import correction_id
from domain.days import BEGINNING, END, Day, to_day
from domain.events import CorrectionRecorded
from domain.index import NOTHING, Hidden
from domain.kinds import SECURITIES
from projections.filings import look_up
from projections.introductions import Introductions, introductions_after
from projections.journal import Journal, is_shared
from projections.paging import paged
from projections.stored import recorded_from
from projections.tables import events

_e = events.c
_KEYS = (_e.family, _e.originator_id, _e.kind, _e.part)
_UNDATED = (SECURITIES.name, None, BEGINNING)
_EARLIEST_DAYS = (
    select(*_KEYS, func.min(_e.day))
    .where(_e.position > bindparam("low"), _e.position <= bindparam("high"))
    .where(_e.day.is_not(None), _e.kind != "levels")
    .group_by(*_KEYS)
)


class Between:
    def __init__(self, journal: Journal, other_position: int) -> None:
        self._journal = journal
        self._low, self._high = sorted((journal.position, other_position))
        self._facts: dict[UUID | None, dict[str | None, Day]] = defaultdict(dict)
        """The first day of the facts by stream and part. No stream is what every index reads."""
        self._corrections: dict[str, Day] = {}
        """The first day that each correction is about."""
        self.introductions: Introductions | None = None
        """If the journal is the later side, the undated attributes that it has gained."""
        source = journal.family.source.id
        span = {"low": self._low, "high": self._high}
        for family, stream, kind, part, day in look_up(journal.connection, _EARLIEST_DAYS, span):
            if family == source and kind == CorrectionRecorded.topic:
                self._corrections[part] = day
            elif family == source:
                if (kind, part, day) == _UNDATED and journal.position == self._high:
                    self.introductions = introductions_after(journal, self._low)
                    day = self.introductions.first_day
                days = self._facts[None if stream == source and is_shared(kind) else stream]
                days[part] = min(day, days.get(part, END))

    def first_day(self) -> Day:
        """The first day that any of the events is about, for any index."""
        days = (day for by_part in self._facts.values() for day in by_part.values())
        return min([*days, *self._corrections.values()], default=END)

    def leaves_alone(self, code: str, day: Day) -> bool:
        """Whether an index is the same at both positions through a day, whatever it reads.

        That goes for every byte of its checkpoint, which has even attributes that nothing reads.
        """
        if self.introductions:
            return False
        return day < min([self.first_fact(code), *self._corrections.values()])

    def first_fact(self, code: str, but: Hidden = NOTHING) -> Day:
        """The first day of a fact that an index may read, other than those of some parts."""
        return min((day for part, day in self._facts_of(code) if part not in but), default=END)

    @cached_property
    def new_parts(self) -> Hidden:
        """The parts of corrections that the earlier position knew nothing of."""
        parts = (part for by_part in self._facts.values() for part in by_part if part)
        return frozenset(part for part in parts if correction_id(part) in self._corrections)

    def first_official_change(self, code: str) -> Day:
        """The first day on which an index's official figures can differ at the later position.

        A new part that is not restated changes nothing until the index starts to read it.
        """
        acts = self._first_acts(code)
        days = (max(day, acts.get(part, day)) for part, day in self._facts_of(code))
        return min([*days, self._first_decided_again])

    def _facts_of(self, code: str) -> Iterator[tuple[str | None, Day]]:
        for stream in (None, *self._journal.family.streams_of(code)):
            yield from self._facts.get(stream, {}).items()

    def _first_acts(self, code: str) -> dict[str | None, Day]:
        """The earliest day that an index may read each new part which it is not restated for."""
        acts: dict[str | None, Day] = {}
        for label, treatment in self._journal.treatments.get(code, ()) if self.new_parts else ():
            if label in self.new_parts:
                acts[label] = min(to_day(treatment.effective), acts.get(label, END))
        return acts

    @cached_property
    def _first_decided_again(self) -> Day:
        """The first day of any earlier part that one of the corrections decides on again."""
        if not self._corrections:
            return END
        journal = self._journal
        within = _e.position.between(self._low + 1, self._high)
        rows = paged(journal.connection, *journal.criteria(CorrectionRecorded.topic), within)
        labels = {
            part.label
            for event in (recorded_from(row).event for row in rows)
            if isinstance(event, CorrectionRecorded)
            for part in event.parts
        }
        return min(
            (journal.family.part_days[each] for each in labels - self.new_parts), default=END
        )


def between(journal: Journal) -> Callable[[int], Between]:
    """Gives what lies between the journal and a position, asking the store once for each."""
    return cache(lambda position: Between(journal, position))
