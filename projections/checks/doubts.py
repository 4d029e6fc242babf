"""Which indices of a replay each doubt about a fact concerns."""

from collections.abc import Iterator

import numpy as np

from domain.columns import Array
from projections.checks.day import CheckedDay, Flag
from projections.checks.reach.evidence import Doubt


def doubted(check: str, today: CheckedDay) -> Iterator[Flag]:
    for doubt in today.period.doubts.get((check, today.day), ()):
        lanes = _concerned(today, doubt)
        # Facts from before the base date have no level to reach.
        lanes = lanes[today.lanes.rules.base_day[lanes] <= doubt.day]
        yield Flag(lanes, doubt.security, doubt.detail, doubt.day)


def _concerned(today: CheckedDay, doubt: Doubt) -> Array:
    if doubt.about is None:
        return np.flatnonzero(today.judged)
    if doubt.check == "leaver":
        return today.previous_holders(doubt.about[0])
    about = np.asarray(doubt.about)
    if doubt.check == "calendar" and today.count_held(about).any():
        calendar = today.lanes.rules.definitions[0].calendar
        exchanges = today.outside.exchanges
        about = exchanges.not_trading_elsewhere(about, doubt.day, calendar, today.market)
    held = today.count_held(about)
    sizes = np.bincount(today.lanes.holdings.lane, minlength=len(held))
    return np.flatnonzero(held > doubt.share * sizes)
