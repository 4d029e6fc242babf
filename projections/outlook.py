"""Days that have not closed yet: their opens, and who will join or leave."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from domain.days import Day
from domain.index import Index
from domain.kinds import CHANGES, CORPORATE_ACTIONS, FX, PRICES, REBALANCES, Kind
from projections.facts import Batch, Facts
from projections.journal import Journal
from projections.official import official_periods
from projections.replay.group import Group
from projections.replay.lanes import Lane
from projections.replay.market import Market
from projections.replay.periods import Period
from projections.replay.run import Replay
from projections.views import course_on


class Standstill(Journal):
    """A journal in which no close or fixing moves after a day, though actions still take effect."""

    def __init__(self, journal: Journal, day: Day) -> None:
        super().__init__(journal.connection, journal.family, journal.position)
        self._day = day

    def batches(
        self, kind: Kind, first: Day, last: Day, indices: Sequence[Index] = ()
    ) -> list[Batch]:
        last = min(last, self._day) if kind in (PRICES, FX) else last
        return super().batches(kind, first, last, indices)


def open_of(replay: Replay, lane: Lane, day: Day, since: Day | None = None) -> Group:
    """The lane alone in its group, when a calculation day has opened.

    No checkpoint from `since` onwards is used.
    """
    course = course_on(replay.journal, replay.journal.family.indices[lane.code], day)
    periods = {lane: Period(course, day if since is None else since, day)}
    return next(group for group in replay.days(periods, opens=True) if group.day == day)


class Turnover(NamedTuple):
    """An index's members on the eve of a day, and after that day's rebalance and changes."""

    before: frozenset[str]
    after: frozenset[str]

    @property
    def joins(self) -> list[str]:
        return sorted(self.after - self.before)

    @property
    def leaves(self) -> list[str]:
        return sorted(self.before - self.after)


def due_on(journal: Journal, kind: Kind, index: Index, day: Day) -> Facts:
    """An index's rebalances or changes that take effect at the open of a calculation day."""
    return journal.facts(kind, eve_of(journal, index, day) + 1, day, indices=[index])


def eve_of(journal: Journal, index: Index, day: Day) -> Day:
    return journal.calendar(index).on_or_before(day - 1)


def turnovers(replay: Replay, indices: Sequence[Index], day: Day) -> dict[str, Turnover]:
    """The day itself is not replayed, since a joiner may have no close yet."""
    journal = replay.journal
    eves = {i.code: (eve_of(journal, i, day),) * 2 for i in indices if i.base_day < day}
    lanes = [Lane(code, journal.family.indices[code].currency) for code in eves]
    found = {}
    for periods in official_periods(journal, lanes, eves):
        for group in replay.days(periods):
            held = group.lanes.holdings
            for place, lane in enumerate(group.lanes.keys):
                if group.day == periods[lane].last:
                    members = held.security[held.span(place)].tolist()
                    found[lane.code] = _turnover(journal, lane.code, day, members, group.market)
    blank = Market(len(journal.roster), journal.family.source.currency)
    return {
        i.code: found.get(i.code) or _turnover(journal, i.code, day, [], blank) for i in indices
    }


def _turnover(
    journal: Journal, code: str, day: Day, members: list[int], market: Market
) -> Turnover:
    index = journal.family.indices[code]
    actions = journal.facts(CORPORATE_ACTIONS, eve_of(journal, index, day) + 1, day)
    actions = actions.where(actions["type"] == "rename")
    renamed = dict(zip(actions["security"].tolist(), actions["other"].tolist(), strict=True))

    def names(securities: list[int]) -> set[str]:
        current = (_successor(market, each) for each in securities)
        return {journal.roster[renamed.get(each, each)] for each in current if each >= 0}

    rebalances, changes = (due_on(journal, kind, index, day) for kind in (REBALANCES, CHANGES))
    after = names(members)
    if rebalances.batches:
        after = names(rebalances["security"][rebalances.starts[-2] :].tolist())
    after |= names(changes["security"][changes["change"] == "add"].tolist())
    after -= names(changes["security"][changes["change"] == "remove"].tolist())
    after -= names(changes["replaces"].tolist())
    return Turnover(frozenset(names(members)), frozenset(after))


def _successor(market: Market, security: int) -> int:
    """What a security goes on as, or -1 if it was merged or delisted."""
    while security >= 0 and market.is_gone(np.array(security)):
        security = int(market.successor[security])
    return security
