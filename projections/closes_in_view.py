"""The replay of some days of one lane, as a view of its history has them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from domain.columns import Array
from domain.courses import Course
from domain.days import BEGINNING, END, NEVER, Day, iso
from domain.errors import NotFoundError
from domain.events import LevelsRestated
from projections import views
from projections.adopted import refuse_an_adopted_day
from projections.journal import Journal
from projections.official import official_periods
from projections.publications import publications, told
from projections.reading import Reading
from projections.replay.group import Group, Watch
from projections.replay.lanes import Lane
from projections.replay.periods import Period


class DaysInView:
    """The calculation days between two dates. It refuses dates that have none between them."""

    def __init__(
        self, reading: Reading, lane: Lane, view: views.View, first: Day, last: Day
    ) -> None:
        self.reading = reading
        self.lane = lane
        self.view = view
        self.journal = reading.journal(lane.code)
        self.index = self.journal.family.indices[lane.code]
        last_close = self._on_or_before(END)
        self.last = self._on_or_before(last)
        refuse_an_adopted_day(self.journal, self.index, last)
        if self.last < max(first, self.index.base_day):
            raise NotFoundError(
                f"{lane.code} has no calculated day between those dates. Give some from its base "
                f"date, {iso(self.index.base_day)}, through {iso(last_close)}."
            )
        self.first = max(first, self.index.base_day)
        self.previous = max(self._on_or_before(self.first - 1), self.index.base_day)
        """The last close before the first day. The base date has none, and stands for itself."""

    def _on_or_before(self, day: Day) -> Day:
        """The last day that the view has up to a date. It is before the base date if none is."""
        journal = self.journal
        index = self.index
        if self.view == "original":
            return int(self._published[self._published <= day].max(initial=NEVER))
        day = min(day, views.calculation_day(journal, index, None, self.view))
        if day < index.base_day:
            return NEVER
        hidden = views.course_on(journal, index, day, self.view).hidden_on(day)
        return journal.calendar(index, hidden).on_or_before(day)

    @cached_property
    def _published(self) -> Array:
        days = told(self.journal, [self._home], BEGINNING, END, original=True)["day"]
        if not len(days):
            raise NotFoundError(
                f"{self.lane.code} has no published figures, so it has no original view. "
                "Use --view official."
            )
        return days

    @property
    def _home(self) -> Lane:
        return Lane(self.index.code, self.index.currency)

    def replayed(
        self, since: Day, opens: bool = False, watch: Watch | None = None
    ) -> Iterator[Group]:
        """Pause at each close from `since` through the last day, and at each open if asked.

        Each day comes once, and `watch` is told of no other day.
        """
        for journal, period in self._periods(since):
            watching = watch and _from_day(period.first, watch)
            with self.reading.replay(journal) as replay:
                for group in replay.days({self.lane: period}, opens, watching):
                    if group.day >= period.first:
                        yield group

    def _periods(self, since: Day) -> Iterator[tuple[Journal, Period]]:
        """There is only one, unless a correction has caught up or history was restated."""
        if self.view == "corrected":
            yield self.journal, Period(Course(), since, self.last)
            return
        spans = [(self.journal, since, self.last)]
        if self.view == "original":
            spans = list(self._between_restatements(since))
        for journal, first, last in spans:
            for periods in official_periods(journal, [self.lane], {self.lane.code: (first, last)}):
                yield journal, periods[self.lane]

    def _between_restatements(self, since: Day) -> Iterator[tuple[Journal, Day, Day]]:
        """Only a restatement moves a published figure, so one journal serves up to the next."""
        first_told = told(self.journal, [self._home], since, self.last, original=True)
        restatements = [
            position
            for position, event in publications(self.journal, BEGINNING, self.last)
            if isinstance(event, LevelsRestated) and self.lane.code in event.indices
        ]
        versions = np.searchsorted(restatements, first_told["position"])
        for rows in np.split(np.arange(len(versions)), np.flatnonzero(np.diff(versions)) + 1):
            basis = int(first_told["basis"][rows].max())
            days = first_told["day"][rows].tolist()
            yield journal_that_published(self.reading, self.journal, basis), days[0], days[-1]


def journal_that_published(reading: Reading, journal: Journal, basis: int) -> Journal:
    """The events of a journal's one index, as a publication with this basis read them."""
    (code,) = journal.family.indices
    then = reading.at(basis).journal(code)
    # Its days were unpublished then, and must follow the rules that went on to publish them.
    family = replace(then.family, later_source=journal.family.source)
    return Journal(then.connection, family, then.position)


def _from_day(first: Day, watch: Watch) -> Watch:
    return lambda group, step: watch(group, step) if group.day >= first else None
