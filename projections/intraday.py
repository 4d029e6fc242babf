"""Indicative levels: what the day would close at, if the latest ticks were its closes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.currencies import major_unit
from domain.definition import VARIANTS
from domain.rounding import rounded
from projections.replay.fixings import Fixings, Pair
from projections.replay.group import Group

SECOND = 10**9
"""Times are nanoseconds since 1970."""

DAY = 86_400 * SECOND
_PRICE_EVERY = 15 * SECOND
_TOTALS_EVERY = 60 * SECOND
_REMEMBERED_STRANGERS = 1_000

Skip = Callable[[int, str], None]
"""Told the line of a tick that is left out, and why."""


class IntradayLevel(NamedTuple):
    time: int
    price_return: float
    gross_return: float
    net_return: float


class Ticker:
    """Follows ticks from a lane's open. It holds one value for each security and currency pair."""

    def __init__(self, group: Group, skip: Skip) -> None:
        self._group = group
        self._skip = skip
        market = group.market
        self._standing = market.fixings.last_fixings(market.row)
        self._rates = group.lanes.rates()
        majors = {
            major_unit(code)[0] for code in (*market.currencies, *group.lanes.rules.currencies)
        }
        self._currencies = majors.union(major_unit(c)[0] for pair in self._standing for c in pair)
        self._pairs: list[Pair] = []
        # A place for each security of the roster, and then for each of `_pairs`.
        self._values = market.close.copy()
        self._times = np.full(market.size, -np.inf)
        self._strangers: set[str] = set()
        self._clock: int | None = None
        self._next_row = 0
        self._unpublished = ~np.isin(VARIANTS, group.lanes.rules.definitions[0].variants)

    def take(self, ticks: pd.DataFrame) -> Iterator[IntradayLevel]:
        """The snapshots that these ticks complete. Each holds the ticks up to and at its time."""
        times, places, values = self._usable(ticks)
        if not len(times):
            return
        if self._clock is None:
            self._clock = int(times[0])
            self._next_row = -(-self._clock // _PRICE_EVERY) * _PRICE_EVERY
        # A tick that comes late counts from when it comes.
        clock = np.maximum(np.maximum.accumulate(times), self._clock)
        self._clock = int(clock[-1])
        start = 0
        while self._next_row < self._clock:
            stop = int(clock.searchsorted(self._next_row, "right"))
            self._apply(places[start:stop], values[start:stop])
            yield self._snapshot(self._next_row, self._next_row % _TOTALS_EVERY == 0)
            start = stop
            self._next_row = self._next_row + _PRICE_EVERY
        self._apply(places[start:], values[start:])

    def finish(self) -> Iterator[IntradayLevel]:
        if self._clock is not None:
            yield self._snapshot(self._clock, with_totals=True)

    def _usable(self, ticks: pd.DataFrame) -> tuple[Array, Array, Array]:
        lines = ticks["line"].to_numpy()
        midnight = self._group.day * DAY
        times = ticks["time"].to_numpy("datetime64[ns]").view(np.int64)
        times = np.where(times // DAY == 0, times, times - midnight)
        places, values = self._places(ticks)
        other_day = times // DAY != 0
        for line in lines[other_day].tolist():
            self._skip(line, "the tick is of another day than --date")
        rows = np.flatnonzero(~other_day & (places >= 0))
        overtaken = self._overtaken(times[rows], places[rows])
        for line in lines[rows[overtaken]].tolist():
            self._skip(line, "a later tick of the same security or pair came before it")
        rows = rows[~overtaken]
        self._times[places[rows]] = times[rows]
        return times[rows] + midnight, places[rows], values[rows]

    def _overtaken(self, times: Array, places: Array) -> Array:
        latest = self._times[places]
        if (np.diff(times) < 0).any():
            latest = np.maximum(latest, pd.Series(times).groupby(places).cummax().to_numpy())
        overtaken: Array = times < latest
        return overtaken

    def _places(self, ticks: pd.DataFrame) -> tuple[Array, Array]:
        """Each tick's place, or -1 if the ledger does not know what it is of, and its value."""
        places = np.full(len(ticks), -1)
        values = np.full(len(ticks), np.nan)
        if "price" in ticks:
            places = self._securities(ticks)
            values[:] = rounded(ticks["price"].to_numpy(), self._group.setting.rounding.price)
        if "rate" in ticks:
            quotes = ticks[["base", "quote", "line"]].reset_index(drop=True).dropna()
            for (base, quote), theirs in quotes.groupby(["base", "quote"], observed=True):
                places[theirs.index] = self._place_of((str(base), str(quote)), theirs["line"].min())
            values[quotes.index] = ticks["rate"].to_numpy()[quotes.index]
        return places, values

    def _securities(self, ticks: pd.DataFrame) -> Array:
        numbers, names = ticks["security"].factorize()
        known = self._group.journal.family.places
        places = np.array([*(known.get(str(name), -1) for name in names.tolist()), -1]).take(
            numbers
        )
        unknown = ticks[(places < 0) & (numbers >= 0)].drop_duplicates("security")
        for name, line in zip(unknown["security"], unknown["line"], strict=True):
            self._meet(name, line)
        return places

    def _place_of(self, pair: Pair, line: int) -> int:
        if not all(major_unit(code)[0] in self._currencies for code in pair):
            self._meet("/".join(pair), line)
            return -1
        if pair not in self._pairs:
            self._pairs.append(pair)
            self._values = np.append(self._values, np.nan)
            self._times = np.append(self._times, -np.inf)
        return self._group.market.size + self._pairs.index(pair)

    def _meet(self, name: str, line: int) -> None:
        """A feed may carry a whole market, so each unknown name is reported only once."""
        if name not in self._strangers and len(self._strangers) < _REMEMBERED_STRANGERS:
            self._strangers.add(name)
            self._skip(line, f"the ledger does not know {name}, and leaves out all its ticks")

    def _apply(self, places: Array, values: Array) -> None:
        lanes = self._group.lanes
        market = self._group.market
        self._values[places] = values
        if lanes.rebased:
            lanes.holdings.basis[np.isin(lanes.holdings.security, places)] = 1.0
        if len(quoted := places[places >= market.size]):
            for place in pd.unique(quoted[::-1])[::-1].tolist():
                pair = self._pairs[place - market.size]
                # Otherwise an earlier tick of the pair the other way round could win the tie.
                self._standing.pop((pair[1], pair[0]), None)
                self._standing[pair] = (self._values[place], self._group.day)
            self._rates = Fixings(self._standing).table(lanes.rules.currencies, market.currencies)[
                0
            ]

    def _snapshot(self, time: int, with_totals: bool) -> IntradayLevel:
        levels = self._group.value_at(self._values[: self._group.market.size], self._rates).levels
        blank = self._unpublished | [False, not with_totals, not with_totals]
        return IntradayLevel(time, *np.where(blank, np.nan, levels[0]).tolist())
