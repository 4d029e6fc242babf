"""Running lanes through time: where each starts, which share a market, and when they regroup."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from domain.days import BEGINNING, END, Day, iso, quarter_end, to_day
from domain.errors import CalculationError
from domain.index import Hidden, Index
from domain.kinds import REBALANCES
from projections.journal import Journal
from projections.replay.forks import Forks
from projections.replay.group import Group, Setting, Watch
from projections.replay.lanes import Lane, Lanes, LaneState
from projections.replay.market import Market
from projections.replay.members import OwnMembers
from projections.replay.periods import LaneAtClose, Period, Starts
from projections.replay.slices import SlicedMembers
from projections.replay.treatments import ForwardTreatments

Progress = Callable[[float], None]


@dataclass
class Replay:
    journal: Journal
    starts: Starts | None = None
    progress: Progress | None = None
    warnings: dict[str, None] = field(default_factory=dict)
    untaxed: dict[str, str] = field(default_factory=dict)
    """Why the net level of an index that has one is empty, by code."""

    @cached_property
    def forks(self) -> Forks:
        return Forks(self.journal)

    def days(
        self, periods: Mapping[Lane, Period], opens: bool = False, watch: Watch | None = None
    ) -> Iterator[Group]:
        """Pause at each close of each group, a calendar quarter after another.

        A lane may start before its first day, and before its base date. It stops at its last.
        """
        return _Run(
            self, periods, max((period.last for period in periods.values()), default=0), watch
        ).days(opens)

    def closing_states(
        self, periods: Mapping[Lane, Period], horizon: Day, watch: Watch | None = None
    ) -> dict[Lane, LaneAtClose]:
        """Where lanes with one last day end, marked for the rebalances through `horizon`."""
        run = _Run(self, periods, horizon, watch)
        for _ in run.days():
            pass
        return run.closing_states()

    def warn(self, message: str) -> None:
        self.warnings[message] = None


class _Run:
    def __init__(
        self,
        replay: Replay,
        periods: Mapping[Lane, Period],
        horizon: Day,
        watch: Watch | None = None,
    ) -> None:
        """Rebalances through `horizon` get their marks, even if this run stops before them."""
        self.replay = replay
        self.journal = replay.journal
        self.horizon = horizon
        self.watch = watch
        self.periods = {
            lane: period for lane, period in periods.items() if self._has_days(lane, period)
        }
        self.groups: list[Group] = []
        aside = _Aside(Replay(self.journal, replay.starts), horizon)
        self._treatments = ForwardTreatments(self.journal, self.periods, aside)

    def _index(self, lane: Lane) -> Index:
        return self.journal.family.indices[lane.code]

    def _is_slice(self, lane: Lane) -> bool:
        return bool(self.journal.family.ancestors_of(lane.code))

    def _roots(self, lanes: Iterable[Lane]) -> list[Index]:
        roots = (root for lane in lanes for root in self.journal.family.roots_of(lane.code))
        return list({root.code: root for root in roots}.values())

    def _base_day(self, lane: Lane, period: Period) -> Day:
        return to_day(self._index(lane).definition_on(BEGINNING, period.course.hidden).base_date)

    def _has_days(self, lane: Lane, period: Period) -> bool:
        base_day = self._base_day(lane, period)
        if period.last < max(period.first, base_day):
            return False
        calendar = self.journal.calendar(self._index(lane), period.course.hidden)
        for parent in self.journal.family.ancestors_of(lane.code).values():
            if not calendar.has(parent.base_day):
                raise CalculationError(
                    f"{lane.code}: the base date of its parent {parent.code}, "
                    f"{iso(parent.base_day)}, is not one of its own calculation days. Give it a "
                    "`calendar` that has that day.",
                    lane.code,
                )
        if not calendar.has(base_day):
            raise CalculationError(
                f"{lane.code}: the base date, {iso(base_day)}, is not a calculation day. "
                "Retract the holiday, or amend the base date.",
                lane.code,
            )
        return True

    def days(self, opens: bool = False) -> Iterator[Group]:
        if not self.periods:
            return
        joins = self._joins()
        start, end = min(joins), max(period.last for period in self.periods.values())
        # Facts from before a cold start take effect on its first day.
        earliest = min(each.market.day for lanes in joins.values() for each in lanes.values())
        self.look_backs = dict(sorted(self._look_backs(earliest + 1)))
        breaks = sorted(day for day in {*joins, *self._breaks(), end + 1} if day >= start)
        forks = {period.fork for period in self.periods.values()} - {END}
        if forks:
            self.journal.kept.cover(min(forks), end)
        day = start
        while day <= end:
            if day == breaks[0]:
                self._regroup(breaks.pop(0), joins.pop(day, {}))
            last = min(quarter_end(day), breaks[0] - 1)
            for group in self.groups:
                days = group.run(day, last, opens)
                yield from self._noting(days, forks) if forks else days
            if self.replay.progress:
                self.replay.progress((last + 1 - start) / (end + 1 - start))
            day = last + 1

    def _noting(self, days: Iterator[Group], forks: set[Day]) -> Iterator[Group]:
        for group in days:
            following = group.setting.calendar.after(group.day)
            if not group.is_open and any(group.day < fork <= following for fork in forks):
                self.replay.forks.note(group, self.periods, following)
            yield group

    def _look_backs(self, first: Day) -> set[tuple[Day, Day]]:
        """An event is filed under the earliest day that it looks back to. Rows may name others."""
        found = set(self.journal.look_backs(first, self.horizon))
        indices = self._roots(self.periods)
        for day in {day for since, day in found if since < day}:
            for batch in self.journal.batches(REBALANCES, day, day, indices):
                for name in batch.columns.keys() & {"priced_on", "shares_on"}:
                    named = np.unique(batch.columns[name])
                    found.update((since, day) for since in named[named > BEGINNING].tolist())
        return found

    def _origin(self, cold: list[Lane]) -> Day:
        """The first day of a cold start. Index shares may have been counted before any close."""
        journal = self.journal
        base_days = [self._base_day(lane, self.periods[lane]) for lane in cold]
        base_days += [root.base_day for root in self._roots(filter(self._is_slice, cold))]
        origin = min(journal.first_close_day, *base_days)
        since = min((day for day, _ in journal.look_backs(origin, self.horizon)), default=END)
        if since >= origin:
            return origin
        return min(journal.calendar(self._index(lane)).on_or_before(since) for lane in cold)

    def _starts(self) -> dict[Lane, LaneAtClose]:
        """For each lane, the later of its fork and its checkpoint."""
        forks = self.replay.forks.find(self.periods, self.horizon)
        if not self.replay.starts:
            return forks
        periods = self.periods | {
            lane: self.periods[lane]._replace(at_hand=at_close.market.day)
            for lane, at_close in forks.items()
        }
        stored = self.replay.starts.find(periods, self.horizon)
        later = (lane for lane, each in stored.items() if each.market.day > periods[lane].at_hand)
        return stored | forks | {lane: stored[lane] for lane in later}

    def _joins(self) -> dict[Day, dict[Lane, LaneAtClose]]:
        """The lanes by the day that they start on."""
        journal = self.journal
        found = self._starts()
        joins: dict[Day, dict[Lane, LaneAtClose]] = defaultdict(dict)
        for lane, at_close in found.items():
            joins[at_close.market.day + 1][lane] = at_close
        if cold := [lane for lane in self.periods if lane not in found]:
            origin = self._origin(cold)
            market = Market(len(journal.roster), journal.family.source.currency)
            joins[origin].update((lane, LaneAtClose(market, LaneState())) for lane in cold)
        return joins

    def _breaks(self) -> Iterator[Day]:
        for lane, period in self.periods.items():
            yield period.last + 1
            yield from (effective.day for effective in period.course.effective_days)
            yield from (each.effective for each in self._index(lane).amendments[1:])
            yield from (each.first for each in self.journal.family.rules_of(lane.code)[1:])
            for parent in self.journal.family.ancestors_of(lane.code).values():
                yield from (each.effective for each in parent.amendments[1:])
                yield from (parent.base_day + 1, parent.last_day + 1)

    def closing_states(self) -> dict[Lane, LaneAtClose]:
        return {
            lane: LaneAtClose(group.market, group.lanes.state(place))
            for group in self.groups
            for place, lane in enumerate(group.lanes.keys)
        }

    def _regroup(self, day: Day, joining: dict[Lane, LaneAtClose]) -> None:
        closing_states = {
            lane: at_close
            for lane, at_close in (self.closing_states() | joining).items()
            if self.periods[lane].last >= day
        }
        closing_states |= self._treatments.apply(day, closing_states)
        sharing: dict[object, list[Lane]] = defaultdict(list)
        for lane in closing_states:
            sharing[self._market_key(lane, day)].append(lane)
        taken: set[int] = set()
        self.groups = []
        for lanes in sharing.values():
            market = closing_states[lanes[0]].market
            market = market.copy() if id(market) in taken else market
            taken.add(id(market))
            self.groups.append(
                self._group(day, market, {n: closing_states[n].state for n in lanes})
            )

    def _market_key(self, lane: Lane, day: Day) -> object:
        """Equal for lanes whose markets are the same on every day."""
        family = self.journal.family
        hidden = self.periods[lane].course.hidden_on(day)
        roots = family.roots_of(lane.code)
        return (
            hidden,
            self.journal.calendar(self._index(lane), hidden),
            family.rules_of(lane.code),
            _market_rounding(roots[0], hidden),
            frozenset(root.code for root in roots) if self._is_slice(lane) else None,
        )

    def _group(self, day: Day, market: Market, states: dict[Lane, LaneState]) -> Group:
        family = self.journal.family
        first = next(iter(states))
        hidden = self.periods[first].course.hidden_on(day)
        definitions = [self._index(lane).definition_on(day, hidden) for lane in states]
        lanes = Lanes(self.journal, market, states, definitions)
        setting = Setting(
            hidden=hidden,
            calendar=self.journal.calendar(self._index(first), hidden),
            # A slice is valued at the closes of its parent, as those are rounded.
            rounding=family.roots_of(first.code)[0].definition_on(day, hidden).rounding,
            rules_version=family.rules_on(first.code, day),
            look_backs=self.look_backs,
            watch=self.watch,
        )
        if not self._is_slice(first):
            return Group(lanes, OwnMembers(lanes, self.replay.warn), setting)
        members = SlicedMembers(lanes, day, hidden, setting.calendar, self.replay.warn)
        return Group(lanes, members, setting)


class _Aside(NamedTuple):
    """Replays of other courses, which nobody watches and whose warnings are not passed on."""

    replay: Replay
    horizon: Day

    def days(self, periods: Mapping[Lane, Period]) -> Iterator[Group]:
        return _Run(self.replay, periods, self.horizon).days()

    def closing_states(self, periods: Mapping[Lane, Period]) -> dict[Lane, LaneAtClose]:
        return self.replay.closing_states(periods, self.horizon)


def _market_rounding(index: Index, hidden: Hidden) -> tuple[object, ...]:
    """Each day from which an index rounds closes or actions differently, with the decimals."""
    changes = []
    last = None
    for methodology in index.methodologies(hidden):
        rounding = methodology.definition.rounding
        if (decimals := (rounding.price, rounding.action)) != last:
            changes.append((methodology.effective, decimals))
            last = decimals
    return tuple(changes)
