"""Where one course parts from the next, so that the days which they share are replayed once.

Each forward correction starts a course of its own, which is the last one's until the date of its
facts. A replay that reaches back over twenty of them goes on from that day each time.
"""

from collections import defaultdict, deque
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from domain.courses import Course
from domain.days import END, Day
from projections.journal import Journal
from projections.replay.group import Group
from projections.replay.lanes import Lane, LaneState
from projections.replay.market import Market
from projections.replay.periods import LaneAtClose, Period

_KEPT = 4
"""For each lane. Errors come in any order of date, so the last fork is not always of use."""


class _Fork(NamedTuple):
    """A lane at a close, in the bytes of a checkpoint."""

    day: Day
    period: Period
    market: bytes
    state: bytes


class Forks:
    """They live as long as one replay, and are of one position, so no fact can outdate them."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._forks: dict[Lane, deque[_Fork]] = defaultdict(lambda: deque(maxlen=_KEPT))

    def note(self, group: Group, periods: Mapping[Lane, Period], following: Day) -> None:
        """Remember the lanes of a closed group whose next course departs by the following open."""
        market = cache(group.market.to_bytes)
        for place, lane in enumerate(group.lanes.keys):
            period = periods[lane]
            if group.lanes.rules.base_day[place] <= group.day < period.fork <= following:
                state = group.lanes.state(place).to_bytes()
                self._forks[lane].append(_Fork(group.day, period, market(), state))

    def find(self, periods: Mapping[Lane, Period], horizon: Day) -> dict[Lane, LaneAtClose]:
        """For each lane that has one, the last fork that its course passes through."""
        journal = self._journal
        size = len(journal.roster)
        currency = journal.family.source.currency
        market_of = cache(lambda state: Market.from_bytes(state, size, currency))
        lacks_marks = cache(
            lambda day: any(since < day for since, _ in journal.look_backs(day + 1, horizon))
        )
        found = {}
        for lane, period in periods.items():
            forks = [each for each in self._forks.get(lane, ()) if self._is_on(each, period)]
            if forks := [each for each in forks if not lacks_marks(each.day)]:
                fork = max(forks, key=lambda each: each.day)
                found[lane] = LaneAtClose(market_of(fork.market), LaneState.from_bytes(fork.state))
        return found

    def _is_on(self, fork: _Fork, period: Period) -> bool:
        saved = fork.period
        if fork.day >= min(period.first, period.last) or saved.price_only:
            return False
        if saved.holdings_only and not period.holdings_only:
            return False
        key = Course.unread_key if period.holdings_only else Course.signature
        part_days = self._journal.family.part_days
        return key(saved.course, fork.day, part_days) == key(period.course, fork.day, part_days)


def fork_of(course: Course, following: Course, journal: Journal) -> Day:
    """The first date of the facts that one course reads and the other does not."""
    part_days = journal.family.part_days
    return min((part_days[part] for part in course.hidden ^ following.hidden), default=END)
