"""The dividend points of a lane over some days, on one course through its corrections.

A day's points depend on corrected regular dividends only if those fall on that very day. So each
day is replayed once for each version of its own dividends, and not once for every course.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from domain.columns import Array
from domain.courses import Course
from domain.days import Day
from domain.errors import CalculationError
from domain.formulas import PRICE
from domain.index import NOTHING, Hidden
from domain.kinds import DIVIDENDS
from projections.journal import Journal
from projections.replay.group import Group
from projections.replay.lanes import Lane
from projections.replay.periods import Period


class Replays(Protocol):
    def days(self, periods: Mapping[Lane, Period]) -> Iterator[Group]:
        """Pause at each close of each group."""


@dataclass
class _DayOfPoints:
    disputed: Hidden
    """The parts that correct a regular dividend of this day."""
    by_hidden: dict[Hidden, Array] = field(default_factory=dict)
    """Its points, by those of the disputed parts that are not read."""


@dataclass
class _Known:
    """What has been replayed of one lane, on courses that differ only in regular dividends."""

    spans: set[tuple[Day, Day]] = field(default_factory=set)
    days: dict[Day, _DayOfPoints] = field(default_factory=dict)

    def total(self, period: Period) -> Array | None:
        """Added in order of date. None if some day has not been replayed in the version needed."""
        if not any(first <= period.first and period.last <= last for first, last in self.spans):
            return None
        total = np.zeros(3)
        for day in sorted(day for day in self.days if period.first <= day <= period.last):
            known = self.days[day]
            hidden = known.disputed and known.disputed & period.course.hidden_on(day)
            if hidden not in known.by_hidden:
                return None
            total += known.by_hidden[hidden]
        return total


class DividendPoints:
    def __init__(self, journal: Journal, replays: Replays) -> None:
        self._journal = journal
        self._replays = replays
        self._known: dict[tuple[Lane, Course], _Known] = defaultdict(_Known)

    def over(self, periods: Mapping[Lane, Period]) -> dict[Lane, Array]:
        """Each lane's points over its days, by variant."""
        totals = {}
        lacking = {}
        for lane, period in periods.items():
            if (total := self._of(lane, period).total(period)) is None:
                lacking[lane] = period
            else:
                totals[lane] = total
        return totals | self._replay(lacking)

    def foresee(self, periods: Mapping[Lane, Period]) -> None:
        """Replay days that will be asked for. A fault is left for the course that really has it."""
        with suppress(CalculationError):
            self._replay(periods)

    def _of(self, lane: Lane, period: Period) -> _Known:
        return self._known[lane, period.course.showing(self._journal.family.dividend_parts)]

    def _replay(self, periods: Mapping[Lane, Period]) -> dict[Lane, Array]:
        if not periods:
            return {}
        known = {lane: self._of(lane, period) for lane, period in periods.items()}
        totals = {lane: np.zeros(3) for lane in periods}
        disputes = self._disputes(periods)
        for group in self._replays.days(periods):
            day = group.day
            points = _points_of(group)
            eve = group.setting.calendar.on_or_before(day - 1)
            disputed = NOTHING.union(*(disputes.get(each, ()) for each in range(eve + 1, day + 1)))
            for place, lane in enumerate(group.lanes.keys):
                if day >= periods[lane].first:
                    versions = known[lane].days.setdefault(day, _DayOfPoints(disputed)).by_hidden
                    versions[disputed & group.setting.hidden] = points[place]
                    totals[lane] += points[place]
        for lane, period in periods.items():
            known[lane].spans.add((period.first, period.last))
        return totals

    def _disputes(self, periods: Mapping[Lane, Period]) -> dict[Day, set[str]]:
        """The parts that correct regular dividends, by each date that falls in the periods."""
        journal = self._journal
        first = min(self._eve_of(lane, period) for lane, period in periods.items())
        last = max(period.last for period in periods.values())
        found = defaultdict(set)
        for batch in journal.batches(DIVIDENDS, first + 1, last):
            if batch.part in journal.family.dividend_parts:
                found[batch.day].add(batch.part)
        return found

    def _eve_of(self, lane: Lane, period: Period) -> Day:
        index = self._journal.family.indices[lane.code]
        calendar = self._journal.calendar(index, period.course.hidden_on(period.first))
        return calendar.on_or_before(period.first - 1)


def _points_of(group: Group) -> Array:
    """What the day's dividends are worth in points of the price level, by lane and variant."""
    points = np.zeros((len(group.lanes), 3))
    if group.paid is not None:
        pays = group.paid.any(axis=1)
        points[pays] = group.paid[pays] / group.opened.divisors[pays, PRICE, None]
    return points
