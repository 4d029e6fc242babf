"""The events of one family up to a position. Every projection reads through this."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Row, Select, bindparam, select

from domain.calendars import Calendar
from domain.columns import Array
from domain.corrections import Treatment
from domain.courses import (
    CORRECTED,
    OfficialSpan,
    Treatments,
    acting_day,
    official_spans,
    treatments_by_index,
)
from domain.days import BEGINNING, END, Day, to_day
from domain.events import columns_of
from domain.events.adopting import HistoryAdopted, HistoryProposed
from domain.family import Family
from domain.index import NOTHING, Hidden, Index
from domain.kinds import CHANGES, HOLIDAYS, KINDS, PRICES, REBALANCES, Kind
from projections.facts import Batch, Facts
from projections.filings import look_up
from projections.kept import KeptDays
from projections.stored import CHAINED, check_hash, damaged, hash_at
from projections.tables import events

_e = events.c
_FEW_STREAMS = 50

_OF_DAYS = (
    _e.day.between(bindparam("first"), bindparam("last")),
    # `position + 0` keeps SQLite's planner on the index by day.
    _e.position + 0 <= bindparam("position"),
)
_OF_KIND = (_e.kind == bindparam("kind"), *_OF_DAYS)
_OF_FAMILY = _e.family == bindparam("family")
_OF_STREAMS = _e.originator_id.in_(bindparam("streams", expanding=True))

_BATCHES = select(_e.position, _e.day, _e.part, _e.originator_id, *CHAINED).where(*_OF_KIND)
_FAMILY_BATCHES = _BATCHES.where(_OF_FAMILY)
_STREAM_BATCHES = _BATCHES.where(_OF_STREAMS)
_RANGE_BATCHES = _FAMILY_BATCHES.where(
    _e.originator_id.between(bindparam("lowest"), bindparam("highest"))
)
"""For more streams than are worth naming. A worker's share of a family is such a range."""

_DAYS = select(_e.day).where(*_OF_KIND, _OF_FAMILY)
_FIRST_DAY = _DAYS.order_by(_e.day).limit(1)
_LAST_DAY = _DAYS.order_by(_e.day.desc()).limit(1)
_LOOK_BACKS = (
    select(_e.since, _e.day).where(*_OF_KIND, _OF_FAMILY, _e.since.is_not(None)).distinct()
)
_KINDS = select(_e.kind).where(_e.kind.in_(KINDS), *_OF_DAYS, _OF_FAMILY).distinct()
_ALL_DAYS = (BEGINNING, END)


class Journal:
    def __init__(self, connection: Connection, family: Family, position: int) -> None:
        self.connection = connection
        self.family = family
        self.position = position
        self._calendars: dict[object, Calendar] = {}
        self._holidays: dict[Hidden, dict[int, dict[Day, bool]]] = {}
        self._last_close_day: Day | None = None
        self._hashes: dict[int, str | None] = {}
        self.kept = KeptDays()
        self._kept_holidays = KeptDays(*_ALL_DAYS)

    @property
    def roster(self) -> Sequence[str]:
        return self.family.source.roster

    @cached_property
    def ranks(self) -> Array:
        """Each security's place in the order of identifiers, which every sum follows."""
        order = sorted(range(len(self.roster)), key=self.roster.__getitem__)
        ranks = np.empty(len(order), dtype=np.intp)
        ranks[order] = np.arange(len(order))
        return ranks

    def hash_at(self, position: int) -> str | None:
        """The chain's hash there, which tells this ledger's history from any other."""
        if position not in self._hashes:
            self._hashes[position] = hash_at(self.connection, position)
        return self._hashes[position]

    def facts(
        self,
        kind: Kind,
        first: Day = BEGINNING,
        last: Day = END,
        hidden: Hidden = NOTHING,
        indices: Sequence[Index] = (),
    ) -> Facts:
        """The facts in force. For a kind that is no market fact, those of `indices`."""
        batches = self.batches(kind, first, last, indices)
        return _in_force(kind, [batch for batch in batches if batch.part not in hidden])

    def batches(
        self, kind: Kind, first: Day, last: Day, indices: Sequence[Index] = ()
    ) -> list[Batch]:
        """Every event of a kind of fact from `first` through `last`, by date and position."""
        kept = self._kept_holidays if kind is HOLIDAYS else self.kept
        if not kept.covers(first, last):
            return self._read_batches(kind, indices, first, last)
        key = (kind.name, *(() if kind.market else (index.id for index in indices)))
        batches = kept.get(key, partial(self._read_batches, kind, indices))
        return [batch for batch in batches if first <= batch.day <= last]

    def kinds_between(self, first: Day, last: Day) -> Collection[str]:
        """The kinds of fact that may have an event between two dates. The others have none."""
        if self.kept.covers(first, last):
            return KINDS
        span = {"first": int(first), "last": int(last)}
        values = {"family": self.family.source.id, "position": self.position}
        return {row.kind for row in look_up(self.connection, _KINDS, values | span)}

    def _read_batches(
        self, kind: Kind, indices: Sequence[Index], first: Day, last: Day
    ) -> list[Batch]:
        streams = {index.id: place for place, index in enumerate(indices)}
        if kind.market:
            rows = self._rows(_FAMILY_BATCHES, kind, first, last)
        elif len(streams) <= _FEW_STREAMS:
            rows = self._rows(_STREAM_BATCHES, kind, first, last, streams=list(streams))
        else:
            ids = sorted(streams, key=attrgetter("int"))
            rows = self._rows(_RANGE_BATCHES, kind, first, last, lowest=ids[0], highest=ids[-1])
        found = []
        for row in rows:
            position, day, part, originator = row[:4]
            stream = 0 if kind.market else streams.get(originator, -1)
            if stream >= 0:
                check_hash(row)
                try:
                    found.append(Batch(day, position, stream, part, columns_of(row[-1])))
                except (ValueError, LookupError, AttributeError, TypeError):
                    raise damaged(position) from None
        found.sort(key=attrgetter("day", "position"))
        return found

    def _rows(
        self, query: Select[Any], kind: Kind, first: Day, last: Day, **more: object
    ) -> Sequence[Row[Any]]:
        values = {"family": self.family.source.id, "position": self.position, **more}
        span = {"kind": kind.name, "first": int(first), "last": int(last)}
        return look_up(self.connection, query, values | span)

    def select(self, *columns: Any, kind: str) -> Select[Any]:
        """A query of this family's events of one kind. Run it with `filings.look_up`."""
        return select(*columns).where(*self.criteria(kind))

    def criteria(self, kind: str) -> tuple[ColumnElement[bool], ...]:
        """What picks out this family's events of one kind."""
        return _e.family == self.family.source.id, _e.position + 0 <= self.position, _e.kind == kind

    def days_of(self, kind: Kind, first: Day, last: Day, newest_first: bool) -> Iterator[Day]:
        """The dates that have an event of a kind, one query at a time."""
        query = _LAST_DAY if newest_first else _FIRST_DAY
        while rows := self._rows(query, kind, first, last):
            day = rows[0].day
            yield day
            first, last = (first, day - 1) if newest_first else (day + 1, last)

    @cached_property
    def first_close_day(self) -> Day:
        return next(self.days_of(PRICES, *_ALL_DAYS, newest_first=False), END)

    def last_close_day(self) -> Day:
        """The last date that has a close, or BEGINNING if none has."""
        if self._last_close_day is None:
            days = self.days_of(PRICES, *_ALL_DAYS, newest_first=True)
            with_closes = (d for d in days if (self.facts(PRICES, d, d)["close"] > 0).any())
            self._last_close_day = next(with_closes, BEGINNING)
        return self._last_close_day

    def last_day(self, index: Index) -> Day:
        """The last date that an index can be calculated through."""
        return min(self.last_close_day(), index.last_day)

    def look_backs(self, first: Day, last: Day) -> list[tuple[Day, Day]]:
        """Each day that a rebalance between two dates is priced or counted on, with its date."""
        if not self.kept.covers(first, last):
            return self._read_look_backs(first, last)
        kept = self.kept.get(_LOOK_BACKS, self._read_look_backs)
        return [(since, day) for since, day in kept if first <= day <= last]

    def _read_look_backs(self, first: Day, last: Day) -> list[tuple[Day, Day]]:
        return [(since, day) for since, day in self._rows(_LOOK_BACKS, REBALANCES, first, last)]

    def next_rebalance(self, index: Index, day: Day, before: Day = END) -> Day:
        """The first calculation day from `day` and `before` another with a rebalance, or END.

        One that a correction brought too late, or withdrew too late, counts as it was published.
        """
        calendar = self.calendar(index)
        first = calendar.on_or_before(day - 1) + 1
        roots = self.family.roots_of(index.code) if index.definition.is_slice else [index]
        batches = self.batches(REBALANCES, first, END, roots)
        for due, theirs in groupby(batches, lambda batch: calendar.on_or_after(batch.day)):
            if due >= before:
                break
            read = [each for each in theirs if not each.part or self._reads(index, each.part, due)]
            if _in_force(REBALANCES, read).batches:
                return due
        return END

    def _reads(self, index: Index, label: str, day: Day) -> bool:
        """Whether an index has a part's rebalances on a day. Rules 1 count only restated ones."""
        own = [each for part, each in self.treatments.get(index.code, ()) if part == label]
        if not own or self.family.rules_on(index.code, day) < 2:
            return not own
        earlier = partial(self.next_rebalance, index, before=day)
        return any(to_day(t.effective) <= day and acting_day(t, earlier) <= day for t in own)

    def is_disputed(self, code: str, security: int) -> bool:
        """Whether a corrected rebalance or change of an index names a security, or once did."""
        for kind in (REBALANCES, CHANGES):
            batches = self.batches(kind, *_ALL_DAYS, [self.family.index(code)])
            days = {batch.day for batch in batches if batch.part}
            facts = Facts.joined(kind, [batch for batch in batches if batch.day in days])
            if security in facts["security"] or (kind is CHANGES and security in facts["replaces"]):
                return True
        return False

    def calendar(self, index: Index, hidden: Hidden = NOTHING) -> Calendar:
        """An index's days. Its source's holidays count too, if the two share a calendar."""
        source = self.family.source
        names = tuple((m.effective, m.definition.calendar) for m in index.methodologies(hidden))
        holidays = self._holidays_of(index, hidden)
        if index.id != source.id and names[0][1] == source.definition_on(BEGINNING).calendar:
            holidays = self._holidays_of(source, hidden) | holidays
        key = (names, tuple(holidays.items()))
        if key not in self._calendars:
            self._calendars[key] = Calendar.of(names, source.calendars, holidays)
        return self._calendars[key]

    def _holidays_of(self, index: Index, hidden: Hidden) -> dict[Day, bool]:
        if hidden not in self._holidays:
            everyone = list((self.family.indices | {"": self.family.source}).values())
            facts = self.facts(HOLIDAYS, hidden=hidden, indices=everyone)
            found = self._holidays.setdefault(hidden, {})
            for stream, day, shut in zip(facts.stream, facts.day, facts["closed"], strict=True):
                found.setdefault(everyone[stream].id.int, {})[int(day)] = bool(shut != 0)
        return self._holidays[hidden].get(index.id.int, {})

    @cached_property
    def treatments(self) -> dict[str, Treatments]:
        return treatments_by_index(self.family.source.parts.values())

    def official_spans(self, index: Index) -> tuple[OfficialSpan, ...]:
        if treatments := self.treatments.get(index.code):
            return official_spans(treatments, lambda day: self.next_rebalance(index, day))
        return CORRECTED

    def acting_day(self, index: Index, treatment: Treatment) -> Day:
        return acting_day(treatment, lambda day: self.next_rebalance(index, day))


def _in_force(kind: Kind, batches: list[Batch]) -> Facts:
    try:
        return Facts.resolve(kind, batches)
    except IndexError:
        raise damaged(next(b.position for b in batches if not _is_legible(b))) from None


def _is_legible(batch: Batch) -> bool:
    """Whether each place in a text column is in its list of texts."""
    try:
        dict(batch.columns)
    except IndexError:
        return False
    return True


def is_shared(kind: str) -> bool:
    """Whether an event of this kind on a source's stream can change its other indices."""
    if kind in (HistoryAdopted.topic, HistoryProposed.topic):
        return False
    return kind not in KINDS or KINDS[kind].market or kind == HOLIDAYS.name
