"""What a check is shown, and what it answers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from domain.columns import Array
from domain.days import Day
from projections.checks.exchanges import Exchanges
from projections.checks.measures import over
from projections.checks.period import CheckedPeriod
from projections.opening import Opening


class Flag(NamedTuple):
    """Something that looks wrong, with the lanes that it concerns."""

    lanes: Sequence[int] | Array
    security: int | None
    detail: str
    day: Day | None = None
    """Its date, if that is not the day that is being checked."""


@dataclass
class SecondSource:
    """Another vendor's closes, in order of date."""

    name: str
    day: Array
    security: Array
    close: Array
    was_compared: bool = False
    """The check sets this at the first close of a member that it finds here."""


@dataclass(frozen=True)
class Outside:
    """What the checks know that the replay does not."""

    exchanges: Exchanges
    second_source: SecondSource | None = None


class CheckedDay:
    """A day that a group of lanes has just closed."""

    def __init__(self, period: CheckedPeriod, opening: Opening, outside: Outside) -> None:
        self.period = period
        self.opening = opening
        self.outside = outside
        self.attributes = outside.exchanges.attributes
        self.group = period.group
        self.day = self.group.day
        self.lanes = self.group.lanes
        self.market = self.group.market
        self.due = period.first <= self.day
        """The lanes that are to be checked on this day."""
        self.judged = self.due & period.stands_for_index
        """One of those lanes for each index."""

    def name(self, security: int) -> str:
        return self.group.journal.roster[security]

    def holders(self, security: int) -> Array:
        """Find the judged lanes that hold a security at the close."""
        holdings = self.lanes.holdings
        return self._only_judged(holdings.lane[holdings.rows_of(security)])

    def previous_holders(self, security: int) -> Array:
        """Find the judged lanes that held a security at the previous close."""
        holdings = self.opening.previous_holdings
        return self._only_judged(holdings.lane[holdings.rows_of(security)])

    def _only_judged(self, lanes: Array) -> Array:
        judged: Array = lanes[self.judged[lanes]]
        return judged

    def count_held(self, securities: Array) -> Array:
        """Count how many of some securities each lane holds. A lane that is not judged has none."""
        holdings = self.lanes.holdings
        wanted = np.zeros(self.market.size, dtype=bool)
        wanted[securities] = True
        counts = np.bincount(holdings.lane[wanted[holdings.security]], minlength=len(self.lanes))
        return np.where(self.judged, counts, 0)

    def beyond(self, bound: str, securities: Array, measures: Array) -> Iterator[tuple[int, Array]]:
        """Give each place in `securities` whose measure is over holders' bounds, with the lanes."""
        bounds = self.period.bound(bound)
        for place in over(measures, bounds.min()).nonzero()[0].tolist():
            lanes = self.holders(securities[place])
            lanes = lanes[over(measures[place], bounds[lanes])]
            if len(lanes):
                yield place, lanes

    @cached_property
    def _has_close(self) -> Array:
        has_close = np.zeros(self.market.size, dtype=bool)
        if closes := self.group.today.closes:
            has_close[closes.security] = True
        return has_close[self.period.members]

    @cached_property
    def priced(self) -> Array:
        """The members that had a close today."""
        priced: Array = self.period.members[self._has_close]
        return priced

    @cached_property
    def unpriced(self) -> Array:
        """The members that had no close today."""
        unpriced: Array = self.period.members[~self._has_close]
        return unpriced

    def days_since(self, days: Array) -> Array:
        """Count the calculation days after each of `days`, through today."""
        between = self.group.setting.calendar.between(int(days.min()) + 1, self.day)
        counts: Array = len(between) - between.searchsorted(days, "right")
        return counts

    def attribute(self, name: str) -> tuple[Array, list[str]]:
        return self.attributes.on(name, self.day, self.market)

    def were_shut(self, securities: Array) -> Array:
        """Say of each security whether its exchange was shut today."""
        return self.outside.exchanges.were_shut(securities, self.day, self.market)
