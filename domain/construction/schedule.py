"""When reviews fall. The business days are passed in."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from domain.construction.errors import RulebookError
from domain.construction.model import Part
from domain.days import Day, iso, to_date, to_day

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]

FULL = "reconstitution"
"""The kind of review that runs every rule. An index starts with one."""


class BusinessDays:
    """Counts on a list of days, which must reach well past both ends of what is asked."""

    def __init__(self, days: ArrayLike) -> None:
        self._days = np.asarray(days)

    def on_or_after(self, day: Day) -> Day:
        return self.after(day - 1)

    def after(self, day: Day, count: int = 1) -> Day:
        return self._at(int(np.searchsorted(self._days, day, side="right")) + count - 1, day)

    def before(self, day: Day, count: int = 1) -> Day:
        return self._at(int(np.searchsorted(self._days, day)) - count, day)

    def _at(self, position: int, day: Day) -> Day:
        if not 0 <= position < len(self._days):
            raise RulebookError(
                f"The schedule's calendar has no business days around {iso(day)}. "
                "Ask for dates that it covers, or give the schedule another calendar."
            )
        return int(self._days[position])


def months_later(day: Day, months: int) -> Day:
    """The same day of another month, or that month's last."""
    when = to_date(day)
    year, month = divmod(when.year * 12 + when.month - 1 + months, 12)
    return to_day(date(year, month + 1, min(when.day, monthrange(year, month + 1)[1])))


class DayRule(Part):
    """A day such as "the Thursday before the second Friday", counted from a review's month."""

    nth: Literal[1, 2, 3, 4, -1]
    """-1 is the last."""
    weekday: Weekday | None = None
    """Without one, business days are counted."""
    months_before: Annotated[int, Field(ge=0, le=6)] = 0
    days_before: Annotated[int, Field(ge=0, le=31)] = 0

    def day(self, month: Day, business: BusinessDays) -> Day:
        first = months_later(month, -self.months_before)
        following = months_later(first, 1)
        if self.weekday is None:
            last = self.nth < 0
            found = business.before(following) if last else business.after(first - 1, self.nth)
        else:
            number = get_args(Weekday).index(self.weekday)
            days = [day for day in range(first, following) if to_date(day).weekday() == number]
            found = days[self.nth - 1 if self.nth > 0 else -1]
        return business.on_or_after(found - self.days_before)


class Notice(Part):
    """How long before a rebalance takes effect its users are told."""

    days: Annotated[int, Field(ge=0)] = 0
    business_days: Annotated[int, Field(ge=0)] = 0

    def deadline(self, effective: Day, business: BusinessDays) -> Day:
        day = business.before(effective, self.business_days) if self.business_days else effective
        return business.before(day - self.days + 1)


class Series(Part):
    """The reviews of one kind."""

    kind: str = FULL
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...]
    notice: Notice | None = None


@dataclass(frozen=True)
class Dates:
    effective: Day
    kind: str
    selection: Day
    priced_on: Day | None
    announce_by: Day


class Schedule(Part):
    calendar: str | None = None
    """The index's own, unless one is named."""
    reviews: tuple[Series, ...] = ()
    effective: DayRule | None = None
    after_close: DayRule | None = None
    selection: DayRule | None = None
    """The business day before the review takes effect, unless a rule is given."""
    priced_on: DayRule | Literal["selection"] | None = None
    """Without one, weights are met at the last closes before the review takes effect."""
    notice: Notice = Notice()

    @model_validator(mode="after")
    def _consistent(self) -> "Schedule":
        if self.reviews and (self.effective is None) == (self.after_close is None):
            raise ValueError("give one of `effective` and `after_close`.")
        months = [month for series in self.reviews for month in series.months]
        if len(months) != len(set(months)):
            raise ValueError("a month is listed twice. Give each month one kind of review.")
        return self

    @property
    def kinds(self) -> set[str]:
        return {FULL, *(series.kind for series in self.reviews)}

    def between(self, first: Day, last: Day, business: BusinessDays) -> list[Dates]:
        """The reviews that take effect from `first` to `last`."""
        found = (
            self._dates(series, month, business)
            for month in _months(first, last)
            for series in self.reviews
            if to_date(month).month in series.months
        )
        return [dates for dates in found if first <= dates.effective <= last]

    def unscheduled(self, effective: Day, business: BusinessDays) -> Dates:
        """A full review on a day of the user's choosing."""
        notice = self.notice.deadline(effective, business)
        return Dates(effective, FULL, business.before(effective), None, notice)

    def _dates(self, series: Series, month: Day, business: BusinessDays) -> Dates:
        effective = self._effective(month, business)
        selection = business.before(effective)
        if self.selection:
            selection = self.selection.day(month, business)
        priced_on = selection if self.priced_on else None
        if isinstance(self.priced_on, DayRule):
            priced_on = self.priced_on.day(month, business)
        if (latest := selection if priced_on is None else max(selection, priced_on)) >= effective:
            raise RulebookError(
                f"The review effective {iso(effective)} would read the closes of {iso(latest)}. "
                "Move the schedule's `selection` or `priced_on` to an earlier day."
            )
        notice = (series.notice or self.notice).deadline(effective, business)
        return Dates(effective, series.kind, selection, priced_on, notice)

    def _effective(self, month: Day, business: BusinessDays) -> Day:
        if self.effective:
            return self.effective.day(month, business)
        if self.after_close:
            return business.after(self.after_close.day(month, business))
        raise RulebookError("The schedule gives neither `effective` nor `after_close`.")


def _months(first: Day, last: Day) -> Iterator[Day]:
    """First days of months. A review can take effect just outside its own month."""
    month = months_later(to_day(to_date(first).replace(day=1)), -1)
    while month <= months_later(last, 1):
        yield month
        month = months_later(month, 1)
