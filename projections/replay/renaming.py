"""What a rename does to the market: a security goes on under another identifier."""

from collections.abc import Sequence
from math import isnan

import numpy as np

from domain.columns import Array
from domain.days import NEVER, Day
from projections.replay.amounts import Amounts
from projections.replay.market import ATTRIBUTES, COUNTS, Market


def interlocked(olds: Array, news: Array) -> Array:
    """Which renames of one day take an identifier that another gives up, or give up such a one."""
    found: Array = np.isin(news, olds) | np.isin(olds, news)
    return found


def renamed(securities: Array, olds: Array, news: Array) -> Array:
    """The securities under their new identifiers. Each is renamed at most once."""
    result = securities.copy()
    for old, new in zip(olds.tolist(), news.tolist(), strict=True):
        result[securities == old] = new
    return result


def rename_in_market(market: Market, olds: Array, news: Array, ex_day: Day) -> None:
    """The renames act at once, so every old entry is read before any new one is written."""
    entries = [market.entry(old) for old in olds.tolist()]
    for new in news[market.is_gone(news) | np.isin(news, olds)].tolist():
        market.clear(new)
    for entry, new in zip(entries, news.tolist(), strict=True):
        _carry_over(market, entry, new)
    # Earlier identifiers lead straight on, in case another company takes up the old one.
    market.successor[:] = renamed(market.successor, olds, news)
    market.retire(olds, ex_day, successors=news)
    market.close[news] = [entry["close"] for entry in entries]
    market.left_on[news] = NEVER
    market.successor[news] = -1
    for mark in market.marks.values():
        mark.rename(olds, news)


def _carry_over(market: Market, entry: dict[str, float], new: int) -> None:
    """The new identifier's own attributes win. The entry's close becomes the one to go on from."""
    market.inherit(new, entry, ATTRIBUTES)
    for name in COUNTS:
        if not isnan(entry[name]):
            getattr(market, name)[new] = entry[name]
    if isnan(entry["close"]):
        entry["close"] = market.close[new]
    else:
        entry["close"] = market.in_currency_of(new, entry["close"], int(entry["currency"]))
        market.closed_on[new] = entry["closed_on"]


def rename_in_amounts(amounts: Sequence[Amounts], olds: Array, news: Array, ex_day: Day) -> None:
    """A close or dividend that is dated before the ex-date still has the old identifier."""
    for each in amounts:
        earlier = np.broadcast_to(each.day < ex_day, len(each.security))
        each.security[earlier] = renamed(each.security[earlier], olds, news)
