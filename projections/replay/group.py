"""The order of a day, for the lanes that share one market."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from domain.calendars import Calendar
from domain.columns import Array
from domain.days import Day, iso
from domain.definition import Rounding
from domain.index import Hidden
from projections.replay import divisors, valuing
from projections.replay.changes import Changing, Departure, changes_in
from projections.replay.day import Acted, Closed, Opened, Step, Valuation
from projections.replay.effects import Left
from projections.replay.following import exit_gains, follow, follow_counts
from projections.replay.holdings import Holdings
from projections.replay.lanes import Lanes
from projections.replay.market_day import MarketDay
from projections.replay.page import Daily, Page
from projections.replay.rebalances import Strike
from projections.replay.remedies import for_first_members

Watch = Callable[["Group", Step], None]


@dataclass
class Setting:
    """What a group's days depend on, beside its lanes."""

    hidden: Hidden
    calendar: Calendar
    rounding: Rounding
    rules_version: int
    look_backs: Mapping[Day, Day]
    """The days to mark, each with the date of the last rebalance that looks back to it."""
    warn: Callable[[str], None]
    watch: Watch | None


class Group:
    """A replay pauses with it at each close, and at each open if asked."""

    page: Page
    today: MarketDay
    day: Day
    opened: Opened
    closed: Closed | None
    """None while the day is open. The market's closes are then the adjusted previous ones."""

    def __init__(self, lanes: Lanes, setting: Setting) -> None:
        self.lanes = lanes
        self.market = lanes.market
        self.journal = lanes.journal
        self.setting = setting
        self.closed = None
        self._lanes_of: dict[str, list[int]] = {}
        for place, lane in enumerate(lanes.keys):
            self._lanes_of.setdefault(lane.code, []).append(place)
        self._indices = [self.journal.family.indices[code] for code in self._lanes_of]
        self._base_days = set(lanes.rules.base_day.tolist())
        self._mark_days: dict[Day, list[Day]] = {}
        for since in setting.look_backs:
            self._mark_days.setdefault(setting.calendar.on_or_before(since), []).append(since)
        self._no_exits = np.zeros(len(lanes))
        self._mark()

    @property
    def is_open(self) -> bool:
        return self.closed is None

    @property
    def paid(self) -> Array | None:
        """The dividends that the day has reinvested so far, by lane and variant."""
        return (self.closed or self.opened).paid

    def run(self, first: Day, last: Day, opens: bool) -> Iterator["Group"]:
        """Go through the days between two dates, pausing at each close, and open if asked."""
        market, setting = self.market, self.setting
        days = setting.calendar.between(first, last)
        if not len(days):
            return
        page = Page(self.journal, market.day, days, setting.hidden, setting.rounding, self._indices)
        market.turn_page(page.fx, days)
        page.place_currencies(market.currency_places)
        self.page = page
        for n in range(len(days)):
            self.today = MarketDay(self.journal, market, page, n, setting.rounding.action)
            self.day = self.today.day
            previous, self.closed = self.closed, None
            self.opened = self._open(previous)
            if opens:
                yield self
            self.closed = self._close(self.opened)
            yield self

    def _open(self, previous: Closed | None) -> Opened:
        """The order of a day, up to its first trade."""
        self._tell("start", self._no_exits)
        described = self._apply_attributes()
        acted = self._apply_actions()
        counted = self._apply_share_updates(acted.exits)
        struck = self._apply_rebalances(acted.exits, base=False)
        exits = self._apply_changes(acted, base=False)
        was_settled = previous is not None and not previous.started_an_index
        changed = (
            described or self.today.has_actions or counted or struck or exits is not acted.exits
        )
        return valuing.open_divisors(
            self.lanes, self.today, acted.holdings, exits, bool(changed) or not was_settled
        )

    def _close(self, opened: Opened) -> Closed:
        lanes, today = self.lanes, self.today
        self._take_closes()
        lanes.levels, lanes.value, paid = self.value_at(self.market.close, lanes.rates())
        valuing.close_divisors(lanes, today, opened, paid)
        self._mark()
        if opened.paid is not None:
            paid = opened.paid if paid is None else opened.paid + paid
        return Closed(paid, started_an_index=self._start_indices(opened))

    def value_at(self, closes: Array, rates: Array) -> Valuation:
        """The figures that the opened day would have at some closes and rates."""
        return valuing.value_at(self.lanes, self.today, self.opened, closes, rates)

    def _tell(
        self, name: str, exits: Array, daily: Daily | None = None, replaced: Holdings | None = None
    ) -> None:
        if self.setting.watch:
            batches = daily.batches(self.today.n) if daily else ()
            positions = tuple(daily.facts.batches[each].position for each in batches if daily)
            self.setting.watch(self, Step(name, exits, positions, replaced=replaced))

    def _apply_attributes(self) -> bool:
        described = self.today.describe()
        if described:
            self._tell("attributes", self._no_exits, self.page.attributes)
        return described

    def _apply_actions(self) -> Acted:
        lanes = self.lanes
        departures = []
        exits = self._no_exits
        for effect in self.today.act():
            leavers = follow(lanes, effect, self.day)
            if leavers and isinstance(effect, Left):
                departures.append(Departure(leavers, effect.close, effect.price))
                exits = exits + exit_gains(lanes, leavers, effect)
            if self.setting.watch:
                self.setting.watch(self, Step(effect.type, exits, (effect.position,), effect))
        # A share update works in place, and a member change needs the holdings from before it.
        has_changes = self.page.changes.rows(self.today.n)
        return Acted(lanes.holdings.copy() if has_changes else lanes.holdings, departures, exits)

    def _apply_share_updates(self, exits: Array) -> bool:
        securities = self.today.update_counts()
        if securities is None:
            return False
        follow_counts(self.lanes, securities)
        self._tell("share updates", exits, self.page.counts)
        return True

    def _due(self, daily: Daily, base: bool) -> Iterator[tuple[int, int]]:
        """Each lane with each batch that it takes now: on its base date, only after the close."""
        for place in daily.batches(self.today.n):
            batch = daily.facts.batches[place]
            for lane in self._lanes_of[self._indices[batch.stream].code]:
                base_day = self.lanes.rules.base_day[lane]
                if batch.day < base_day:
                    raise self.lanes.fault(
                        lane,
                        f"there are {daily.facts.kind.name} on {iso(batch.day)}, before the base "
                        f"date {iso(base_day)}. Retract them, or amend the base date.",
                    )
                if base == (base_day == self.day):
                    yield lane, place

    def _apply_rebalances(self, exits: Array, base: bool) -> dict[int, int]:
        """Returns the batch of each lane that was rebalanced."""
        rebalances = self.page.rebalances
        # Of two that fall on one day, the later date comes last and wins.
        due = dict(self._due(rebalances, base)) if rebalances.batches(self.today.n) else {}
        if due:
            replaced = None if base else self.lanes.holdings
            Strike(self.lanes, rebalances.facts, due, self.setting.warn).apply()
            self._tell("rebalance", exits, rebalances, replaced)
        return due

    def _apply_changes(self, acted: Acted, base: bool) -> Array:
        """Returns the day's exits, which are a new array if any member changed."""
        changes, lanes = self.page.changes, self.lanes
        if not changes.rows(self.today.n):
            return acted.exits
        due: dict[int, list[int]] = {}
        for lane, batch in self._due(changes, base):
            due.setdefault(lane, []).append(batch)
        if not due:
            return acted.exits
        changed = []
        exits = acted.exits.copy()
        for lane, batches in due.items():
            changing = Changing(lanes, lane, acted.holdings, acted.departures)
            for change in changes_in(changes.facts, batches, self.journal.ranks):
                changing.apply(change)
            changed.append(changing.holdings)
            exits[lane] += changing.exit_gain * lanes.scale[lane]
        lanes.replace(np.array(list(due)), Holdings.joined(changed))
        self._tell("member changes", exits, changes)
        return exits

    def _take_closes(self) -> None:
        lanes, closes = self.lanes, self.today.closes
        self.today.close()
        if lanes.rebased and closes:
            lanes.holdings.basis[np.isin(lanes.holdings.security, closes.security)] = 1.0
            lanes.hold(lanes.holdings)

    def _mark(self) -> None:
        market, look_backs = self.market, self.setting.look_backs
        for since in self._mark_days.get(market.day, ()):
            market.marks[since] = market.mark()
        if market.marks:
            market.marks = {
                since: mark
                for since, mark in market.marks.items()
                if look_backs.get(since, since) >= market.day
            }

    def _start_indices(self, opened: Opened) -> bool:
        """On its base date an index takes its first members, at that day's closes."""
        if self.day not in self._base_days:
            return False
        lanes = self.lanes
        starting = lanes.rules.base_day == self.day
        struck = self._apply_rebalances(self._no_exits, base=True)
        for lane in np.flatnonzero(starting).tolist():
            if lane not in struck:
                raise lanes.fault(
                    lane,
                    f"there is no rebalance on the base date, {iso(self.day)}. "
                    + for_first_members(self.journal, lanes.keys[lane].code, self.day),
                )
        self._apply_changes(Acted(opened.after_actions, [], self._no_exits), base=True)
        lanes.value = lanes.values(self.market.close, lanes.rates(), self.day)
        lanes.levels = np.where(starting[:, None], lanes.rules.base_value[:, None], lanes.levels)
        divisors.reset_divisors(lanes, starting[:, None], self.day)
        return True
