"""The members of slices, which are derived from their parents' and never recorded.

The roots that some slices are cut from go through each day beside them, on the same market. Only
their holdings are kept, and the market carries those from one checkpoint to the next.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from domain.calendars import Calendar
from domain.columns import Array
from domain.days import Day, iso
from domain.index import Hidden, Index
from domain.slices import Route, routes_into
from projections.replay.day import Exit, OpeningStep, Rearranged, Tell
from projections.replay.effects import Renamed
from projections.replay.following import follow
from projections.replay.holdings import Holdings
from projections.replay.judging import Judgements, UnknownColumnError
from projections.replay.lanes import Lane, Lanes, LaneState
from projections.replay.market_day import MarketDay
from projections.replay.members import OwnMembers

_WEIGHTIEST_FIRST = ("rebalance", "member changes", "share updates")


class _Cut(NamedTuple):
    """Which rows of the roots' holdings each slice holds."""

    keys: Array
    """The roots' members that it was made for."""
    lane: Array
    row: Array


class SlicedMembers:
    def __init__(
        self,
        lanes: Lanes,
        day: Day,
        hidden: Hidden,
        calendar: Calendar,
        warn: Callable[[str], None],
    ) -> None:
        """The lanes are slices with the same roots. `day` is the first that they go through."""
        self.lanes = lanes
        family = lanes.journal.family
        roots = sorted(family.roots_of(lanes.keys[0].code), key=lambda root: root.code)
        self._roots = OwnMembers(_root_lanes(lanes, roots, day, hidden), warn)
        self.indices = self._roots.indices
        self._places = {root.code: place for place, root in enumerate(roots)}
        self._hidden = hidden
        self._judgements = [Judgements(lanes.journal, root, hidden, calendar) for root in roots]
        self._starts = set(lanes.rules.base_day.tolist())
        self._no_exits = np.zeros(len(lanes))
        self._cut: _Cut | None = None

    def open(self, today: MarketDay, tell: Tell) -> Rearranged:
        """The slices follow each action themselves, and then take what their roots hold."""
        lanes = self.lanes
        exits = self._no_exits
        yesterdays = self._roots.lanes.holdings
        later: dict[str, OpeningStep] = {}
        removed: list[Exit] = []

        def hear(step: OpeningStep) -> None:
            nonlocal exits
            priced = [self._own_exit(leaving, yesterdays) for leaving in step.priced]
            for leavers, gains in priced:
                exits = exits + lanes.exit_value(leavers, gains)
            if step.effect is None:
                later[step.name] = step
                removed.extend(priced)
                return
            if isinstance(step.effect, Renamed):
                # After a swap the root has the same identifiers, but they mean other members.
                self._cut = None
            follow(lanes, step.effect, today.day)
            tell(step._replace(exits=exits, priced=priced))

        moved = self._roots.open(today, hear)
        after_actions = lanes.holdings
        if not moved.changed and self._cut is not None:
            return Rearranged(after_actions, exits, changed=False)
        name = next((name for name in _WEIGHTIEST_FIRST if name in later), "share updates")
        if name != "share updates":
            self._cut = None
        lanes.hold(self._derived(today.day, lanes.rules.base_day < today.day))
        positions = later[name].positions if name in later else ()
        replaced = after_actions if name == "rebalance" else None
        tell(OpeningStep(name, exits, positions, replaced=replaced, priced=removed))
        return Rearranged(after_actions, exits, changed=True)

    def take_closes(self, today: MarketDay) -> None:
        self._roots.take_closes(today)
        self.lanes.take_closes(today.closes)

    def start(self, today: MarketDay, tell: Tell) -> bool:
        """A slice starts with what its roots hold. Others gain a new root at the next open."""
        lanes = self.lanes
        if self._roots.start(today, lambda step: None):
            self._cut = None
        lanes.market.parents = self._roots.lanes.holdings
        if today.day not in self._starts:
            return False
        starting = lanes.rules.base_day == today.day
        self._cut = None
        lanes.replace(np.flatnonzero(starting), self._derived(today.day, starting))
        self._cut = None
        tell(OpeningStep("rebalance", self._no_exits, today.quarter.rebalances.positions(today.n)))
        return True

    def _routes(self, lane: int, day: Day) -> list[Route]:
        family = self.lanes.journal.family
        index = family.index(self.lanes.keys[lane].code)
        return list(routes_into(index, day, self._hidden, family.index))

    def _own_exit(self, leaving: Exit, yesterdays: Holdings) -> Exit:
        """A slice bears a leaver's gain only from the root that it held the leaver through."""
        held = self.lanes.holdings
        security = int(leaving.leavers.security[0])
        leavers = held[held.rows_of(security)]
        by_root = dict(zip(leaving.leavers.lane.tolist(), leaving.gains.tolist(), strict=True))
        holders = {*yesterdays.lane[yesterdays.rows_of(security)].tolist(), *by_root}
        roots = (self._root_of(lane, security, holders) for lane in leavers.lane.tolist())
        gains = np.array([by_root.get(root, 0.0) for root in roots])
        return Exit(leavers, gains)

    def _root_of(self, lane: int, security: int, holders: set[int]) -> int:
        """The first of the holders whose route let a member into a slice at the last close."""
        day = self.lanes.market.day
        routes = [each for each in self._routes(lane, day) if self._places[each.root] in holders]
        places = [self._places[route.root] for route in routes]
        if len(set(places)) > 1:
            for place, route in zip(places, routes, strict=True):
                if self._judgements[place].passing(route.conditions, day)[security]:
                    return place
        # One that was renamed or spun off today had no verdict under this identifier.
        return places[0] if places else -1

    def _derived(self, day: Day, wanted: Array) -> Holdings:
        """The holdings of the `wanted` lanes. They are cut again only if the members changed."""
        held = self._roots.lanes.holdings
        keys = held.keys(self.lanes.journal.ranks)
        if self._cut is None or not np.array_equal(keys, self._cut.keys):
            places = np.flatnonzero(wanted)
            rows = [self._rows(lane, day) for lane in places.tolist()]
            lane = np.repeat(places, [len(each) for each in rows])
            self._cut = _Cut(keys, lane, np.concatenate([np.empty(0, np.intp), *rows]))
        derived = held[self._cut.row]
        derived.lane = self._cut.lane
        return derived

    def _rows(self, lane: int, day: Day) -> Array:
        """In order of identifier. A security that comes by two routes counts as in the first."""
        held = self._roots.lanes.holdings
        found = [self._passing(lane, route, day) for route in self._routes(lane, day)]
        if len(found) == 1:
            return found[0]
        rows = np.concatenate([np.empty(0, np.intp), *found])
        _, firsts = np.unique(self.lanes.journal.ranks[held.security[rows]], return_index=True)
        return rows[firsts]

    def _passing(self, lane: int, route: Route, day: Day) -> Array:
        held = self._roots.lanes.holdings
        place = self._places[route.root]
        span = held.span(place)
        if span.start == span.stop:
            return np.empty(0, np.intp)
        try:
            passes = self._judgements[place].passing(route.conditions, day)
        except UnknownColumnError as error:
            raise self.lanes.fault(lane, f"on {iso(day)}, {error}") from None
        rows: Array = np.flatnonzero(passes[held.security[span]]) + span.start
        return rows


def _root_lanes(slices: Lanes, roots: list[Index], day: Day, hidden: Hidden) -> Lanes:
    held = slices.market.parents
    states = {
        Lane(root.code, root.currency): LaneState(held[held.span(place)])
        for place, root in enumerate(roots)
    }
    definitions = [root.definition_on(day, hidden) for root in roots]
    return Lanes(slices.journal, slices.market, states, definitions)
