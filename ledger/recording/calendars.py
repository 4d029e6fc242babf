"""Recording exchanges' calendars, so that a replay never asks a library for them."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from domain.calendars import Calendar, is_weekday
from domain.days import BEGINNING, Day, iso, to_date, to_day
from domain.definition import WEEKDAYS
from domain.errors import InputError
from domain.events import CalendarRange, CalendarRecorded
from domain.index import Index
from domain.warning import warn
from ledger import clock
from ledger.store.writing import Writing

_MONTH, _YEAR = 31, 366


def check_calendar(name: str, place: str) -> None:
    if name == WEEKDAYS:
        return
    from difflib import get_close_matches

    import exchange_calendars

    known = exchange_calendars.get_calendar_names(include_aliases=True)
    if name not in known:
        nearest = ", ".join(get_close_matches(name, known, n=3, cutoff=0))
        raise InputError(
            f"{place}: `calendar` is {name!r}, which is no exchange that we know. "
            f"The nearest are {nearest}. "
            'Give a MIC such as "XNYS", or "weekdays" and a `holidays` table.'
        )


def cover(writing: Writing, source: Index, name: str, base_day: Day) -> None:
    """See that a calendar is recorded from a base date's year until over a year ahead."""
    if name != WEEKDAYS:
        writing.append(_missing(source, name, to_day(date(to_date(base_day).year, 1, 1))))


def published(name: str, first: Day, last: Day) -> Calendar:
    """An exchange's days as the library has them now. For planning, never for a replay."""
    name = WEEKDAYS if name.lower() == WEEKDAYS else name.upper()
    check_calendar(name, "The rulebook's schedule")
    exceptions = () if name == WEEKDAYS else _from_library(name, first, last).exceptions
    return Calendar(frozenset(map(to_day, exceptions)))


def keep_ahead(writing: Writing, source: Index) -> None:
    for name in sorted({each.calendar for each in source.calendars}):
        writing.append(_missing(source, name, None))


def _missing(source: Index, name: str, first: Day | None) -> Iterator[CalendarRecorded]:
    """Years that the library lacks are left open, for a later version of it to fill."""
    ranges = [each for each in source.calendars if each.calendar == name]
    today = to_day(clock.today())
    low = min((to_day(each.first) for each in ranges), default=None)
    high = max((to_day(each.last) for each in ranges), default=BEGINNING)
    spans = [(first, low - 1)] if first is not None and low is not None and first < low else []
    if high < today + _YEAR:
        # Days that were published as weekdays stay so.
        start = max([high, *source.published.values()]) + 1 if ranges or first is None else first
        known = _bounds(name)[1]
        end = min(to_day(date(to_date(max(today, start)).year + 2, 12, 31)), known)
        if start <= end or not ranges:
            spans.append((start, max(start, end)))
        if known < today + (_MONTH if ranges else _YEAR):
            _warn_of_unknown(name, f"after {iso(known)}", ", or upgrade exchange_calendars")
    for span in spans:
        if span[0] < _bounds(name)[0]:
            _warn_of_unknown(name, f"before {iso(_bounds(name)[0])}")
        yield CalendarRecorded(
            index=source.code, range=_from_library(name, *span), extends=bool(ranges)
        )


def _warn_of_unknown(name: str, when: str, remedy: str = "") -> None:
    warn(
        f"The holidays of {name} are not known {when}, so every weekday then is a calculation "
        f"day. Record them in a `holidays` table{remedy}."
    )


def _exchange(name: str) -> Any:
    """The calendar's class, which the library's public functions only give once it is built."""
    from exchange_calendars import resolve_alias
    from exchange_calendars.calendar_utils import global_calendar_dispatcher

    return global_calendar_dispatcher._calendar_factories[resolve_alias(name)]


def _bounds(name: str) -> tuple[Day, Day]:
    exchange = _exchange(name)
    return to_day(exchange.bound_min() or date.min), to_day(exchange.bound_max() or date.max)


@cache
def _from_library(name: str, first: Day, last: Day) -> CalendarRange:
    """Beyond the years that the library knows, weekdays are open."""
    earliest, latest = _bounds(name)
    days = np.arange(max(first, earliest), min(last, latest) + 1)
    if len(days):
        # The library refuses a span without a session, so ask for a little more.
        start, end = max(days[0] - _MONTH, earliest), min(days[-1] + _MONTH, latest)
        sessions = _exchange(name)(start=to_date(start), end=to_date(end)).sessions
        is_open = np.isin(days, sessions.to_numpy().astype("datetime64[D]").astype(np.int64))
        days = days[is_open != is_weekday(days)]
    exceptions = tuple(map(to_date, days.tolist()))
    return CalendarRange(
        calendar=name, first=to_date(first), last=to_date(last), exceptions=exceptions
    )
