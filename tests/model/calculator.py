"""A second calculator, which shares no code with the product.

It loops over exact fractions, and links each day's return to the last level where the product
moves a divisor. Tables are lists of rows, and a row is a dict without its empty cells.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction

from tests.model.market import Market
from tests.model.portfolio import Portfolio
from tests.model.terms import ORDER, Refused, convert, rounded

VARIANTS = ("price", "gross", "net")
DAY = timedelta(days=1)


@dataclass
class Story:
    """All that a ledger is told about one index."""

    definition: dict
    tables: dict
    amendments: list = field(default_factory=list)
    """(effective date, whole definition), oldest first."""

    def rules_on(self, day):
        return [self.definition, *(rules for start, rules in self.amendments if start <= day)][-1]


@dataclass
class Sums:
    """What one series' day is calculated from, in its currency."""

    kept: Fraction
    """The share of yesterday's value that is left after the leavers' losses."""
    opening: Fraction
    closing: Fraction
    cash: dict
    """The dividends to reinvest, by variant."""


@dataclass
class Close:
    levels: dict
    """By series, then variant. None is an empty level."""
    index_shares: dict
    """By identifier."""
    values: dict
    """The market value at the day's closes and fixings, by series."""
    sums: dict
    """By series. The base date has none."""


def date_of(row):
    return row.get("date") or row.get("ex_date") or row.get("effective_date") or date.min


def calculate(story, series):
    """A `Close` for each calculation day."""
    index, closes = _Index(story.definition["currency"], series), {}
    for day, facts in _days(story):
        index.open(day, facts, story.rules_on(day))
        if day > story.definition["base_date"]:
            index.link(facts)
        else:
            index.market.close(facts)
        if day == story.definition["base_date"]:
            index.begin(facts)
        if day >= story.definition["base_date"]:
            closes[day] = index.report()
    return closes


def _days(story):
    rows = [(kind, row) for kind, table in story.tables.items() for row in table]
    rows.sort(key=lambda pair: (date_of(pair[1]), pair[1].get("security", "")))
    holidays = {row["date"] for row in story.tables.get("holidays", ())}
    day = min(date_of(row) for _, row in rows if date_of(row) > date.min)
    while day <= max(row["date"] for row in story.tables["prices"] if row["close"]):
        if day.weekday() < 5 and day not in holidays:
            facts = defaultdict(list)
            while rows and date_of(rows[0][1]) <= day:
                kind, row = rows.pop(0)
                facts[kind].append(row)
            yield day, facts
        day += DAY


class _Index:
    def __init__(self, currency, series):
        self.market = Market(currency)
        self.portfolio = Portfolio(self.market)
        self.currencies = {name: currency if name == "local" else name for name in series}
        self.rules, self.levels = {}, {}
        # The level that the next return is linked to: it differs by a rounded divisor.
        self.links = {}
        self.sums = {}

    def open(self, day, facts, rules):
        self.rules, self.market.rounding = rules, rules.get("rounding", {})
        self.portfolio.open(rules)
        self.yesterday = self._values()
        self.market.open(day, facts)
        specials = [row for row in facts["dividends"] if row.get("type") == "special"]
        for row in sorted(facts["actions"] + specials, key=_turn):
            self.portfolio.act(row)
        self.portfolio.update_counts()

    def begin(self, facts):
        self._recompose(facts)
        base_value = Fraction(self.rules["base_value"])
        for name, value in self._values().items():
            if not value:
                raise Refused("nothing to hold on the base date")
            for variant in VARIANTS:
                self.levels[name, variant] = base_value
                self.links[name, variant] = self._level_at(value, base_value)

    def link(self, facts):
        self._recompose(facts)
        opening, before = self._values(), dict(self.market.fixings)
        self.market.close(facts)
        at_close = self.rules.get("convention") == "refinitiv"
        for name, currency in self.currencies.items():
            fixings = before if name == "local" else self.market.fixings
            closing = sum(
                shares * stock.close * convert(fixings, self.market.currency(stock), currency)
                for stock, shares in self.portfolio.shares.items()
            )
            cash = self._cash(fixings if at_close else before, currency)
            loss = sum(n * convert(before, paid, currency) for n, paid in self.portfolio.losses)
            kept = max(0, 1 + loss / self.yesterday[name]) if self.yesterday[name] else 1
            self.sums[name] = Sums(kept, opening[name], closing, cash)
            for variant in VARIANTS:
                self._grow((name, variant), kept, opening[name], closing, cash[variant], at_close)

    def _grow(self, key, kept, opening, closing, cash, at_close):
        if self.levels[key] is None or cash is None:
            self.levels[key] = None
        elif not opening:
            self.levels[key] = self.links[key] = self.links[key] * kept
        else:
            invested, earned = (opening, closing + cash) if at_close else (opening - cash, closing)
            if invested <= 0 or earned <= 0 or self.links[key] * kept <= 0:
                raise Refused("the index is worth nothing")
            level = self._level_at(invested, self.links[key] * kept) * earned / invested
            self.levels[key] = self.links[key] = level
            if at_close or key[0] == "local":
                value = self.portfolio.value(self.currencies[key[0]])
                self.links[key] = self._level_at(value, level)

    def _level_at(self, value, level):
        """The level itself, unless divisors are rounded."""
        if not (divisor := rounded(value / level, self.market.rounding.get("divisor"))):
            raise Refused("a divisor rounds to zero")
        return value / divisor

    def _recompose(self, facts):
        if rows := facts["rebalances"]:
            self.portfolio.rebalance([row for row in rows if date_of(row) == date_of(rows[-1])])
        self.portfolio.change(facts["changes"])

    def _values(self):
        return {name: self.portfolio.value(currency) for name, currency in self.currencies.items()}

    def _cash(self, fixings, currency):
        gross, taxes = 0, []
        for stock, shares in self.portfolio.shares.items():
            specials = stock.specials if stock in self.portfolio.after_actions else []
            for row in stock.dividends + specials:
                paid_in = row.get("currency", self.market.currency(stock))
                amount = shares * row["amount"] * convert(fixings, paid_in, currency)
                gross += 0 if row.get("type") == "special" else amount
                rate = self.market.tax(stock, self.rules.get("withholding", {}))
                taxes.append(None if rate is None else amount * rate)
        return {"price": 0, "gross": gross, "net": None if None in taxes else gross - sum(taxes)}

    def report(self):
        levels = {name: [self.levels[name, v] for v in VARIANTS] for name in self.currencies}
        held = self.portfolio.shares
        shares = {name: held[s] for name, s in self.market.stocks.items() if s in held}
        return Close(levels, shares, self._values(), dict(self.sums))


def _turn(row):
    return row["ex_date"], ORDER.index(row["type"]), row["security"], row.get("other", "")
