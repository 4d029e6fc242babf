"""Members that are added, set or removed between rebalances."""

from collections.abc import Iterator, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from domain.columns import Array
from domain.days import Day, iso
from domain.errors import CalculationError
from projections.facts import Facts
from projections.replay.day import Exit
from projections.replay.following import implied_factor
from projections.replay.holdings import Holdings
from projections.replay.lanes import Lanes

_ORDER = ("add", "set", "remove")


class MemberChange(NamedTuple):
    day: Day
    change: str
    security: int
    replaces: int
    index_shares: float
    price: float


class Departure(NamedTuple):
    """Members that an action took out today."""

    holdings: Holdings
    close: float
    price: float
    """The price that they left at, or NaN for the close."""


def changes_in(facts: Facts, batches: Sequence[int], ranks: Array) -> list[MemberChange]:
    """In the order that they apply."""
    columns = [facts.day, *(facts[name] for name in MemberChange._fields[1:])]
    changes = [
        MemberChange(*(column[row] for column in columns))
        for batch in batches
        for row in range(facts.starts[batch], facts.starts[batch + 1])
    ]
    return sorted(changes, key=lambda c: (c.day, _ORDER.index(c.change), ranks[c.security]))


class Changing:
    """One lane's holdings as a day's changes go through them."""

    def __init__(
        self, lanes: Lanes, lane: int, at_open: Holdings, departures: Sequence[Departure]
    ) -> None:
        """`at_open` is every lane's holdings after the day's actions."""
        self.lanes = lanes
        self.lane = lane
        self.market = lanes.market
        self.holdings = lanes.holdings[lanes.holdings.span(lane)]
        self._at_open = at_open[at_open.span(lane)]
        self._departures = departures
        self._dropped: dict[int, Holdings] = {}
        self._booked: set[int] = set()
        self.exit_gain = 0.0
        """What leavers' stated prices add to yesterday's value."""
        self.priced: list[Exit] = []

    def apply(self, change: MemberChange) -> None:
        change = change._replace(
            security=self._as_renamed(change.security, change.day),
            replaces=self._as_renamed(change.replaces, change.day),
        )
        if change.change == "remove":
            self._remove(change)
        elif change.change == "set":
            if len(self.holdings.rows_of(change.security)):
                self._put(change.security, change.index_shares)
            elif not self._has_left(change.security):
                raise self._no_member(change, change.security)
        else:
            shares = self._joining_shares(change)
            if change.replaces >= 0:
                self._drop(change.replaces)
            self._put(change.security, shares)

    def _as_renamed(self, security: int, dated: Day) -> int:
        """A Saturday's change takes effect after Monday's rename, which it cannot have known of."""
        market = self.market
        while (
            security >= 0 and market.left_on[security] > dated and market.successor[security] >= 0
        ):
            security, dated = int(market.successor[security]), market.left_on[security] - 1
        return security

    def _joining_shares(self, change: MemberChange) -> float:
        rules = self.lanes.rules
        lane = self.lane
        security = change.security
        value = self._replaced_value(change) if change.replaces >= 0 else None
        if rules.by_price[lane]:
            return 1.0
        if not isnan(change.index_shares):
            return change.index_shares
        if value is not None:
            return value / self._in_home_currency(security, self._close(security))
        floating = float(self.market.float_shares(np.array(security)))
        if rules.by_float[lane] and not isnan(floating):
            return floating
        remedy = "Record a `shares` row for it, or give" if rules.by_float[lane] else "Give"
        raise self.lanes.fault(
            lane,
            f"{self._name(security)} is added on {iso(change.day)}, but nothing sets its index "
            f"shares. {remedy} the change `index_shares` or `replaces`.",
        )

    def _replaced_value(self, change: MemberChange) -> float | None:
        """None for one that was merged or delisted on an earlier day: it has no value to give."""
        for shares, price in self._stakes(change.replaces):
            return shares * self._in_home_currency(change.replaces, price)
        if not self._has_left(change.replaces):
            raise self._no_member(change, change.replaces)
        return None

    def _close(self, security: int) -> float:
        return float(self.market.close[security] * self._basis(security))

    def _basis(self, security: int) -> float:
        return float(self._at_open.basis[self._at_open.rows_of(security)].prod())

    def _stakes(self, security: int) -> Iterator[tuple[float, float]]:
        """A member's index shares and price: now, or else when it left earlier today."""
        for held in (self.holdings, self._dropped.get(security, self._at_open)):
            for row in held.rows_of(security):
                yield held.shares[row], self.market.close[security] * held.basis[row]
        for held, close, price in self._departures:
            for row in np.flatnonzero((held.lane == self.lane) & (held.security == security)):
                stated = not isnan(price)
                yield held.shares[row], price if stated else close * held.basis[row]

    def _remove(self, change: MemberChange) -> None:
        security = change.security
        held = self._at_open
        if not len(self.holdings.rows_of(security)) and not self._has_left(security):
            raise self._no_member(change, security)
        self._drop(security)
        if not isnan(change.price) and security not in self._booked:
            rate = self.lanes.rates()[self.lanes.rules.currency[self.lane]]
            for row in held.rows_of(security):
                gain = change.price - self.market.close[security] * held.basis[row]
                self.exit_gain += gain * held.shares[row] * rate[self.market.currency[security]]
                self.priced.append(Exit(held[row : row + 1], gain * held.shares[row : row + 1]))
            self._booked.add(security)

    def _has_left(self, security: int) -> bool:
        """Earlier today, or by a merger or delisting. Then a change to it has nothing to do."""
        market = self.market
        retired = market.is_gone(np.array(security)) and market.successor[security] < 0
        if retired or any(True for _ in self._stakes(security)):
            return True
        # It may be a member on one side of a correction only, and both sides are replayed.
        return self.lanes.journal.is_disputed(self.lanes.keys[self.lane].code, security)

    def _in_home_currency(self, security: int, price: float) -> float:
        lanes = self.lanes
        market = self.market
        home = lanes.rules.home[self.lane]
        rates = lanes.rates()
        converted = float(price * rates[home, market.currency[security]])
        if isnan(converted):
            raise lanes.unpriced(self.lane, security, home, market.close, rates, market.day)
        return converted

    def _drop(self, security: int) -> None:
        leaving = self.holdings.security == security
        if leaving.any():
            self._dropped[security] = self.holdings[leaving]
            self.holdings = self.holdings[~leaving]

    def _put(self, security: int, index_shares: float) -> None:
        securities = np.array([security], dtype=np.intp)
        shares = np.array([index_shares])
        held = self._at_open
        assumed = np.append(held.assumed_float[held.rows_of(security)], np.nan)[:1]
        factor = implied_factor(shares, self.market.float_shares(securities, assumed))
        new = Holdings.of(np.array([self.lane], dtype=np.intp), securities, shares, factor)
        new.basis[:] = self._basis(security)
        new.assumed_float[:] = assumed
        self._drop(security)
        self.holdings = Holdings.joined([self.holdings, new])

    def _name(self, security: int) -> str:
        return self.lanes.journal.roster[security]

    def _no_member(self, change: MemberChange, security: int) -> CalculationError:
        return self.lanes.fault(
            self.lane,
            f"the change of {iso(change.day)} names {self._name(security)}, which is not a member "
            "then. Mend the identifier and record the change again, or retract it.",
        )
