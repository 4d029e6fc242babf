"""Generated markets, and the levels that plain arithmetic gives for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ledger import Ledger

CODE = "BENCH"
_CURRENCIES = {"USD": "US", "EUR": "DE", "GBP": "GB", "JPY": "JP", "CHF": "CH"}
_QUARTER = 63


@dataclass(frozen=True)
class Market:
    securities: int = 3000
    days: int = 2520
    rich: bool = False
    """Four dividends and four share updates a security a year, five currencies, three variants."""
    calendar: str = "weekdays"

    def _chance(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([stream, self.securities, self.days])

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        if self.calendar == "weekdays":
            return pd.bdate_range(end="2024-11-29", periods=self.days)
        import exchange_calendars

        exchange = exchange_calendars.get_calendar(self.calendar, "1990-01-01", "2024-11-29")
        return pd.DatetimeIndex(exchange.sessions[-self.days :])

    @cached_property
    def names(self) -> Any:
        return np.array([f"S{number:05d}" for number in range(self.securities)], dtype=object)

    @cached_property
    def closes(self) -> Any:
        """By day and security."""
        closes = self._chance(1).standard_normal((self.days, self.securities))
        closes *= 0.01
        np.exp(np.cumsum(closes, axis=0, out=closes), out=closes)
        closes *= self._chance(2).uniform(20, 200, self.securities)
        return np.maximum(closes.round(2, out=closes), 0.5, out=closes)

    @cached_property
    def counts(self) -> Any:
        """By quarter and security. A security's count changes on its own day of each quarter."""
        first = self._chance(3).integers(10**7, 10**9, self.securities)
        moves = self._chance(4).normal(
            1, 0.01 * self.rich, (self.days // _QUARTER + 2, self.securities)
        )
        return (first * moves.cumprod(axis=0)).round()

    @cached_property
    def rates(self) -> Any:
        """By day and currency, into dollars."""
        rates = np.exp(self._chance(5).normal(0, 0.004, (self.days, 5)).cumsum(axis=0)).round(6)
        rates[:, 0] = 1
        return rates

    @cached_property
    def currency(self) -> Any:
        return np.arange(self.securities) % (5 if self.rich else 1)

    def definition(self, code: str = CODE) -> dict[str, Any]:
        return {
            "code": code,
            "currency": "USD",
            "base_date": self.dates[0].date(),
            "base_value": 1000,
            "calendar": self.calendar,
            "variants": ["price", "gross", "net"] if self.rich else ["price"],
            **({} if code == CODE else {"source": CODE}),
        }

    def prices(self, days: slice = slice(None)) -> pd.DataFrame:
        dates = self.dates[days]
        codes = np.tile(np.arange(self.securities), len(dates))
        security = pd.Categorical.from_codes(codes, self.names)
        closes = self.closes[days].ravel()
        return pd.DataFrame(
            {"date": dates.repeat(self.securities), "security": security, "close": closes}
        )

    def rebalances(self, members: Any = None) -> pd.DataFrame:
        """On the first day of each quarter."""
        names = self.names if members is None else self.names[members]
        dates = self.dates[~self.dates.to_period("Q").duplicated()]
        return pd.DataFrame(
            {"effective_date": dates.repeat(len(names)), "security": np.tile(names, len(dates))}
        )

    def _quarterly(self, days: slice, offset: int) -> tuple[Any, Any]:
        """The days and securities of something that each security does once a quarter."""
        numbers = np.arange(self.days)[days]
        numbers = numbers[numbers > 0]
        day, security = np.nonzero(
            (numbers[:, None] + offset + np.arange(self.securities)) % _QUARTER == 0
        )
        return numbers[day], security

    def _count(self, day: Any, security: Any) -> Any:
        return self.counts[(day + security % _QUARTER) // _QUARTER, security]

    def facts(self, days: slice) -> dict[str, pd.DataFrame]:
        """The tables of some days, by kind."""
        tables = {"prices": self.prices(days)}
        if self.rich:
            day, security = self._quarterly(days, 0)
            tables["shares"] = self._table("date", day, security, shares=self._count(day, security))
            day, security = self._quarterly(days, 20)
            amounts = (self.closes[day - 1, security] * 0.005).round(4)
            tables["dividends"] = self._table("ex_date", day, security, amount=amounts)
            dates = self.dates[days]
            bases = np.tile(list(_CURRENCIES)[1:], len(dates))
            rates = self.rates[days, 1:].ravel()
            tables["fx"] = pd.DataFrame(
                {"date": dates.repeat(4), "base": bases, "quote": "USD", "rate": rates}
            )
        return tables

    def _table(self, date: str, day: Any, security: Any, **values: Any) -> pd.DataFrame:
        return pd.DataFrame({date: self.dates[day], "security": self.names[security], **values})

    def start(self, path: Path) -> Ledger:
        """A ledger with the index, its securities and its rebalances, and no closes."""
        book, everyone = Ledger(path), np.arange(self.securities)
        book.create(self.definition())
        about = {"currency": list(_CURRENCIES), "country": list(_CURRENCIES.values())}
        securities = pd.DataFrame(about).iloc[self.currency].assign(security=self.names)
        shares = self._table("date", 0 * everyone, everyone, shares=self._count(0, everyone))
        book.record(
            CODE,
            securities=securities.reset_index(drop=True),
            shares=shares,
            rebalances=self.rebalances(),
        )
        return book

    def ledger(self, path: Path, but_last: int = 0) -> Ledger:
        book, stop = self.start(path), self.days - but_last
        for first in range(0, stop, 1000):
            book.record(CODE, **self.facts(slice(first, min(first + 1000, stop))))
        return book

    def family(self, book: Ledger, indices: int, members: int = 100) -> Iterator[tuple[str, Any]]:
        """Add indices on the same source, and give each one's code and members."""
        chance = self._chance(6)
        for number in range(indices):
            code, held = f"F{number:04d}", np.sort(chance.choice(self.securities, members, False))
            book.create(self.definition(code))
            book.record(code, rebalances=self.rebalances(held))
            yield code, held

    def last_price_level(self, members: Any = None) -> float:
        """Chain-linked, with no divisor."""
        held = np.arange(self.securities) if members is None else members
        level, before = 1000.0, None
        for day in range(self.days):
            prices = self.closes[day, held] * self.rates[day, self.currency[held]]
            if before is not None:
                counts = self._count(day, held)
                level *= (counts @ prices) / (counts @ before)
            before = prices
        return level
