"""The market as a review sees it, moved forward from one date to the next in a single replay."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.calendars import Calendar
from domain.columns import Array
from domain.construction.universe import Trades, Universe
from domain.courses import Course
from domain.days import BEGINNING, END, NEVER, Day, to_day
from domain.definition import Definition
from domain.events import stream_id
from domain.family import Family
from domain.index import NOTHING, Hidden, Index, Methodology
from domain.kinds import PRICES, SECURITIES
from projections.journal import Journal
from projections.replay.day import Step
from projections.replay.effects import Renamed, Rescaled, SpunOff
from projections.replay.group import Group
from projections.replay.lanes import Lane
from projections.replay.market import Market
from projections.replay.run import Leg, Replay

_OWN_IDENTITY = ("name", "isin", "company")
"""A spin-off's child is a new company, so it does not inherit these."""

_FAR_OFF = date(2200, 12, 31)


class _EveryDay(Calendar):
    def between(self, first: Day, last: Day) -> Array:
        return np.arange(first, last + 1)

    def has(self, day: Day) -> bool:
        return True


class _Onlooker(Journal):
    """A journal with one index that never starts, so that a replay moves the market alone.

    It reads every corrected fact, rounds nothing, and can stop on any date.
    """

    def __init__(self, journal: Journal) -> None:
        source = journal.family.source
        rules = Definition(code="-", currency=source.currency, base_date=_FAR_OFF, base_value=1)
        only = (Methodology(effective=BEGINNING, definition=rules),)
        index = Index(id=stream_id(""), version=1, code="", amendments=only)
        super().__init__(journal.connection, Family(source, {"": index}), journal.position)

    def calendar(self, index: Index, hidden: Hidden = NOTHING) -> Calendar:
        return _EveryDay()

    def look_backs(self, first: Day, last: Day) -> list[tuple[Day, Day]]:
        return []


class _Followed(NamedTuple):
    day: Day
    effect: Renamed | Rescaled


class Attributes:
    """Every attribute of every security, as the facts so far leave it."""

    def __init__(self, journal: Journal) -> None:
        facts = journal.facts(SECURITIES)
        self._size, self._taken = len(journal.roster), 0
        self._day, self._security, self._value = facts.day, facts["security"], facts["value"]
        self._attribute, self._names = pd.factorize(facts["attribute"])
        self.values: dict[str, Array] = {}
        self.known = np.zeros(self._size, dtype=bool)

    def take_through(self, day: Day) -> None:
        rows = slice(self._taken, int(self._day.searchsorted(day, "right")))
        self._taken = rows.stop
        attribute, security, value = self._attribute[rows], self._security[rows], self._value[rows]
        self.known[security] = True
        for number in np.unique(attribute[attribute >= 0]):
            values = self.values.setdefault(self._names[number], np.full(self._size, None))
            values[security[attribute == number]] = value[attribute == number]

    def inherit(self, heir: int, parent: int, but: tuple[str, ...] = ()) -> None:
        for name, values in self.values.items():
            if values[heir] is None and name not in but:
                values[heir] = values[parent]

    def on(self, day: Day, name: str) -> Array:
        """One attribute on any day, earlier or later. What was inherited counts throughout."""
        rows = np.flatnonzero(np.isin(self._attribute, np.where(self._names == name)))
        values = self.values.get(name, np.full(self._size, None)).copy()
        values[self._security[rows[rows < self._taken]]] = None
        rows = rows[self._day[rows] <= day]
        values[self._security[rows]] = self._value[rows]
        return values

    def history(self, name: str) -> tuple[Array, Array, Array]:
        """The date, security and value of each fact so far about one attribute."""
        rows = np.flatnonzero(
            np.isin(self._attribute[: self._taken], np.where(self._names == name))
        )
        return self._day[rows], self._security[rows], self._value[rows]


class MarketWalk:
    """Goes forward only. What it gives is good until it next moves."""

    def __init__(self, journal: Journal) -> None:
        self._journal = _Onlooker(journal)
        self._names = np.array(journal.roster, dtype=object)
        self._followed: list[_Followed] = []
        self._first_close = np.full(len(self._names), END)
        self._closes = self._replay()
        self._universes: dict[str, Universe] = {}
        self.attributes = Attributes(journal)
        self.market = Market(len(self._names), journal.family.source.currency)
        self.day = NEVER

    def go_to(self, day: Day) -> None:
        if day == self.day:
            return
        while self._journal.first_close_day <= day and self.market.day < day:
            self.market = market = next(self._closes).market
            closed = market.closed_on > NEVER
            np.minimum(self._first_close, market.closed_on, out=self._first_close, where=closed)
        self.attributes.take_through(day)
        self.day, self._universes = day, {}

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
        successor, now = self.market.successor, {}
        for old in np.flatnonzero(successor >= 0):
            new = old
            while successor[new] >= 0 and self.market.is_gone(np.array(new)):
                new = successor[new]
            now[self._names[old]] = self._names[new]
        return now

    def _replay(self) -> Iterator[Group]:
        lane = Lane("", self._journal.family.source.currency)
        leg = Leg(Course(), BEGINNING, to_day(_FAR_OFF))
        return Replay(self._journal).days({lane: leg}, watch=self._watch)

    def _watch(self, group: Group, step: Step) -> None:
        effect = step.effect
        if isinstance(effect, Renamed | Rescaled):
            self._followed.append(_Followed(group.day, effect))
        if isinstance(effect, Renamed | SpunOff):
            self.attributes.take_through(group.day)
            but = _OWN_IDENTITY if isinstance(effect, SpunOff) else ()
            self.attributes.inherit(effect.other, effect.security, but)
        if isinstance(effect, Renamed):
            self._first_close[effect.other] = self._first_close[effect.security]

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
        quoted, value = price > 0, volume * price
        for day, effect in self._followed:
            if day > first:
                _restate(effect, days < day, volume, value, quoted)
        value = value[:, active] * rates[active]
        return Trades(days, quoted[:, active], volume[:, active], value, self._first_close[active])


def _restate(effect: Renamed | Rescaled, before: Array, volume: Array, *others: Array) -> None:
    """Put the trades before an action in today's shares, and under today's identifier."""
    if isinstance(effect, Rescaled):
        volume[before, effect.security] *= effect.multiplier
        return
    for table in (volume, *others):
        table[before, effect.other] = table[before, effect.security]
