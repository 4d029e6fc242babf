"""Recording exchanges' calendars, so that a replay never asks a library for them."""

import warnings
from collections.abc import Iterator
from datetime import date
from functools import cache

import numpy as np

from domain.calendars import Calendar, is_weekday
from domain.days import Day, iso, to_date, to_day
from domain.definition import WEEKDAYS
from domain.errors import InputError, LedgerWarning
from domain.events import CalendarRange, CalendarRecorded
from domain.index import Index
from ledger import clock
from ledger.store.writing import Writing

_YEAR = 366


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
    exceptions = () if name == WEEKDAYS else _from_library(name, first, last)[0].exceptions
    return Calendar(frozenset(map(to_day, exceptions)))


def keep_ahead(writing: Writing, source: Index) -> None:
    for name in sorted({each.calendar for each in source.calendars}):
        writing.append(_missing(source, name, None))


def _missing(source: Index, name: str, first: Day | None) -> Iterator[CalendarRecorded]:
    ranges = [each for each in source.calendars if each.calendar == name]
    today = clock.today()
    ahead = to_day(date(today.year + 2, 12, 31))
    if not ranges and first is not None:
        spans = [(first, max(ahead, first + 2 * _YEAR))]
    else:
        low, high = to_day(min(r.first for r in ranges)), to_day(max(r.last for r in ranges))
        spans = [(first, low - 1)] if first is not None and first < low else []
        spans += [(high + 1, ahead)] if high < to_day(today) + _YEAR else []
    for span in spans:
        recorded, note = _from_library(name, *span)
        if note:
            warnings.warn(note, LedgerWarning, stacklevel=2)
        yield CalendarRecorded(index=source.code, range=recorded, extends=bool(ranges))


@cache
def _from_library(name: str, first: Day, last: Day) -> tuple[CalendarRange, str | None]:
    """Beyond the years that the library knows, weekdays are open."""
    from exchange_calendars import resolve_alias
    from exchange_calendars.calendar_utils import global_calendar_dispatcher

    exchange = global_calendar_dispatcher._calendar_factories[resolve_alias(name)]
    low = max(first, to_day(exchange.bound_min() or date.min))
    high = min(last, to_day(exchange.bound_max() or date.max))
    days = np.arange(low, high + 1)
    exceptions = days[:0]
    if high - low > 7:
        sessions = exchange(start=to_date(low), end=to_date(high)).sessions
        is_open = np.isin(days, sessions.to_numpy().astype("datetime64[D]").astype(np.int64))
        exceptions = days[is_open != is_weekday(days)]
    unknown = [f"before {iso(low)}"] * (low > first) + [f"after {iso(high)}"] * (high < last)
    note = (
        f"The holidays of {name} are not known {' or '.join(unknown)}, so every weekday then is a "
        "calculation day. Record them in a `holidays` table."
    )
    recorded = CalendarRange(
        calendar=name,
        first=to_date(first),
        last=to_date(last),
        exceptions=tuple(map(to_date, exceptions)),
    )
    return recorded, note if unknown else None
