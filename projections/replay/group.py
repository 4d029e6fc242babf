"""The order of a day, for the lanes that share one market."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from domain.calendars import Calendar
from domain.columns import Array
from domain.days import Day, iso
from domain.definition import Rounding
from domain.index import Hidden
from projections.replay import divisors
from projections.replay.changes import Changing, Departure, changes_in
from projections.replay.dividends import reinvested
from projections.replay.effects import Effect, Left
from projections.replay.following import follow, follow_counts
from projections.replay.holdings import Holdings
from projections.replay.lanes import Lanes
from projections.replay.market_day import MarketDay
from projections.replay.page import Daily, Page
from projections.replay.rebalances import Strike
from projections.replay.remedies import for_first_members


class Step(NamedTuple):
    """Something that has just been done at the open."""

    name: str
    positions: tuple[int, ...] = ()
    effect: Effect | None = None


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
    day: Day
    is_open: bool
    """The day has opened and not yet closed. The market's closes are the adjusted previous ones."""
    today: MarketDay
    page: Page
    exits: Array
    """What leavers' stated prices added to yesterday's value."""
    paid: Array | None
    """The day's G by lane and variant, without what a correction reinvests."""
    opening_divisors: Array

    def __init__(self, lanes: Lanes, setting: Setting) -> None:
        self.lanes, self.market, self.setting = lanes, lanes.market, setting
        self.journal = lanes.journal
        codes = {lane.code: None for lane in lanes.keys}
        self._indices = [self.journal.family.indices[code] for code in codes]
        self._lanes_of: dict[str, list[int]] = {code: [] for code in codes}
        for place, lane in enumerate(lanes.keys):
            self._lanes_of[lane.code].append(place)
        rules = lanes.rules
        self._base_days = set(rules.base_day.tolist())
        self._mark_days: dict[Day, list[Day]] = {}
        for since in setting.look_backs:
            self._mark_days.setdefault(setting.calendar.on_or_before(since), []).append(since)
        self._at_open, self._at_close = ~rules.at_close, rules.at_close
        self._any_at_open, self._any_at_close = self._at_open.any(), self._at_close.any()
        self._any_local = rules.local.any()
        self._no_exits, self._unscaled = np.zeros(len(lanes)), np.ones(len(lanes))
        self._moved, self._owing = True, bool(lanes.owed.any())
        self._mark()

    def run(self, first: Day, last: Day, opens: bool) -> Iterator["Group"]:
        """Go through the days between two dates, pausing at each close, and open if asked."""
        days, market = self.setting.calendar.between(first, last), self.market
        if not len(days):
            return
        hidden, rounding = self.setting.hidden, self.setting.rounding
        self.page = page = Page(self.journal, market.day, days, hidden, rounding, self._indices)
        market.turn_page(page.fx, days)
        page.place_currencies(market.currency_places)
        for n in range(len(days)):
            self.today = MarketDay(self.journal, market, page, n, rounding.action)
            self.day = self.today.day
            self._open()
            if opens:
                yield self
            self._close()
            yield self

    def _open(self) -> None:
        self._start_from_previous_close()
        self._apply_actions()
        self._apply_share_updates()
        self._apply_rebalances(base=False)
        self._apply_changes(base=False)
        self._move_divisors()

    def _close(self) -> None:
        self._take_closes()
        self._mark()
        if self.day in self._base_days:
            self._start_indices()

    def _did(self, name: str, daily: Daily | None = None, effect: Effect | None = None) -> None:
        self._moved = True
        if self.setting.watch:
            batches = [daily.facts.batches[b] for b in daily.batches(self.today.n)] if daily else []
            positions = (effect.position,) if effect else tuple(b.position for b in batches)
            self.setting.watch(self, Step(name, positions, effect))

    def _start_from_previous_close(self) -> None:
        self.is_open, self.exits, self.paid = True, self._no_exits, None
        self._departures: list[Departure] = []
        if self.setting.watch:
            self.setting.watch(self, Step("start"))
        if self.today.describe():
            self._did("attributes", self.page.attributes)

    def _apply_actions(self) -> None:
        lanes = self.lanes
        for effect in self.today.act():
            leavers = follow(lanes, effect, self.day)
            if leavers and isinstance(effect, Left):
                self._book_exit(leavers, effect)
            self._did(effect.type, effect=effect)
        self.after_actions = lanes.holdings
        if self.page.changes.rows(self.today.n):
            self.after_actions = lanes.holdings.copy()

    def _book_exit(self, leavers: Holdings, left: Left) -> None:
        lanes, stated = self.lanes, not np.isnan(left.price)
        self._departures.append(Departure(leavers, left.close, left.price))
        if stated:
            rates = lanes.rates()[
                lanes.rules.currency[leavers.lane], self.market.currency[left.security]
            ]
            gains = (left.price - left.close * leavers.basis) * leavers.shares * rates
            self.exits = self.exits + np.bincount(leavers.lane, gains, len(lanes)) * lanes.scale

    def _apply_share_updates(self) -> None:
        securities = self.today.update_counts()
        if securities is not None:
            follow_counts(self.lanes, securities)
            self._did("share updates", self.page.counts)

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

    def _apply_rebalances(self, base: bool) -> dict[int, int]:
        rebalances = self.page.rebalances
        # Of two that fall on one day, the later date comes last and wins.
        due = dict(self._due(rebalances, base)) if rebalances.batches(self.today.n) else {}
        if due:
            Strike(self.lanes, rebalances.facts, due, self.setting.warn).apply()
            self._did("rebalance", rebalances)
        return due

    def _apply_changes(self, base: bool) -> None:
        changes, lanes = self.page.changes, self.lanes
        if not changes.rows(self.today.n):
            return
        due: dict[int, list[int]] = {}
        for lane, batch in self._due(changes, base):
            due.setdefault(lane, []).append(batch)
        if not due:
            return
        changed, self.exits = [], self.exits.copy()
        for lane, batches in due.items():
            changing = Changing(lanes, lane, self.after_actions, self._departures)
            for change in changes_in(changes.facts, batches, self.journal.ranks):
                changing.apply(change)
            changed.append(changing.holdings)
            self.exits[lane] += changing.exit_gain * lanes.scale[lane]
        lanes.replace(np.array(list(due)), Holdings.joined(changed))
        self._did("member changes", changes)

    def _move_divisors(self) -> None:
        lanes, today = self.lanes, self.today
        self.previous_rates = rates = lanes.rates()
        self._pays = bool(today.regulars or today.specials)
        self.reinvesting: Array | None = None
        if self._pays and self._any_at_open:
            self.paid = reinvested(lanes, today, self.after_actions, rates, self._at_open)
        if self._moved or self.paid is not None:
            u, g = divisors.after_exits(lanes.value, self.exits), self.paid
            a = lanes.values(self.market.close, rates, self.market.day) if self._moved else u
            if self._owing:
                price_divisor = np.nan_to_num(divisors.moved(lanes, u, a[:, None])[:, :1])
                self.reinvesting = lanes.owed * price_divisor
                g = (0 if g is None else g) + self.reinvesting * self._at_open[:, None]
                lanes.owed, self._owing = np.zeros_like(lanes.owed), False
            divisors.move_divisors(lanes, u, a, g, self.day)
        self.opening_divisors, self._moved, lanes.scale = lanes.divisors, False, self._unscaled

    def closing(self, closes: Array, rates: Array) -> tuple[Array, Array, Array | None]:
        """If the day closed at these closes and rates: the levels, M, and G at the close."""
        lanes, local = self.lanes, self.lanes.rules.local
        value = m = lanes.values(closes, rates, self.day)
        if self._any_local:
            m = np.where(local, lanes.total(lanes.worth(closes, self.previous_rates)), value)
        paid = None
        if self._pays and self._any_at_close:
            paid = reinvested(lanes, self.today, self.after_actions, rates, self._at_close & ~local)
            if self._any_local:
                before = self.previous_rates
                paid += reinvested(
                    lanes, self.today, self.after_actions, before, self._at_close & local
                )
        g = paid
        if self.reinvesting is not None:
            g = (0 if g is None else g) + self.reinvesting * self._at_close[:, None]
        return divisors.levels_at(lanes, m, g), value, paid

    def _take_closes(self) -> None:
        lanes, closes = self.lanes, self.today.closes
        self.today.close()
        if lanes.rebased and closes:
            lanes.holdings.basis[np.isin(lanes.holdings.security, closes.security)] = 1.0
            lanes.hold(lanes.holdings)
        lanes.levels, lanes.value, paid = self.closing(self.market.close, lanes.rates())
        self.is_open = False
        if paid is not None:
            self.paid = paid if self.paid is None else self.paid + paid
        if paid is not None or self._any_local or self.reinvesting is not None:
            self._reset_divisors(paid)

    def _reset_divisors(self, paid: Array | None) -> None:
        """After dividends that were reinvested at the close, and after a local series' fixings."""
        which = np.repeat(self.lanes.rules.local[:, None], 3, axis=1)
        for amounts in (paid, self.reinvesting):
            if amounts is not None:
                which |= (amounts != 0) & self._at_close[:, None]
        divisors.reset_divisors(self.lanes, which, self.day)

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

    def _start_indices(self) -> None:
        lanes = self.lanes
        starting = lanes.rules.base_day == self.day
        struck = self._apply_rebalances(base=True)
        for lane in np.flatnonzero(starting).tolist():
            if lane not in struck:
                raise lanes.fault(
                    lane,
                    f"there is no rebalance on the base date, {iso(self.day)}. "
                    + for_first_members(self.journal, lanes.keys[lane].code, self.day),
                )
        self._apply_changes(base=True)
        lanes.value = lanes.values(self.market.close, lanes.rates(), self.day)
        lanes.levels = np.where(starting[:, None], lanes.rules.base_value[:, None], lanes.levels)
        divisors.reset_divisors(lanes, starting[:, None], self.day)
