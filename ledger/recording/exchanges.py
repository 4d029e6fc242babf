"""What exchange_calendars knows of an exchange's days, and where its knowledge ends."""

import threading
from collections import Counter
from datetime import date
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from domain.calendars import is_weekday
from domain.days import Day, to_date, to_day
from domain.definition import WEEKDAYS
from domain.events import CalendarRange

_MARGIN_DAYS = 31
_WEEK = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_LISTED_A_YEAR = 2
_LISTED_YEARS = 10
_LISTED_UNTIL = 2020
"""So many days, in so many years running, until at least this year, are no mere closures."""

_BUILDING = threading.Lock()
"""The library's calendars share holiday rules, which keep caches of their own."""


def names() -> list[str]:
    from exchange_calendars import get_calendar_names

    return list(get_calendar_names(include_aliases=True))


def are_one(name: str, other: str) -> bool:
    """Whether two names give the same calendar, as NYSE and XNYS do."""
    name = name.upper()
    other = other.upper()
    if name == other or WEEKDAYS.upper() in (name, other):
        return name == other
    from exchange_calendars import aliases_to_names

    canonical = aliases_to_names()
    return bool(canonical.get(name, name) == canonical.get(other, other))


def bounds(name: str) -> tuple[Day, Day]:
    """The first and last days for which the library gives sessions at all."""
    exchange = _exchange(name)
    return to_day(exchange.bound_min() or date.min), to_day(exchange.bound_max() or date.max)


@cache
def complete_years(name: str) -> tuple[int, int]:
    """The first and last years for which the library has the holidays that no rule gives.

    Some exchanges follow the moon or a decree, and the library lists those days year by year.
    Beyond its list it gives only the fixed holidays, and does not say so.
    """
    every_year = date.min.year, date.max.year
    if _exchange(name).bound_max() is not None:
        return every_year
    listed = Counter(pd.DatetimeIndex(list(_rules(name).adhoc_holidays)).year.tolist())
    years = sorted(year for year, days in listed.items() if days >= _LISTED_A_YEAR)
    for _, places in groupby(enumerate(years), lambda pair: pair[1] - pair[0]):
        run = [year for _, year in places]
        if len(run) >= _LISTED_YEARS and run[-1] >= _LISTED_UNTIL:
            return run[0], run[-1]
    return every_year


def usual_week(name: str) -> str:
    """In words, such as "Sunday to Thursday"."""
    trades = _trading_weekdays(name)
    first = next((day for day in range(7) if trades[day] and not trades[day - 1]), 0)
    return f"{_WEEK[first]} to {_WEEK[(first + sum(trades) - 1) % 7]}"


@cache
def sessions(name: str, first: Day, last: Day) -> CalendarRange:
    """Outside the library's bounds, the exchange is open on each day of its usual week."""
    earliest, latest = bounds(name)
    days = np.arange(first, last + 1)
    is_open = np.array(_trading_weekdays(name))[(days + 3) % 7]  # 1970-01-01 was a Thursday.
    known = (earliest <= days) & (days <= latest)
    if known.any():
        # The library refuses a span without a session, so ask for a little more.
        start = to_date(max(first - _MARGIN_DAYS, earliest))
        end = to_date(min(last + _MARGIN_DAYS, latest))
        with _BUILDING:
            opened = _exchange(name)(start=start, end=end).sessions
        numbers = opened.to_numpy().astype("datetime64[D]").astype(np.int64)
        is_open[known] = np.isin(days[known], numbers)
    exceptions = tuple(map(to_date, days[is_open != is_weekday(days)].tolist()))
    return CalendarRange(
        calendar=name, first=to_date(first), last=to_date(last), exceptions=exceptions
    )


def _trading_weekdays(name: str) -> list[bool]:
    return [flag == "1" for flag in _rules(name).weekmask]


def _exchange(name: str) -> Any:
    """The calendar's class, which the library's public functions only give once it is built."""
    from exchange_calendars import resolve_alias
    from exchange_calendars.calendar_utils import global_calendar_dispatcher

    return global_calendar_dispatcher._calendar_factories[resolve_alias(name)]


def _rules(name: str) -> Any:
    """A calendar whose sessions have not been worked out, which can take seconds."""
    return object.__new__(_exchange(name))
