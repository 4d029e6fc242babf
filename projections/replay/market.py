"""What is known of every security at one moment of a replay."""

import base64
import copy
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from domain.columns import Array, Columns, pack, unpack
from domain.currencies import major_unit
from domain.days import NEVER, Day
from projections.facts import Facts
from projections.replay.fixings import Fixings, LastFixings
from projections.replay.holdings import Holdings

NO_COUNTRY = 26 * 26

_BLANKS: dict[str, float | int] = {
    "close": np.nan,
    "closed_on": NEVER,
    "count": np.nan,
    "free_float": np.nan,
    "foreign_limit": np.nan,
    "currency": 0,
    "country": NO_COUNTRY,
    "incorporation": NO_COUNTRY,
    "reit": -1,
    "left_on": NEVER,
    "successor": -1,
}
ATTRIBUTES = ("currency", "country", "incorporation", "reit")
"""The attributes that a level can depend on."""
FLOATS = ("free_float", "foreign_limit")
COUNTS = ("count", *FLOATS)


def country_number(code: str | None) -> int:
    if not code or len(code) != 2 or not (code.isascii() and code.isalpha() and code.isupper()):
        return NO_COUNTRY
    return (ord(code[0]) - 65) * 26 + ord(code[1]) - 65


def country_code(number: int) -> str | None:
    return None if number == NO_COUNTRY else chr(65 + number // 26) + chr(65 + number % 26)


def state_bytes(header: dict[str, Any], columns: Columns) -> bytes:
    """The same bytes for the same state, whichever NaN the processor produced."""
    plain = {
        name: np.where(np.isnan(values), np.nan, values)
        if values.dtype.kind == "f"
        else values.astype(np.int32)
        for name, values in columns.items()
    }
    return json.dumps(header).encode() + b"\n" + pack(plain)


def state_from_bytes(data: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    start = data.index(b"\n") + 1
    return json.loads(data[:start]), unpack(data, start)


@dataclass
class Mark:
    """The market on a day that a later rebalance looks back to, scaled by the actions since."""

    close: Array
    currency: Array
    multiplier: Array
    fixings: LastFixings

    def rename(self, olds: Array, news: Array) -> None:
        self.currency[news] = self.currency[olds]
        for values, blank in ((self.close, np.nan), (self.multiplier, 1.0)):
            carried = values[olds]
            values[olds] = blank
            values[news] = carried


class Redenomination(NamedTuple):
    """How a new quote currency is valued at one open, before it has a fixing of its own."""

    old: int
    new: int
    rate: float
    """What one of the old currency is worth in the new."""


class Market:
    """Arrays with a place for each security of the roster."""

    close: Array
    """The last close in the quote currency, with the adjustments made to it since."""
    closed_on: Array
    count: Array
    free_float: Array
    foreign_limit: Array
    currency: Array
    """A place in `currencies`. Place 0 is the default, for a security that states none."""
    country: Array
    incorporation: Array
    reit: Array
    left_on: Array
    """The ex-date of a rename, merger or delisting."""
    successor: Array

    def __init__(self, size: int, default_currency: str) -> None:
        for name, blank in _BLANKS.items():
            setattr(
                self, name, np.full(size, blank, float if isinstance(blank, float) else np.intp)
            )
        self.size = size
        self.day: Day = NEVER
        """The last calculation day that has closed."""
        self.currencies = [default_currency]
        self.taxes: dict[str, list[float]] = {}
        self.marks: dict[Day, Mark] = {}
        self.fixings = Fixings({})
        self.row = 0
        """The row of `fixings` that stands."""
        self.parents = Holdings.empty()
        """In the market of some slices, the holdings of the indices that they are cut from."""
        self._tables: dict[tuple[str, ...], Array] = {}
        self._redenominations: list[Redenomination] = []

    def copy(self) -> "Market":
        return copy.deepcopy(self)

    def begin_quarter(self, fx: Facts, days: Array) -> None:
        self.fixings = Fixings(self.fixings.last_fixings(self.row), fx, days)
        self.row = 0
        self._tables.clear()

    def currency_places(self, codes: Array) -> Array:
        """The place of each currency in `currencies`, with -1 for None."""
        numbers, distinct = pd.factorize(codes)
        for code in distinct:
            if code not in self.currencies[1:]:
                self.currencies.append(code)
                self._tables.clear()
        places = [self.currencies.index(code, 1) for code in distinct]
        return np.array([*places, -1], dtype=np.intp).take(numbers)

    def rates(self, targets: tuple[str, ...]) -> Array:
        """By target and place in `currencies`: the standing rate into the target."""
        rates: Array = self._table(targets)[self.row]
        for old, new, rate in self._redenominations:
            rates = rates.copy()
            rates[:, new] = np.where(np.isnan(rates[:, new]), rates[:, old] / rate, rates[:, new])
            rates[np.equal(targets, self.currencies[new]), old] = rate
        return rates

    def _table(self, targets: tuple[str, ...]) -> Array:
        if targets not in self._tables:
            self._tables[targets] = self.fixings.table(targets, self.currencies)
        return self._tables[targets]

    def end_day(self, day: Day) -> None:
        """Take the day's fixings."""
        self.day = day
        self.row += 1
        self._redenominations.clear()

    def in_currency_of(self, security: int, amount: float, currency: int) -> float:
        """An amount, from a place in `currencies` into a security's quote currency."""
        amounts = np.array([amount])
        sources = np.array([currency])
        return float(self.converted(amounts, sources, self.currency[[security]])[0])

    def converted(self, amounts: Array, sources: Array, targets: Array) -> Array:
        """Amounts from some places in `currencies` into others, at the standing fixings."""
        if np.array_equal(sources, targets):
            return amounts
        converted: Array = amounts * self.rates(tuple(self.currencies))[targets, sources]
        return converted

    def float_shares(self, securities: Array, assumed_float: Array | float = np.nan) -> Array:
        free = self.free_float[securities]
        free = np.where(np.isnan(free), assumed_float, free)
        held = np.fmin(free, self.foreign_limit[securities])
        floating: Array = self.count[securities] * np.fmin(held, 1.0)
        return floating

    def is_gone(self, securities: Array) -> Array:
        """Renamed, merged or delisted, with no close since."""
        return self.left_on[securities] > self.closed_on[securities]

    def was_renamed(self, old: int, new: int) -> bool:
        """Whether a security has taken this new identifier already, and left the old one unused.

        It may have gone on to a third one since.
        """
        heir = self.successor[old]
        if heir < 0 or not self.is_gone(np.array(old)):
            return False
        return bool(heir == new or (heir == self.successor[new] and self.is_gone(np.array(new))))

    @cached_property
    def tax_country(self) -> Array:
        return np.where(self.incorporation == NO_COUNTRY, self.country, self.incorporation)

    @cached_property
    def tax(self) -> Array:
        """The fraction withheld from each security's dividends, or NaN where it is not known."""
        table = np.full((NO_COUNTRY + 1, 2), np.nan)
        for country, per_cent in self.taxes.items():
            table[country_number(country)] = per_cent
        rates: Array = table[self.tax_country] / 100
        return np.where((self.reit == 1) & ~np.isnan(rates[:, 1]), rates[:, 1], rates[:, 0])

    def forget_taxes(self) -> None:
        self.__dict__.pop("tax", None)
        self.__dict__.pop("tax_country", None)

    def take_taxes(self, facts: Facts, rows: slice) -> None:
        rates = np.column_stack([facts["rate"][rows], facts["reit_rate"][rows]])
        self.taxes.update(zip(facts["country"][rows], rates.tolist(), strict=True))
        self.forget_taxes()

    def take_attributes(self, facts: Facts, rows: Array, redenominates: bool) -> None:
        """A new currency converts the carried close.

        If it `redenominates`, a new currency with no earlier fixing is converted at today's.
        """
        before = self.currency.copy()
        for name in ATTRIBUTES:
            given = rows[facts["attribute"][rows] == name]
            numbers = self._as_numbers(name, facts["value"][given])
            getattr(self, name)[facts["security"][given]] = numbers
        moved = np.flatnonzero((before != self.currency) & ~np.isnan(self.close))
        if redenominates:
            pairs = np.column_stack([before[moved], self.currency[moved]])
            for old, new in np.unique(pairs, axis=0).tolist():
                self._redenominate(old, new)
        self.close[moved] = self.converted(self.close[moved], before[moved], self.currency[moved])
        self.forget_taxes()

    def introduce(self, first_place: int, attributes: Facts) -> None:
        """Describe anew the securities from a place on, of which nothing else is known yet."""
        for name in ATTRIBUTES:
            getattr(self, name)[first_place:] = _BLANKS[name]
        self.take_attributes(attributes, np.arange(len(attributes)), redenominates=False)

    def _redenominate(self, old: int, new: int) -> None:
        """A fixing between the two currencies themselves comes before any cross."""
        codes = self.currencies[old], self.currencies[new]
        previous, todays = self._table(codes[1:])[self.row : self.row + 2, 0, old]
        if not np.isnan(previous):
            return
        majors = {major_unit(code)[0] for code in codes}
        between = {
            pair: fixing
            for pair, fixing in self.fixings.last_fixings(self.row + 1).items()
            if {major_unit(code)[0] for code in pair} == majors
        }
        rate = Fixings(between).table(codes[1:], codes[:1]).item() if between else todays
        self._redenominations.append(Redenomination(old, new, rate))

    def _as_numbers(self, attribute: str, values: Array) -> Array:
        if attribute == "currency":
            return np.maximum(self.currency_places(values), 0)
        if attribute == "reit":
            return np.equal(values, "true")
        places, distinct = pd.factorize(values)
        return np.array([*map(country_number, distinct), NO_COUNTRY]).take(places)

    def take_counts(self, facts: Facts, rows: slice) -> None:
        """A missing count, float or limit is the last one before it, and so is a zero count."""
        securities = facts["security"][rows]
        counts = facts["shares"][rows]
        given = counts > 0.0
        self.count[securities[given]] = counts[given]
        for name in FLOATS:
            if name in facts.columns:
                values = facts[name][rows]
                given = values >= 0
                getattr(self, name)[securities[given]] = values[given]

    def entry(self, security: int) -> dict[str, float]:
        """All that is known of one security, as it stands now."""
        return {name: getattr(self, name)[security] for name in _BLANKS}

    def inherit(self, heir: int, entry: Mapping[str, float], names: Sequence[str]) -> None:
        """Give `heir` whichever of an entry's values it lacks."""
        for name in names:
            values = getattr(self, name)
            if values[heir] == _BLANKS[name] or np.isnan(values[heir]):
                values[heir] = entry[name]
        self.forget_taxes()

    def retire(self, securities: Array | int, ex_day: Day, successors: Array | int) -> None:
        self.close[securities] = np.nan
        self.left_on[securities] = ex_day
        self.successor[securities] = successors

    def clear(self, security: int) -> None:
        for name, blank in _BLANKS.items():
            getattr(self, name)[security] = blank
        self.forget_taxes()

    def mark(self) -> Mark:
        last_fixings = self.fixings.last_fixings(self.row)
        return Mark(self.close.copy(), self.currency.copy(), np.ones(self.size), last_fixings)

    def to_bytes(self) -> bytes:
        """Without the marks, and the same however long the roster has grown since."""
        columns = {name: getattr(self, name) for name in _BLANKS}
        codes = [0, *(int.from_bytes(code.encode()) for code in self.currencies[1:])]
        columns["currency"] = np.array(codes).take(self.currency)
        used = np.zeros(self.size, dtype=bool)
        for name, blank in _BLANKS.items():
            used |= ~np.isnan(columns[name]) if isinstance(blank, float) else columns[name] != blank
        size = int(np.flatnonzero(used).max(initial=-1)) + 1
        header = {
            "day": self.day,
            "taxes": dict(sorted(self.taxes.items())),
            "fixings": list(self.fixings.last_fixings(self.row).items()),
        }
        if len(self.parents):
            header["parents"] = base64.b64encode(state_bytes({}, vars(self.parents))).decode()
        return state_bytes(header, {name: values[:size] for name, values in columns.items()})

    @classmethod
    def from_bytes(cls, data: bytes, size: int, default_currency: str) -> "Market":
        header, columns = state_from_bytes(data)
        market = cls(size, default_currency)
        numbers, places = np.unique(np.append(columns["currency"], 0), return_inverse=True)
        market.currencies += [int(number).to_bytes(3).decode() for number in numbers[1:]]
        for name, values in (columns | {"currency": places[:-1]}).items():
            getattr(market, name)[: len(values)] = values
        market.day = header["day"]
        market.taxes = header["taxes"]
        market.fixings = Fixings({(b, q): (rate, day) for (b, q), (rate, day) in header["fixings"]})
        if "parents" in header:
            _, held = state_from_bytes(base64.b64decode(header["parents"]))
            whole = {name: held[name].astype(np.intp) for name in ("lane", "security")}
            market.parents = Holdings(**(held | whole))
        return market
