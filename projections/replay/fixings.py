"""Conversion between currencies, on each of a run of days."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.currencies import major_unit
from domain.days import NEVER, Day
from projections.facts import Facts

Pair = tuple[str, str]
LastFixings = Mapping[Pair, tuple[float, Day]]
"""The last fixing of each pair, base first, with its date."""

_PREFERRED_CROSSES = ("USD", "EUR")


class Fixings:
    """Row 0 is what stood before the first day, and row n what stands at the close of day n."""

    def __init__(
        self, last_fixings: LastFixings, facts: Facts | None = None, days: Array | None = None
    ) -> None:
        new = facts.where(facts["rate"] > 0) if facts is not None and len(facts) else None
        places, pairs = _pairs(new) if new is not None else (np.empty(0, np.intp), [])
        self._pairs = list(dict.fromkeys([*last_fixings, *pairs]))
        before = [last_fixings.get(pair, (np.nan, NEVER)) for pair in self._pairs]
        rates = np.array([rate for rate, _ in before], dtype=float)
        dates = np.array([day for _, day in before], dtype=np.int64)
        source = np.zeros((1 if days is None else len(days) + 1, len(before)), dtype=np.intp)
        source[0] = np.arange(len(before))
        if new is not None and days is not None:
            column = np.array([self._pairs.index(pair) for pair in pairs], dtype=np.intp)[places]
            source[days.searchsorted(new.day) + 1, column] = len(before) + np.arange(len(new))
            rates = np.concatenate([rates, new["rate"]])
            dates = np.concatenate([dates, new.day])
        source = np.maximum.accumulate(source, axis=0)
        self._rates = rates[source]
        self._dates = dates[source]

    def last_fixings(self, row: int) -> dict[Pair, tuple[float, Day]]:
        found = zip(self._pairs, self._rates[row].tolist(), self._dates[row].tolist(), strict=True)
        return {pair: (rate, day) for pair, rate, day in sorted(found) if day > NEVER}

    def table(self, targets: Sequence[str], sources: Sequence[str]) -> Array:
        """By row, target and source: what one of the source is worth. NaN where no way leads."""
        named = {
            major_unit(code)[0] for codes in (targets, sources, *self._pairs) for code in codes
        }
        majors = [code for code in _PREFERRED_CROSSES if code in named]
        majors += sorted(named.difference(majors))
        rates, dates = self._quoted(majors)
        places = [majors.index(major_unit(code)[0]) for code in sources]
        units = np.array([major_unit(code)[1] for code in sources])
        table = np.empty((len(rates), len(targets), len(sources)))
        for place, target in enumerate(targets):
            major, unit = major_unit(target)
            table[:, place] = _best(rates, dates, majors.index(major))[:, places] * unit / units
        return table

    def _quoted(self, majors: list[str]) -> tuple[Array, Array]:
        """By row, from and to: the pair or its inverse, whichever is newer, and its date."""
        shape = (len(self._rates), len(majors), len(majors))
        rates = np.full(shape, np.nan)
        dates = np.full(shape, NEVER)
        for inverse in (False, True):
            for pair in sorted(self._pairs):
                column = self._pairs.index(pair)
                (base, base_unit), (quote, quote_unit) = map(major_unit, pair)
                rate = self._rates[:, column] * (base_unit / quote_unit)
                date = self._dates[:, column]
                one, other = majors.index(base), majors.index(quote)
                if inverse:
                    one, other, rate = other, one, 1 / rate
                newer = date > dates[:, one, other]
                rates[newer, one, other] = rate[newer]
                dates[newer, one, other] = date[newer]
        return rates, dates


def _best(rates: Array, dates: Array, target: int) -> Array:
    """The way with the newest fixings wins. A tie goes to the pair, then to the first cross."""
    crossed = rates * rates[:, None, :, target]
    crossed_dates = np.minimum(dates, dates[:, None, :, target])
    ways = np.concatenate([rates[:, :, target, None], crossed], axis=2)
    ages = np.concatenate([dates[:, :, target, None], crossed_dates], axis=2)
    best: Array = np.take_along_axis(ways, ages.argmax(axis=2)[:, :, None], axis=2)[:, :, 0]
    best[:, target] = 1.0
    return best


def _pairs(facts: Facts) -> tuple[Array, list[Pair]]:
    (base, bases) = pd.factorize(facts["base"])
    (quote, quotes) = pd.factorize(facts["quote"])
    numbers, places = np.unique(base * len(quotes) + quote, return_inverse=True)
    return places, [(bases[n // len(quotes)], quotes[n % len(quotes)]) for n in numbers]
