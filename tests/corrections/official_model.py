"""The official view, stated a second time without divisors, courses or checkpoints.

A day's official return is the return of the plain history of the facts that the index reads on
that day. A reinvestment adds to the day's dividend yield. Catching up links the days anew.
"""

from dataclasses import dataclass, field
from datetime import date
from functools import cache

from tests.model.calculator import Story, calculate

KEYS = {
    "securities": ("security",),
    "prices": ("date", "security"),
    "fx": ("date",),
    "shares": ("date", "security"),
    "dividends": ("ex_date", "security", "type"),
    "actions": ("ex_date", "security", "type"),
    "taxes": ("date", "country"),
    "rebalances": ("effective_date",),
}


@dataclass(eq=False)
class Fact:
    kind: str
    rows: list
    """One row, or a rebalance's."""
    owner: str | None = None
    """The index of a rebalance."""
    retracts: bool = False
    treated: dict = field(default_factory=dict)
    """By index that was not restated: how it comes to read the fact, and from which day."""

    @property
    def key(self):
        return self.kind, self.owner, *(self.rows[0][name] for name in KEYS[self.kind])


def in_force(facts):
    return [fact for fact in {each.key: each for each in facts}.values() if not fact.retracts]


def tables_of(facts, code):
    tables = {}
    for fact in in_force(facts):
        if fact.owner in (None, code):
            tables.setdefault(fact.kind, []).extend(fact.rows)
    return tables


class Official:
    def __init__(self, definition, amendments, facts):
        self.definition, self.amendments, self.facts = definition, amendments, list(facts)
        self.code, self.series = definition["code"], ["USD", *definition.get("also_in", ())]
        self.at_close = definition["convention"] == "refinitiv"
        self.treated = {f: f.treated[self.code] for f in self.facts if self.code in f.treated}
        self.plain, self._era = cache(self._plain), cache(self._era_once)
        self.days = list(self.plain(frozenset()))

    def levels(self, series):
        """Price, gross and net, by day."""
        return {day: self._era(self._caught_up(day), series)[day] for day in self.days}

    def index_shares(self, day):
        return self.plain(self._unread(day, self._caught_up(day)))[day].index_shares

    def _plain(self, unread):
        tables = tables_of([fact for fact in self.facts if fact not in unread], self.code)
        return calculate(Story(self.definition, tables, self.amendments), self.series)

    def _caught_up(self, day):
        return frozenset(
            f for f, (how, on) in self.treated.items() if how == "catch up" and on <= day
        )

    def _turn(self, fact):
        how, on = self.treated[fact]
        if how == "next rebalance":
            timely = in_force(each for each in self.facts if each not in self.treated)
            dates = [each.key[2] for each in timely if each.owner == self.code]
            return min((day for day in dates if day >= on), default=date.max)
        return on if how in ("hold", "reinvest") else date.max

    def _unread(self, day, known):
        return frozenset(f for f in self.treated if f not in known and self._turn(f) > day)

    def _returns(self, n, known, series):
        """The nth day's price return, and each variant's dividends as a share of the open."""
        history = self.plain(self._unread(self.days[n], known))
        before, after = (history[day].levels[series] for day in self.days[n - 1 : n + 1])
        growth = [new / old for old, new in zip(before, after, strict=True)]
        price = growth[0]
        return price, [each - price if self.at_close else 1 - price / each for each in growth]

    def _points(self, prices, known, series, variant):
        return sum(
            self._returns(n, known, series)[1][variant] * prices[n - 1]
            for n in range(1, len(prices))
        )

    def _owed(self, day, prices, known, series, variant):
        reinvested = {f: on for f, (how, on) in self.treated.items() if how == "reinvest"}
        if day not in reinvested.values():
            return 0
        before = known.union(fact for fact, on in reinvested.items() if on < day)
        after = known.union(fact for fact, on in reinvested.items() if on <= day)
        old, new = (self._points(prices, each, series, variant) for each in (before, after))
        return new - old

    def _era_once(self, known, series):
        levels = [[float(self.definition["base_value"])] * 3]
        for n, day in enumerate(self.days[1:], 1):
            price, yields = self._returns(n, known, series)
            prices, today = [each[0] for each in levels], []
            for variant, level in enumerate(levels[-1]):
                paid = (
                    yields[variant] + self._owed(day, prices, known, series, variant) / prices[-1]
                )
                today.append(level * (price + paid if self.at_close else price / (1 - paid)))
            levels.append(today)
        return dict(zip(self.days, levels, strict=True))
