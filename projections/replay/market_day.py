"""The first stage of a day: what happens to securities, whichever indices hold them."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

import numpy as np

from domain.actions import ACTIONS, ActionType, Terms
from domain.columns import Array
from domain.days import NEVER, Day, iso
from domain.errors import CalculationError
from domain.rounding import rounded
from projections.facts import Facts
from projections.journal import Journal
from projections.replay.effects import Effect, Left, Renamed, Rescaled, SpecialsPaid, SpunOff
from projections.replay.market import ATTRIBUTES, Market
from projections.replay.page import Daily, Page

_ORDER = {name: place for place, name in enumerate(ACTIONS)}
_FLOAT = ("free_float", "foreign_limit")


class Action(NamedTuple):
    ex_day: Day
    type: str
    position: int
    security: int
    other: int
    terms: Terms

    @property
    def rule(self) -> ActionType:
        return ACTIONS[self.type]


@dataclass
class Amounts:
    """Closes or dividends that take effect today, each for one share."""

    security: Array
    amount: Array
    currency: Array
    """For a dividend, a place in the market's currencies, or -1 for the quote currency."""
    day: Array | Day

    @classmethod
    def of(cls, daily: Daily, n: int, today: Day, column: str) -> "Amounts | None":
        rows, facts = daily.rows(n), daily.facts
        if rows is None:
            return None
        day = today if daily.first_date(n) == today else facts.day[rows]
        security = facts["security"][rows]
        currency = facts["currency"][rows] if "currency" in facts.columns else security[:0]
        return cls(security, facts[column][rows], currency, day)

    def before(self, security: int, ex_day: Day) -> Array:
        return np.flatnonzero((self.security == security) & (self.day < ex_day))

    def drop(self, rows: Array) -> None:
        if len(rows):
            self.security, self.amount, self.day = (
                np.delete(values, rows) for values in (self.security, self.amount, self.day)
            )


class MarketDay:
    """The nth day of a page. It changes the page's arrays, which nothing reads again."""

    def __init__(
        self, journal: Journal, market: Market, page: Page, n: int, decimals: int | None
    ) -> None:
        self.journal, self.market, self.page, self.n = journal, market, page, n
        self.day = day = int(page.days[n])
        self._decimals = decimals
        self.closes = Amounts.of(page.closes, n, day, "close")
        self.regulars = Amounts.of(page.regulars, n, day, "amount")
        self.specials = Amounts.of(page.specials, n, day, "amount")
        self.pays_dividends = bool(self.regulars or self.specials)
        self.has_actions = bool(self.specials or page.actions.rows(n))
        self._counts = page.counts.rows(n)
        self._counted: list[Array] = []

    def describe(self) -> bool:
        """Take the day's attributes and tax rates, and say whether a close may have moved."""
        if taxes := self.page.taxes.rows(self.n):
            self.market.take_taxes(self.page.taxes.facts, taxes)
        facts, batches = self.page.attributes.facts, self.page.attributes.batches(self.n)
        for day in np.unique(facts.batch_days[batches]).tolist() if batches else ():
            quoted = self.market.currency.copy()
            rows = facts.starts[facts.batch_days.searchsorted([day, day + 1])]
            self.market.take_attributes(facts, slice(*rows))
            self._convert_closes(quoted, before=day)
        return self.page.attributes.rows(self.n) is not None

    def act(self) -> Iterator[Effect]:
        """Apply actions and special dividends by ex-date, then by type, then by identifier."""
        if not self.has_actions:
            return
        rows = self.page.actions.rows(self.n)
        actions = self._actions(self.page.actions.facts, rows) if rows else []
        special_days = np.unique(self.specials.day).tolist() if self.specials else []
        for ex_day in sorted({action.ex_day for action in actions}.union(special_days)):
            self._take_counts(before=ex_day)
            today = [action for action in actions if action.ex_day == ex_day]
            yield from (self._apply(each) for each in today if each.rule.effect != "leaves")
            if self.specials and ex_day in special_days:
                yield from self._pay_specials(self.specials, ex_day)
            yield from (self._leave(each) for each in today if each.rule.effect == "leaves")

    def update_counts(self) -> Array | None:
        """Take the share updates, and return the securities that had one."""
        if self._counts:
            self._take_counts()
        return np.concatenate(self._counted) if self._counted else None

    def close(self) -> None:
        market = self.market
        if self.closes:
            market.close[self.closes.security] = self.closes.amount
            market.closed_on[self.closes.security] = self.closes.day
        market.day, market.row = self.day, self.n + 1

    def _convert_closes(self, quoted: Array, before: Day) -> None:
        """Closes dated before a change of currency are still in the one that was `quoted`."""
        if (closes := self.closes) and np.any(early := closes.day < before):
            securities, market = closes.security[early], self.market
            closes.amount[early] = market.converted(
                closes.amount[early], quoted[securities], market.currency[securities]
            )

    def _take_counts(self, before: Day | None = None) -> None:
        """A count dated before an ex-date goes in first, so that the action scales it."""
        facts, rows = self.page.counts.facts, self._counts
        if rows is None:
            return
        stop = rows.stop if before is None else rows.start + facts.day[rows].searchsorted(before)
        self.market.take_counts(facts, slice(rows.start, stop))
        self._counted.append(facts["security"][rows.start : stop])
        self._counts = slice(stop, rows.stop)

    def _actions(self, facts: Facts, rows: slice) -> list[Action]:
        terms = map(Terms, *(facts[name][rows].tolist() for name in Terms._fields))
        columns = (facts.day, facts["type"], facts.position, facts["security"], facts["other"])
        actions = map(Action, *(column[rows].tolist() for column in columns), terms)
        ranks = self.journal.ranks
        return sorted(actions, key=lambda a: (_ORDER[a.type], ranks[a.security], ranks[a.other]))

    def _apply(self, action: Action) -> Effect:
        market, security = self.market, action.security
        if action.rule.adjust is None:
            return self._rename(action)
        before = self._close_so_far(security, action.ex_day)
        close, multiplier = action.rule.adjust(before, action.terms)
        if close != before:
            self._adjust(np.array([security]), np.array([close]), action.ex_day, action.type)
        if action.rule.effect == "spins off":
            return self._spin_off(action)
        if action.rule.effect == "distributes":
            return Effect(action.type, action.position, security)
        if multiplier != 1:
            self._multiply(security, multiplier, action.ex_day)
        coefficient = before / market.close[security]
        return Rescaled(action.type, action.position, security, multiplier, coefficient)

    def _close_so_far(self, security: int, ex_day: Day) -> float:
        """A security's first close may be one that takes effect together with its action."""
        close = self.market.close
        if isnan(close[security]) and self.closes:
            for row in self.closes.before(security, ex_day)[-1:]:
                close[security] = self.closes.amount[row]
        return float(close[security])

    def _adjust(self, securities: Array, closes: Array, ex_day: Day, cause: str) -> None:
        market = self.market
        closes = rounded(closes, self._decimals)
        for place in np.flatnonzero(closes <= 0)[:1]:
            raise CalculationError(
                f"The {cause} of {self.journal.roster[securities[place]]} on {iso(ex_day)} would "
                f"take its close from {market.close[securities[place]]:g} to {closes[place]:g}; an "
                "adjusted close must be above zero. Mend its terms and record it again, or "
                "retract it."
            )
        ratios = closes / market.close[securities]
        market.close[securities] = closes
        for mark in market.marks.values():
            mark.close[securities] *= ratios
        if self.closes and np.any(early := self.closes.day < ex_day):
            scale = np.full(market.size, np.nan)
            scale[securities] = ratios
            scaled = rounded(self.closes.amount * scale[self.closes.security], self._decimals)
            np.copyto(self.closes.amount, scaled, where=early & ~np.isnan(scaled))

    def _multiply(self, security: int, multiplier: float, ex_day: Day) -> None:
        market = self.market
        market.count[security] = rounded(market.count[security] * multiplier, self._decimals)
        for mark in market.marks.values():
            mark.multiplier[security] *= multiplier
        if self.specials:
            # The tax on a special that went ex earlier is borne by the shares as they now stand.
            self.specials.amount[self.specials.before(security, ex_day)] /= multiplier

    def _rename(self, action: Action) -> Renamed:
        market, old, new = self.market, action.security, action.other
        if market.is_gone(np.array(new)):
            market.clear(new)
        market.inherit(new, old, ATTRIBUTES)
        for name in ("count", *_FLOAT):
            values = getattr(market, name)
            values[new] = values[new] if isnan(values[old]) else values[old]
        if not isnan(market.close[old]):
            market.close[new] = self._in_currency_of(new, market.close[old], old)
            market.closed_on[new] = market.closed_on[old]
        # Earlier identifiers lead straight here, in case another company takes up the old one.
        market.successor[market.successor == old] = new
        market.left_on[new], market.successor[new] = NEVER, -1
        for mark in market.marks.values():
            for values in (mark.close, mark.currency, mark.multiplier):
                values[new] = values[old]
            mark.close[old], mark.multiplier[old] = np.nan, 1.0
        if self.closes:
            for row in self.closes.before(old, action.ex_day):
                self.closes.amount[row] = self._in_currency_of(new, self.closes.amount[row], old)
        for amounts in filter(None, (self.closes, self.regulars, self.specials)):
            amounts.security[amounts.before(old, action.ex_day)] = new
        self._counted = [np.where(counted == old, new, counted) for counted in self._counted]
        self._retire(action, successor=new)
        return Renamed(action.type, action.position, old, new)

    def _spin_off(self, action: Action) -> SpunOff:
        market, parent, child = self.market, action.security, action.other
        ratio, own_close = action.terms.new / action.terms.held, market.close[child]
        had_currency = market.currency[child]
        # A child that trades already has a currency, if only the default one.
        market.inherit(child, parent, ATTRIBUTES)
        if not isnan(own_close):
            market.currency[child] = had_currency
        if isnan(market.count[child]):
            market.count[child] = rounded(market.count[parent] * ratio, self._decimals)
            market.inherit(child, parent, _FLOAT)
        market.close[child] = self._in_currency_of(child, action.terms.price, parent)
        market.closed_on[child] = max(market.closed_on[child], market.day)
        market.left_on[child], market.successor[child] = NEVER, -1
        for mark in market.marks.values():
            if isnan(mark.close[child]):
                mark.close[child], mark.currency[child] = (
                    market.close[child],
                    market.currency[child],
                )
        basis = own_close / market.close[child] if market.close[child] else np.nan
        return SpunOff(action.type, action.position, parent, child, ratio, basis)

    def _in_currency_of(self, security: int, amount: float, giver: int) -> float:
        currency = self.market.currency
        return float(
            self.market.converted(np.array([amount]), currency[[giver]], currency[[security]])[0]
        )

    def _pay_specials(self, specials: Amounts, ex_day: Day) -> Iterator[SpecialsPaid]:
        market = self.market
        positions = self.page.specials.facts.position[self.page.specials.rows(self.n)]
        for position in np.unique(
            positions[np.broadcast_to(specials.day == ex_day, len(positions))]
        ):
            rows = np.flatnonzero(positions == position)
            securities, named = specials.security[rows], specials.currency[rows]
            quoted = market.currency[securities]
            paid_in = np.where(named < 0, quoted, named)
            amounts = market.converted(specials.amount[rows], paid_in, quoted)
            # With no fixing the close is not known, which matters only to an index that holds it.
            self._adjust(securities, market.close[securities] - amounts, ex_day, "special dividend")
            first, unconverted = int(securities[0]), np.where(np.isnan(amounts), paid_in, -1)
            yield SpecialsPaid("special dividend", int(position), first, securities, unconverted)

    def _leave(self, action: Action) -> Left:
        close, terms = float(self.market.close[action.security]), action.terms
        self._retire(action, successor=-1)
        if self.closes:
            # A Sunday's close must not outlive Monday's delisting.
            self.closes.drop(self.closes.before(action.security, action.ex_day))
        ratio = terms.new / terms.held if action.type == "merger" else np.nan
        return Left(
            action.type, action.position, action.security, close, terms.price, action.other, ratio
        )

    def _retire(self, action: Action, successor: int) -> None:
        market, security = self.market, action.security
        market.close[security] = np.nan
        market.left_on[security], market.successor[security] = action.ex_day, successor
