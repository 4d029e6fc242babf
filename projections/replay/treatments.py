"""What a lane does on the day that a correction takes effect without restating history.

It takes the market and the holdings of the history with the corrected facts, and keeps yesterday's
value and divisors, so that the level holds. For dividends, it also reinvests the difference.
"""

from collections.abc import Mapping
from typing import Protocol

from domain.columns import Array
from domain.courses import Course, EffectiveDay
from domain.days import END, Day
from domain.index import NOTHING
from projections.journal import Journal
from projections.replay.forks import fork_of
from projections.replay.lanes import Lane
from projections.replay.periods import LaneAtClose, Period
from projections.replay.points import DividendPoints, Replays


class SideReplays(Replays, Protocol):
    def closing_states(self, periods: Mapping[Lane, Period]) -> dict[Lane, LaneAtClose]:
        """Where lanes with one last day end."""


class ForwardTreatments:
    """The effective days of some lanes' courses, in the order that a replay comes to them."""

    def __init__(
        self, journal: Journal, periods: Mapping[Lane, Period], aside: SideReplays
    ) -> None:
        self._journal = journal
        self._periods = periods
        self._aside = aside
        self._points = DividendPoints(journal, aside)
        self._foreseen: set[Lane] = set()

    def apply(
        self, day: Day, closing_states: Mapping[Lane, LaneAtClose]
    ) -> dict[Lane, LaneAtClose]:
        """The new state of each lane that a correction takes effect for at this open."""
        effective_days = {
            lane: effective
            for lane in closing_states
            for effective in self._periods[lane].course.effective_days
            if effective.day == day
        }
        if not effective_days:
            return {}
        owed = self._owed(
            {lane: effective for lane, effective in effective_days.items() if effective.reinvests}
        )
        dividends = self._journal.family.dividend_parts
        moving = [
            lane for lane, effective in effective_days.items() if not effective.shows <= dividends
        ]
        corrected = self._aside.closing_states(
            {lane: self._corrected(lane, day) for lane in moving}
        )
        treated = {}
        for lane in effective_days:
            market, state = closing_states[lane]
            if lane in corrected:
                market = corrected[lane].market
                state = state.with_holdings_of(corrected[lane].state)
            treated[lane] = LaneAtClose(
                market, state.owing(owed[lane], day) if lane in owed else state
            )
        return treated

    def _corrected(self, lane: Lane, day: Day) -> Period:
        """The history that has always had the facts which the lane reads from a day on."""
        course, _, last, *_ = self._periods[lane]
        hidden = course.hidden_on(day)
        index = self._journal.family.indices[lane.code]
        eve = self._journal.calendar(index, hidden).on_or_before(day - 1)
        dividends = self._journal.family.dividend_parts
        coming = (each for each in course.effective_days if day < each.day <= last)
        following = next((each.day for each in coming if not each.shows <= dividends), day)
        fork = fork_of(Course(hidden), Course(course.hidden_on(following)), self._journal)
        return Period(Course(hidden), eve, day - 1, holdings_only=True, fork=fork)

    def _owed(self, effective_days: dict[Lane, EffectiveDay]) -> dict[Lane, Array]:
        """The dividend points that corrected facts add, beyond what was reinvested before."""
        self._foresee(
            {
                lane: effective
                for lane, effective in effective_days.items()
                if lane not in self._foreseen
            }
        )
        before = {lane: self._before(lane, effective) for lane, effective in effective_days.items()}
        after = {
            lane: period._replace(course=period.course.showing(effective_days[lane].reinvests))
            for lane, period in before.items()
        }
        old, new = self._points.over(before), self._points.over(after)
        return {lane: new[lane] - old[lane] for lane in effective_days}

    def _before(self, lane: Lane, effective: EffectiveDay) -> Period:
        """The days that a correction makes good, with earlier reinvestments taken as right."""
        course = self._periods[lane].course
        settled = NOTHING.union(
            *(each.reinvests for each in course.effective_days if each.day < effective.day)
        )
        first = min(self._journal.family.part_days.get(part, END) for part in effective.reinvests)
        course = course.without_reinvesting().showing(settled)
        return Period(course, first, effective.day - 1, price_only=True)

    def _foresee(self, effective_days: dict[Lane, EffectiveDay]) -> None:
        """Two replays serve all the dividends that a lane is still to reinvest, however many.

        One has none of their corrections, and one has all. Most days need no other version.
        """
        self._foreseen.update(effective_days)
        family = self._journal.family
        without = {}
        with_all = {}
        for lane, effective in effective_days.items():
            course, _, last, *_ = self._periods[lane]
            coming = [each for each in course.effective_days if effective.day <= each.day <= last]
            parts = NOTHING.union(*(each.reinvests for each in coming)) & family.dividend_parts
            if len(parts) > 1:
                first = min(family.part_days[part] for part in parts)
                shown = self._before(lane, effective).course.showing(parts)
                with_all[lane] = Period(shown, first, coming[-1].day - 1, price_only=True)
                hidden = shown.hiding(parts)
                without[lane] = with_all[lane]._replace(course=hidden)
        self._points.foresee(without)
        self._points.foresee(with_all)
