"""A replay of the market alone, unrounded and on every date, and a late start for it.

A published checkpoint cannot be used as it stands. Its market is some index's, which may have
rounded closes and share counts. But it says on which day each security last closed, and that is
what an abridged replay needs to leave out nearly every price. The abridged replay gives the exact
figures, and they are used only if the checkpoint bears them out.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice

import numpy as np

from domain.actions import ACTIONS
from domain.calendars import Calendar
from domain.columns import Array
from domain.courses import Course
from domain.days import BEGINNING, END, NEVER, Day, to_day
from domain.definition import Definition
from domain.errors import CalculationError
from domain.events import stream_id
from domain.family import Family
from domain.index import NOTHING, Hidden, Index, Methodology
from domain.kinds import CORPORATE_ACTIONS, DIVIDENDS, PRICES, SECURITIES, SHARES, Kind
from projections.checkpoints import Checkpoints
from projections.facts import Batch, Facts
from projections.journal import Journal
from projections.replay.group import Watch
from projections.replay.lanes import Lane, LaneState
from projections.replay.market import FLOATS, Market
from projections.replay.periods import LaneAtClose, Period
from projections.replay.run import Replay

_FAR_OFF = date(2200, 12, 31)
_CHECKPOINTS_TRIED = 3
_DAYS_SEARCHED = 30
"""How many days of prices before a rights issue are searched for the close that decides it."""

_RIGHTS = [name for name, action in ACTIONS.items() if "offered" in action.needs]
_SUCCESSIONS = [name for name, action in ACTIONS.items() if "other" in action.needs]


class _EveryDay(Calendar):
    def between(self, first: Day, last: Day) -> Array:
        return np.arange(first, last + 1)

    def has(self, day: Day) -> bool:
        return True


class _OnlyExceptions(_EveryDay):
    def between(self, first: Day, last: Day) -> Array:
        low, high = self._sorted.searchsorted([first, last + 1])
        return self._sorted[low:high]


class MarketJournal(Journal):
    """A journal with one index that never starts, so that a replay moves the market alone.

    It reads every corrected fact, rounds nothing, and can stop on any date.
    """

    def __init__(self, journal: Journal) -> None:
        source = journal.family.source
        rules = Definition(code="-", currency=source.currency, base_date=_FAR_OFF, base_value=1)
        only = (Methodology(effective=BEGINNING, definition=rules),)
        index = Index(id=stream_id(""), version=1, code="", amendments=only)
        super().__init__(journal.connection, Family(source, {"": index}), journal.position)

    def calendar(self, index: Index, hidden: Hidden = NOTHING) -> Calendar:
        return _EveryDay()

    def look_backs(self, first: Day, last: Day) -> list[tuple[Day, Day]]:
        return []

    def closes(self, watch: Watch, start: Market | None = None) -> Iterator[Market]:
        """The market at each close, from the first or from the one after `start`."""
        lane = Lane("", self.family.source.currency)
        period = Period(Course(), BEGINNING, to_day(_FAR_OFF))
        replay = Replay(self, _From(start) if start else None)
        return (group.market for group in replay.days({lane: period}, watch=watch))


@dataclass
class _From:
    market: Market

    def find(self, periods: Mapping[Lane, Period], horizon: Day) -> dict[Lane, LaneAtClose]:
        return dict.fromkeys(periods, LaneAtClose(self.market, LaneState()))


class _Abridged(MarketJournal):
    """Only the facts and days that can still show in the market at a checkpoint's close.

    Those are all attributes, share counts and actions, each security's last close with the
    special dividends since, and the closes that decide whether some rights lapsed.
    """

    def __init__(self, journal: Journal, saved: Market) -> None:
        super().__init__(journal)
        self._whole = MarketJournal(journal)
        self._saved = saved
        self._is_priced = ~np.isnan(saved.close)
        last_closes = np.unique(saved.closed_on[self._is_priced]).tolist()
        actions = self._whole.facts(CORPORATE_ACTIONS, last=saved.day)
        self._rights_closes = self._closes_deciding(actions)
        self._price_days = sorted({*last_closes, *(day for day, _ in self._rights_closes)})
        first = min(last_closes, default=saved.day) + 1
        specials = self._adjusting(self._whole.facts(DIVIDENDS, first, saved.day))
        self._dividend_days = np.unique(specials.day[specials["type"] == "special"]).tolist()
        # Any other action takes effect on the next of these days, in the order of its ex-date.
        self._days = frozenset(
            {
                self.first_close_day,
                *self._price_days,
                *self._dividend_days,
                *self._adjusting(actions).day.tolist(),
                *actions.day[np.isin(actions["type"], _SUCCESSIONS)].tolist(),
                saved.day,
            }
        )

    def calendar(self, index: Index, hidden: Hidden = NOTHING) -> Calendar:
        return _OnlyExceptions(self._days)

    def batches(
        self, kind: Kind, first: Day, last: Day, indices: Sequence[Index] = ()
    ) -> list[Batch]:
        if kind in (SECURITIES, SHARES, CORPORATE_ACTIONS):
            return self._whole.batches(kind, first, last)
        days = {PRICES.name: self._price_days, DIVIDENDS.name: self._dividend_days}
        wanted = (day for day in days.get(kind.name, ()) if first <= day <= last)
        return [batch for day in wanted for batch in self._whole.batches(kind, day, day)]

    def facts(
        self,
        kind: Kind,
        first: Day = BEGINNING,
        last: Day = END,
        hidden: Hidden = NOTHING,
        indices: Sequence[Index] = (),
    ) -> Facts:
        facts = super().facts(kind, first, last)
        if kind is DIVIDENDS:
            return self._adjusting(facts)
        if kind is not PRICES:
            return facts
        wanted = self._saved.closed_on[facts["security"]] == facts.day
        for day, security in self._rights_closes:
            if first <= day <= last:
                wanted |= (facts.day == day) & (facts["security"] == security)
        return facts.where(wanted)

    def _adjusting(self, facts: Facts) -> Facts:
        """The rows that come after a last close which is still in use, under some identifier."""
        securities = facts["security"]
        in_use = self._is_priced[securities] | (self._saved.successor[securities] >= 0)
        return facts.where(in_use & (self._saved.closed_on[securities] < facts.day))

    def _closes_deciding(self, actions: Facts) -> list[tuple[Day, int]]:
        """The last close before each rights issue that no later share count has overtaken."""
        rights = actions.where(np.isin(actions["type"], _RIGHTS))
        if not len(rights):
            return []
        counts = self._whole.facts(SHARES, int(rights.day[0]), self._saved.day)
        counts = counts.where(counts["shares"] > 0)
        counted_on = np.full(self._saved.size, NEVER)
        np.maximum.at(counted_on, counts["security"], counts.day)
        rights = rights.where(counted_on[rights["security"]] < rights.day)
        issues = zip(rights.day.tolist(), rights["security"].tolist(), strict=True)
        return [(self._last_close(security, before=day), security) for day, security in issues]

    def _last_close(self, security: int, before: Day) -> Day:
        days = self._whole.days_of(PRICES, BEGINNING, before - 1, newest_first=True)
        for day in islice(days, _DAYS_SEARCHED):
            closes = self._whole.facts(PRICES, day, day)
            if security in closes["security"][closes["close"] > 0]:
                return day
        return NEVER


def sealed_markets(journal: Journal, before: Day) -> Iterator[Market]:
    """The last few before a day that a publication vouches for, latest first."""
    family = journal.family

    def suitability(index: Index) -> tuple[Day, Day]:
        return min(family.published_through(index.code), before), -index.base_day

    index = max(family.indices.values(), key=suitability)
    checkpoints = Checkpoints(journal, journal.connection, sealed_only=True)
    lane = Lane(index.code, index.currency)
    for _ in range(_CHECKPOINTS_TRIED if family.published_through(index.code) > NEVER else 0):
        period = Period(Course(), before, before, holdings_only=True)
        found = checkpoints.find({lane: period}, horizon=NEVER)
        if not found:
            return
        before = found[lane].market.day
        yield found[lane].market


def unrounded(journal: Journal, saved: Market, watch: Watch) -> Market | None:
    """A checkpoint's market as a `MarketJournal` would have it, or None if that is in doubt.

    `watch` sees each rename and spin-off on its own day. Other actions may come to it late.
    """
    try:
        closes = _Abridged(journal, saved).closes(watch)
        exact = next(market for market in closes if market.day >= saved.day)
    except CalculationError:
        # An action may have met a close that the prices left out would have replaced.
        return None
    if not _agree(exact, saved):
        return None
    saved.close = exact.close
    saved.count = exact.count
    return saved


def _agree(exact: Market, saved: Market) -> bool:
    """Whether the two differ by no more than rounding.

    They may not where a carried close was converted, since the abridged replay has no fixings,
    or where the index's calendar or older rules gave the actions of some day another order.
    """
    quoted = [np.take(each.currencies, each.currency) for each in (exact, saved)]
    same = (
        np.array_equal(getattr(exact, name), getattr(saved, name), equal_nan=True)
        for name in ("left_on", "successor", *FLOATS)
    )
    return (
        np.array_equal(quoted[0], quoted[1])
        and all(same)
        and np.allclose(exact.count, saved.count, rtol=1e-9, atol=1, equal_nan=True)
        and np.allclose(exact.close, saved.close, rtol=1e-3, atol=0.01, equal_nan=True)
    )
