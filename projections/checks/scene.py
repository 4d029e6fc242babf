"""What a check is shown, and what it answers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from domain.columns import Array
from domain.days import END, Day
from domain.index import Index
from domain.kinds import CHANGES, CORPORATE_ACTIONS, DIVIDENDS, REBALANCES, Kind
from projections.facts import Facts
from projections.opening import Opening
from projections.replay.group import Group
from projections.replay.market import Market

NEARBY_DAYS = 45
"""How far around a finding to look for the action or dividend that explains it."""

_ROUNDING = 1e-12
"""A move of exactly the bound is not over it, however the division rounds."""


class Flag(NamedTuple):
    lanes: Sequence[int] | Array
    security: int | None
    detail: str


class Closes(NamedTuple):
    """Another vendor's closes, in order of date."""

    name: str
    day: Array
    security: Array
    close: Array


@dataclass(frozen=True)
class Outside:
    """What the checks know that no event says."""

    were_shut: Callable[[Market, Array, Day], Array]
    """For some securities, whether each one's exchange was shut on a day."""
    second_source: Closes | None = None


def over(measure: Array, bound: Array | float) -> Array:
    exceeds: Array = measure > bound + _ROUNDING
    return exceeds


class Stretch:
    """One group's page of days: whatever the checks need not work out again each day."""

    def __init__(self, group: Group, firsts: Mapping[str, Day]) -> None:
        self.group, self.page = group, group.page
        lanes = group.lanes
        self.first = np.maximum([firsts[lane.code] for lane in lanes.keys], lanes.rules.base_day)
        self.own_series = (lanes.rules.currency == lanes.rules.home) & ~lanes.rules.local
        self._bounds: dict[str, Array] = {}
        self._members: tuple[Array, Array] = (np.empty(0), np.empty(0))

    def bound(self, name: str) -> Array:
        """One of `Checks`, by lane."""
        if name not in self._bounds:
            definitions = self.group.lanes.rules.definitions
            self._bounds[name] = np.array([getattr(each.checks, name) for each in definitions])
        return self._bounds[name]

    def index(self, lane: int) -> Index:
        return self.group.journal.family.indices[self.group.lanes.keys[lane].code]

    @property
    def members(self) -> Array:
        """The securities that any lane holds."""
        held = self.group.lanes.holdings.security
        if held is not self._members[0]:
            self._members = held, np.flatnonzero(np.bincount(held))
        return self._members[1]

    def joining(self, security: int, after: Day) -> dict[int, Day]:
        """The lanes whose later rebalances or changes name a security, each with the first date."""
        named = sorted(
            (int(facts.day[row]), self._codes[facts.stream[row]])
            for facts in self._coming
            for row in np.flatnonzero((facts["security"] == security) & (facts.day > after))
        )
        firsts = {code: day for day, code in reversed(named)}
        lanes = enumerate(self.group.lanes.keys)
        return {lane: firsts[key.code] for lane, key in lanes if key.code in firsts}

    @cached_property
    def _codes(self) -> list[str]:
        return sorted({lane.code for lane in self.group.lanes.keys})

    @cached_property
    def _coming(self) -> list[Facts]:
        journal, hidden = self.group.journal, self.group.setting.hidden
        indices = [journal.family.indices[code] for code in self._codes]
        first = int(self.page.days[0])
        return [journal.facts(kind, first, END, hidden, indices) for kind in (REBALANCES, CHANGES)]

    @cached_property
    def actions(self) -> Facts:
        return self._nearby(CORPORATE_ACTIONS, NEARBY_DAYS, NEARBY_DAYS)

    @cached_property
    def repeated_dividends(self) -> tuple[Array, Array, Array]:
        """Regular dividends that equal an earlier one: whose, when, and when before."""
        facts = self._nearby(DIVIDENDS, 2 * int(self.bound("dividend_days").max()) + 14, 0)
        facts = facts.where((facts["type"] != "special") & (facts["amount"] > 0))
        order = np.lexsort((facts.day, facts["amount"], facts["security"]))
        security, amount, day = facts["security"][order], facts["amount"][order], facts.day[order]
        same = np.flatnonzero((security[1:] == security[:-1]) & (amount[1:] == amount[:-1]))
        return security[same], day[same + 1], day[same]

    def _nearby(self, kind: Kind, before: int, after: int) -> Facts:
        first, last = int(self.page.days[0]) - before, int(self.page.days[-1]) + after
        return self.group.journal.facts(kind, first, last, self.group.setting.hidden)


class Scene:
    """A group that has just closed a day."""

    def __init__(self, stretch: Stretch, opening: Opening, outside: Outside) -> None:
        self.stretch, self.opening, self.outside = stretch, opening, outside
        self.group = group = stretch.group
        self.day, self.lanes, self.market = group.day, group.lanes, group.market
        self.due = stretch.first <= group.day
        """The lanes whose day this is to check."""
        self.judged = self.due & stretch.own_series
        """One of those for each index."""

    def name(self, security: int) -> str:
        return self.group.journal.roster[security]

    def holders(self, security: int) -> Array:
        lanes: Array = self.lanes.holdings.lane[self.lanes.holdings.rows_of(security)]
        judged: Array = lanes[self.judged[lanes]]
        return judged

    def beyond(self, bound: str, securities: Array, measures: Array) -> Iterator[tuple[int, Array]]:
        """Each place in `securities` whose measure is over a holder's bound, with those lanes."""
        bounds = self.stretch.bound(bound)
        for place in over(measures, bounds.min()).nonzero()[0].tolist():
            lanes = self.holders(securities[place])
            if len(lanes := lanes[over(measures[place], bounds[lanes])]):
                yield place, lanes

    @cached_property
    def unpriced(self) -> Array:
        """The members that had no close today."""
        members, closes = self.stretch.members, self.group.today.closes
        priced = np.zeros(self.market.size, dtype=bool)
        if closes:
            priced[closes.security] = True
        unpriced: Array = members[~priced[members]]
        return unpriced

    def days_since(self, days: Array) -> Array:
        """The calculation days after each of `days`, through today."""
        between = self.group.setting.calendar.between(int(days.min()) + 1, self.day)
        counts: Array = len(between) - between.searchsorted(days, "right")
        return counts


def figure(value: float) -> str:
    """A close, rate or count, as a finding shows it."""
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.7g}"


def is_near(value: float, expected: float, tolerance: float = 0.12) -> bool:
    """Within what a day's real move could add."""
    return bool(expected / (1 + tolerance) <= value <= expected * (1 + tolerance))
