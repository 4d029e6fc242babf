"""From one day's level to the next, in steps whose points add up."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from domain import kinds
from domain.columns import Array
from domain.currencies import major_unit
from domain.days import BEGINNING, Day, iso
from projections.divisor_steps import DivisorSteps, Row, position_of, row
from projections.replay.dividends import payments
from projections.replay.holdings import Holdings
from projections.replay.lanes import Lane
from projections.replay.periods import Period
from projections.replay.run import Replay
from projections.tax_rates import TaxRates
from projections.views import View, course_on

MADE_GOOD = "dividends made good"


class Explanation:
    """It watches the one replay go through a day, and works out no level of its own."""

    def __init__(self, replay: Replay, lane: Lane, day: Day, view: View) -> None:
        self.day = day
        self.journal = replay.journal
        opening = DivisorSteps(day)
        course = course_on(self.journal, self.journal.family.indices[lane.code], day, view)
        for group in replay.days({lane: Period(course, day, day)}, opens=True, watch=opening.watch):
            if group.is_open:
                self._adjusted = _closes(group.market.close, group.lanes.holdings)
        self.group = group
        self.steps = opening.rows
        self.previous_levels = opening.previous_levels
        self.previous_divisors = opening.previous_divisors
        self.levels = group.lanes.levels[0]
        self.divisors = group.lanes.divisors[0]
        self.is_base_day = day == group.lanes.rules.base_day[0]
        self._closes_on = cache(self._close_events)
        self._fixed_at: dict[str, int] = {}
        if not self.is_base_day:
            self.steps += opening.outcome(group.opened.divisors[0])
            self.steps += [*self._fixings(), *self._moves(), *self._dividends()]

    def _points(self, amounts: Array | float) -> Array:
        """An index with no members has no divisor, and nothing moves it."""
        divisors = self.group.opened.divisors[0]
        points: Array = np.divide(amounts, divisors, out=np.zeros(3), where=divisors != 0)
        return points + 0.0

    def _fixings(self) -> Iterator[Row]:
        """The day's fixings of the currencies in use."""
        group = self.group
        market = self.group.market
        facts = self.group.quarter.fx
        quoted = np.unique(market.currency[group.lanes.holdings.security])
        codes = (*(market.currencies[n] for n in quoted), *group.lanes.rules.currencies)
        used = {major_unit(code)[0] for code in codes}
        todays = np.flatnonzero(group.quarter.days.searchsorted(facts.day) == group.today.n)
        for place in todays if len(used) > 1 else ():
            pair = (facts["base"][place], facts["quote"][place])
            position = facts.position[place]
            self._fixed_at |= {major_unit(code)[0]: int(position) for code in pair}
            if used.intersection(major_unit(code)[0] for code in pair):
                rate = facts["rate"][place]
                yield row("fixing", detail="/".join(pair), after=rate, position=int(position))

    def _moves(self) -> Iterator[Row]:
        group = self.group
        market = self.group.market
        lanes = self.group.lanes
        held = lanes.holdings
        currency = lanes.rules.currency[0]
        quoted = market.currency[held.security]
        closes = _closes(market.close, held)
        old_rates = group.opened.previous_rates[currency, quoted]
        rates = lanes.rates()[currency, quoted]
        for n, security in enumerate(held.security.tolist()):
            shares = held.shares[n]
            yield self._price(security, shares, self._adjusted[n], closes[n], old_rates[n])
            if rates[n] != old_rates[n] and not lanes.rules.local[0]:
                yield self._currency(security, shares * closes[n], old_rates[n], rates[n])

    def _price(self, security: int, shares: float, old: float, new: float, rate: float) -> Row:
        closed_on = int(self.group.market.closed_on[security])
        carried = "" if closed_on == self.day else f"; last close {iso(closed_on)}"
        return row(
            "price",
            self._points(shares * (new - old) * rate),
            security=self.journal.roster[security],
            detail=f"{shares:.10g} index shares{carried}",
            before=old,
            after=new,
            position=self._closes_on(closed_on).get(security) or self._birth(security),
        )

    def _currency(self, security: int, amount: float, old: float, new: float) -> Row:
        market = self.group.market
        rules = self.group.lanes.rules
        code = market.currencies[market.currency[security]]
        latest = max(self._fixed_at.values(), default=None)
        return row(
            "currency",
            self._points(amount * (new - old)),
            security=self.journal.roster[security],
            detail=f"{code} in {rules.currencies[rules.currency[0]]}",
            before=old,
            after=new,
            position=self._fixed_at.get(major_unit(code)[0], latest),
        )

    def _close_events(self, day: Day) -> dict[int, int]:
        facts = self.journal.facts(kinds.PRICES, day, day, self.group.setting.hidden)
        return dict(zip(facts["security"].tolist(), facts.position.tolist(), strict=True))

    def _birth(self, security: int) -> int | None:
        """The rename or spin-off that gave a close to a security that has none of its own yet."""
        hidden = self.group.setting.hidden
        facts = self.journal.facts(kinds.CORPORATE_ACTIONS, BEGINNING, self.day, hidden)
        gave = (facts["other"] == security) & np.isin(facts["type"], ["rename", "spin_off"])
        return int(facts.position[gave][-1]) if gave.any() else None

    def _dividends(self) -> Iterator[Row]:
        group = self.group
        lanes = self.group.lanes
        at_todays = lanes.rules.at_close[0] and not lanes.rules.local[0]
        rates = lanes.rates() if at_todays else group.opened.previous_rates
        paid = payments(lanes, group.today, group.opened.after_actions, rates, np.array([True]))
        taxes = TaxRates(group)
        for rows, gross, net in paid:
            for n, security in enumerate(lanes.holdings.security[rows].tolist()):
                yield self._payment(security, None if gross is None else gross[n], net[n])
                yield from taxes.of(security)
        if group.opened.made_good is not None:
            points = self._points(group.opened.made_good[0])
            yield row("correction", points, detail=MADE_GOOD)

    def _payment(self, security: int, gross: float | None, net: float) -> Row:
        """Without `gross`, it is the tax on a special dividend."""
        quarter = self.group.quarter
        cash = np.array([0.0, gross or 0.0, net])
        name = "tax on special"
        daily = quarter.specials
        detail = f"{-net:.10g} withheld"
        if gross is not None:
            name = "dividend"
            daily = quarter.regulars
            detail = f"{gross:.10g} gross, {gross - net:.10g} withheld"
        return row(
            name,
            self._points(cash),
            security=self.journal.roster[security],
            detail=detail,
            position=position_of(daily, self.group, security),
        )


def _closes(closes: Array, held: Holdings) -> Array:
    own: Array = closes[held.security] * held.basis
    return own
