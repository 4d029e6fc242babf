"""Closes that stand still together, as when yesterday's file comes under today's date."""

from collections.abc import Iterator

import numpy as np

from domain.columns import Array
from domain.days import iso
from projections.checks.day import CheckedDay, Flag
from projections.replay.market import NO_COUNTRY, country_code

_FEWEST = 10
_NEARLY_ALL = 0.9


def unchanged(today: CheckedDay) -> Iterator[Flag]:
    if next(_standing_still(today, today.priced), None) is None:
        return
    # Only now are the exchanges' calendars worth loading. Some vendors fill in holidays.
    traded = today.priced[~today.were_shut(today.priced)]
    for lanes, who in _standing_still(today, traded):
        yield Flag(
            lanes,
            None,
            f"{who} repeat their closes of {iso(today.opening.previous_day)}. Likely that day's "
            "file came again under this date: `record` the right one, which supersedes it. If "
            "the market was shut, withdraw these closes with --set retract=true.",
        )


def _standing_still(today: CheckedDay, priced: Array) -> Iterator[tuple[Array, str]]:
    """Look at each index whole, and then at each exchange. Give the lanes, and who stood still."""
    repeated = priced[today.market.close[priced] == today.opening.close[priced]]
    if len(repeated) < _FEWEST * _NEARLY_ALL:
        return
    wholly = _nearly_all(today.count_held(repeated), today.count_held(priced))
    if wholly.any():
        yield np.flatnonzero(wholly), "Nearly all members"
    # A security with no exchange goes with the others of its country.
    places, exchanges = today.attribute("exchange")
    venues = np.where(places > 0, NO_COUNTRY + places, today.market.country)
    sizes = np.bincount(venues[priced])
    repeats = np.bincount(venues[repeated], minlength=len(sizes))
    for venue in np.flatnonzero(_nearly_all(repeats, sizes)).tolist():
        held = today.count_held(repeated[venues[repeated] == venue])
        lanes = np.flatnonzero((held > 0) & ~wholly)
        where = _where(venue, exchanges)
        yield lanes, f"{repeats[venue]:,} of the {sizes[venue]:,} members {where}"


def _nearly_all(repeats: Array, sizes: Array) -> Array:
    nearly_all: Array = (sizes >= _FEWEST) & (repeats / np.maximum(sizes, 1) >= _NEARLY_ALL)
    return nearly_all


def _where(venue: int, exchanges: list[str]) -> str:
    if venue > NO_COUNTRY:
        return f"on {exchanges[venue - NO_COUNTRY].upper()}"
    return "with no exchange or country" if venue == NO_COUNTRY else f"in {country_code(venue)}"
