"""The market as a review sees it, moved forward from one date to the next in a single replay."""

from collections.abc import Iterable, Iterator
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.construction.universe import OWN_IDENTITY, Trades, Universe
from domain.days import END, NEVER, Day
from domain.kinds import PRICES
from projections.attributes import Attributes
from projections.journal import Journal
from projections.replay.day import OpeningStep
from projections.replay.effects import Renamed, Rescaled, SpunOff
from projections.replay.group import Group
from projections.replay.market import Market
from projections.whole_market import MarketJournal, sealed_markets, unrounded

_TRADING_DAYS = 200
"""A walk starts this long before its first stop, since most rules look no further at trading."""


class _Followed(NamedTuple):
    day: Day
    effect: Renamed | Rescaled


class _Past:
    """What a review needs of the days gone by, beside the market that they leave."""

    def __init__(self, journal: Journal) -> None:
        self.attributes = Attributes(journal)
        self.followed: list[_Followed] = []
        self.first_close = np.full(len(journal.roster), END)
        self.since = NEVER
        """`followed` is exact after this day, and an earlier first close is given as this day."""
        self._successions: list[Renamed | SpunOff] = []
        self._successions_day = NEVER

    def watch(self, group: Group, step: OpeningStep) -> None:
        effect = step.effect
        if isinstance(effect, Renamed | Rescaled):
            self.followed.append(_Followed(group.day, effect))
        if isinstance(effect, Renamed | SpunOff):
            if group.day != self._successions_day:
                self._pass_on()
            self._successions.append(effect)
            self._successions_day = group.day
        if isinstance(effect, Renamed):
            self.first_close[effect.news] = self.first_close[effect.olds]

    def start_at(self, market: Market) -> None:
        self.since = market.day
        self.first_close[market.closed_on > NEVER] = market.day

    def take_closes(self, market: Market) -> None:
        closed = market.closed_on > NEVER
        np.minimum(self.first_close, market.closed_on, out=self.first_close, where=closed)

    def describe_through(self, day: Day) -> None:
        self._pass_on()
        self.attributes.take_through(day)

    def _pass_on(self) -> None:
        """Give the heirs of one day their attributes."""
        effects = self._successions
        self._successions = []
        at_once = [each for each in effects if isinstance(each, Renamed) and len(each.olds) > 1]
        for renames in at_once:
            # The day's own facts are about the new holders of these identifiers.
            self.attributes.take_through(self._successions_day - 1)
            self.attributes.exchange(renames.olds, renames.news)
        for effect in effects:
            self.attributes.take_through(self._successions_day)
            if isinstance(effect, SpunOff):
                self.attributes.inherit(effect.other, effect.security, but=OWN_IDENTITY)
            elif len(effect.olds) == 1:
                self.attributes.inherit(effect.other, effect.security)


class MarketWalk:
    """Goes forward only. What it gives is good until it next moves.

    With `checkpoints`, which needs the read models, it starts from one that a publication seals.
    What it gives is the same either way.
    """

    def __init__(self, journal: Journal, checkpoints: bool = False) -> None:
        self._family_journal = journal
        self._journal = MarketJournal(journal)
        self._checkpoints = checkpoints
        self._names = np.array(journal.roster, dtype=object)
        self._closes: Iterator[Market] | None = None
        self._universes: dict[str, Universe] = {}
        self.market = Market(len(self._names), journal.family.source.currency)
        self.day = NEVER

    @property
    def attributes(self) -> Attributes:
        return self._past.attributes

    @cached_property
    def _past(self) -> _Past:
        return _Past(self._journal)

    def go_to(self, day: Day) -> None:
        if day == self.day:
            return
        closes = self._closes or self._start(before=day - _TRADING_DAYS)
        while self._journal.first_close_day <= day and self.market.day < day:
            self.market = next(closes)
            self._past.take_closes(self.market)
        self._past.describe_through(day)
        self.day = day
        self._universes = {}

    def _start(self, before: Day) -> Iterator[Market]:
        start = None
        for saved in sealed_markets(self._family_journal, before) if self._checkpoints else ():
            past = _Past(self._journal)
            start = unrounded(self._journal, saved, past.watch)
            if start:
                past.start_at(start)
                self._past = past
                self.market = start
                break
        self._closes = self._journal.closes(self._past.watch, start)
        return self._closes

    def _past_since(self, first: Day) -> _Past:
        """A rule that looks back past this walk's start takes another that starts earlier."""
        if self._past.since <= first:
            return self._past
        earlier = MarketWalk(self._family_journal, self._checkpoints)
        earlier._start(before=first)
        earlier.go_to(self.day)
        return earlier._past

    def universe(self, currency: str) -> Universe:
        """A close that no fixing converts is blank; `unconverted` names those."""
        if currency not in self._universes:
            rates = self._rates(currency)
            known = self.attributes.known | ~np.isnan(self.market.close)
            active = np.flatnonzero(known & ~self.market.is_gone(np.arange(len(known))))
            active = active[self._journal.ranks[active].argsort()]
            trades = cache(partial(self._trades, active, rates))
            self._universes[currency] = Universe(self._frame(active, rates), trades, self._history)
        return self._universes[currency]

    def unconverted(self, currency: str) -> dict[str, str]:
        """The securities whose closes no fixing converts, each with its own currency."""
        market = self.market
        lacking = np.flatnonzero(np.isnan(self._rates(currency)) & ~np.isnan(market.close))
        return {self._names[each]: market.currencies[market.currency[each]] for each in lacking}

    def described_on(self, day: Day, securities: Array, names: Iterable[str]) -> pd.DataFrame:
        """Some attributes of some places in the roster, by identifier."""
        return self._table(securities, {name: self.attributes.on(day, name) for name in names})

    def _table(self, securities: Array, attributes: dict[str, Array]) -> pd.DataFrame:
        values = {name: cells[securities] for name, cells in attributes.items()}
        return pd.DataFrame(values, pd.Index(self._names[securities], dtype=object), dtype=object)

    def renamed(self) -> dict[str, str]:
        """Each identifier that was given up, with the one that its security has now."""
        successor = self.market.successor
        now = {}
        for old in np.flatnonzero(successor >= 0):
            new = old
            while successor[new] >= 0 and self.market.is_gone(np.array(new)):
                new = successor[new]
            now[self._names[old]] = self._names[new]
        return now

    def _rates(self, currency: str) -> Array:
        rates: Array = self.market.rates((currency,))[0, self.market.currency]
        return rates

    def _frame(self, active: Array, rates: Array) -> pd.DataFrame:
        market = self.market
        return self._table(active, self.attributes.values).assign(
            close=(market.close * rates)[active],
            shares=market.count[active],
            free_float=market.free_float[active],
            foreign_limit=market.foreign_limit[active],
        )

    def _history(self, attribute: str) -> pd.DataFrame:
        day, security, value = self.attributes.history(attribute)
        renamed = self.renamed()
        names = pd.Index([renamed.get(name, name) for name in self._names[security]], dtype=object)
        return pd.DataFrame({"day": day, "value": value}, index=names)

    def _trades(self, active: Array, rates: Array, first: Day) -> Trades:
        facts = self._journal.facts(PRICES, first, self.day)
        days = np.unique(facts.batch_days).astype(np.int64)
        cells = days.searchsorted(facts.day), facts["security"]
        volume, price = np.full((2, len(days), len(self._names)), np.nan)
        volume[cells] = facts["volume"]
        price[cells] = np.where(facts["vwap"] > 0, facts["vwap"], facts["close"])
        quoted = price > 0
        value = volume * price
        past = self._past_since(first)
        for day, effect in past.followed:
            if day > first:
                _restate(effect, days < day, volume, value, quoted)
        value = value[:, active] * rates[active]
        return Trades(days, quoted[:, active], volume[:, active], value, past.first_close[active])


def _restate(effect: Renamed | Rescaled, before: Array, volume: Array, *others: Array) -> None:
    """Put the trades before an action in today's shares, and under today's identifier."""
    if isinstance(effect, Rescaled):
        volume[before, effect.security] *= effect.multiplier
        return
    for table in (volume, *others):
        table[np.ix_(before, effect.news)] = table[np.ix_(before, effect.olds)]
