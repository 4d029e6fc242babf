"""What a lane does on the day that a correction takes effect without restating history.

It takes the market and the holdings of the history with the corrected facts, and keeps yesterday's
value and divisors, so that the level holds. For dividends, it also reinvests the difference.
"""

from collections.abc import Mapping
from typing import Protocol

from domain.columns import Array
from domain.courses import Course, Turn
from domain.days import END, Day
from domain.index import NOTHING
from projections.journal import Journal
from projections.replay.lanes import Lane
from projections.replay.legs import Leg, Standing
from projections.replay.points import DividendPoints, Replays


class SideReplays(Replays, Protocol):
    def standings(self, legs: Mapping[Lane, Leg]) -> dict[Lane, Standing]:
        """Where lanes with one last day end."""


class Turning:
    """The turns of some lanes' courses, in the order that a replay comes to them."""

    def __init__(self, journal: Journal, legs: Mapping[Lane, Leg], aside: SideReplays) -> None:
        self._journal = journal
        self._legs = legs
        self._aside = aside
        self._points = DividendPoints(journal, aside)
        self._foreseen: set[Lane] = set()

    def apply(self, day: Day, standings: Mapping[Lane, Standing]) -> dict[Lane, Standing]:
        """The new standing of each lane that turns at this day's open."""
        turns = {
            lane: turn
            for lane in standings
            for turn in self._legs[lane].course.turns
            if turn.day == day
        }
        if not turns:
            return {}
        owed = self._owed({lane: turn for lane, turn in turns.items() if turn.reinvests})
        dividends = self._journal.family.dividend_parts
        moving = [lane for lane, turn in turns.items() if not turn.shows <= dividends]
        corrected = self._aside.standings({lane: self._corrected(lane, day) for lane in moving})
        turned = {}
        for lane in turns:
            market, state = standings[lane]
            if lane in corrected:
                market = corrected[lane].market
                state = state.with_holdings_of(corrected[lane].state)
            turned[lane] = Standing(market, state.owing(owed[lane], day) if lane in owed else state)
        return turned

    def _corrected(self, lane: Lane, day: Day) -> Leg:
        """The history that has always had the facts which the lane reads from a day on."""
        hidden = self._legs[lane].course.hidden_on(day)
        index = self._journal.family.indices[lane.code]
        eve = self._journal.calendar(index, hidden).on_or_before(day - 1)
        return Leg(Course(hidden), eve, day - 1, holdings_only=True)

    def _owed(self, turns: dict[Lane, Turn]) -> dict[Lane, Array]:
        """The dividend points that corrected facts add, beyond what was reinvested before."""
        self._foresee({lane: turn for lane, turn in turns.items() if lane not in self._foreseen})
        before = {lane: self._before(lane, turn) for lane, turn in turns.items()}
        after = {
            lane: leg._replace(course=leg.course.showing(turns[lane].reinvests))
            for lane, leg in before.items()
        }
        old, new = self._points.over(before), self._points.over(after)
        return {lane: new[lane] - old[lane] for lane in turns}

    def _before(self, lane: Lane, turn: Turn) -> Leg:
        """The days that a turn makes good, with what earlier turns reinvested already right."""
        course = self._legs[lane].course
        settled = NOTHING.union(*(each.reinvests for each in course.turns if each.day < turn.day))
        first = min(self._journal.family.part_days.get(part, END) for part in turn.reinvests)
        course = course.without_reinvesting().showing(settled)
        return Leg(course, first, turn.day - 1, price_only=True)

    def _foresee(self, turns: dict[Lane, Turn]) -> None:
        """Two replays serve all the dividends that a lane is still to reinvest, however many.

        One has none of their corrections, and one has all. Most days need no other version.
        """
        self._foreseen.update(turns)
        family = self._journal.family
        without, with_all = {}, {}
        for lane, turn in turns.items():
            course, _, last, *_ = self._legs[lane]
            coming = [each for each in course.turns if turn.day <= each.day <= last]
            parts = NOTHING.union(*(each.reinvests for each in coming)) & family.dividend_parts
            if len(parts) > 1:
                first = min(family.part_days[part] for part in parts)
                shown = self._before(lane, turn).course.showing(parts)
                with_all[lane] = Leg(shown, first, coming[-1].day - 1, price_only=True)
                hidden = shown.hiding(parts)
                without[lane] = with_all[lane]._replace(course=hidden)
        self._points.foresee(without)
        self._points.foresee(with_all)
