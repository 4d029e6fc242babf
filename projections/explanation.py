"""From one day's level to the next, in steps whose points add up."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from domain import kinds
from domain.currencies import major_unit
from domain.days import BEGINNING, Day, iso
from projections.divisor_steps import DivisorSteps, Row, position_of, row
from projections.moves import Moves, dividends_of, in_points, member_closes, moves_of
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
                self._adjusted = member_closes(group)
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
        moves = moves_of(self.group, self._adjusted)
        for n in range(len(moves.security)):
            yield self._price(moves, n)
            if moves.rates[n] != moves.previous_rates[n]:
                yield self._currency(moves, n)

    def _price(self, moves: Moves, n: int) -> Row:
        security = int(moves.security[n])
        closed_on = int(self.group.market.closed_on[security])
        carried = "" if closed_on == self.day else f"; last close {iso(closed_on)}"
        return row(
            "price",
            in_points(self.group, moves.of_prices[n]),
            security=self.journal.roster[security],
            detail=f"{moves.shares[n]:.10g} index shares{carried}",
            before=moves.adjusted_closes[n],
            after=moves.closes[n],
            position=self._closes_on(closed_on).get(security) or self._birth(security),
        )

    def _currency(self, moves: Moves, n: int) -> Row:
        market = self.group.market
        rules = self.group.lanes.rules
        security = moves.security[n]
        code = market.currencies[market.currency[security]]
        latest = max(self._fixed_at.values(), default=None)
        return row(
            "currency",
            in_points(self.group, moves.of_currencies[n]),
            security=self.journal.roster[security],
            detail=f"{code} in {rules.currencies[rules.currency[0]]}",
            before=moves.previous_rates[n],
            after=moves.rates[n],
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
        taxes = TaxRates(group)
        for securities, gross, net in dividends_of(group):
            for n, security in enumerate(securities.tolist()):
                yield self._payment(security, None if gross is None else gross[n], net[n])
                yield from taxes.of(security)
        if group.opened.made_good is not None:
            points = in_points(self.group, group.opened.made_good[0])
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
            in_points(self.group, cash),
            security=self.journal.roster[security],
            detail=detail,
            position=position_of(daily, self.group, security),
        )
