"""Recording the member changes that a rulebook calls for between reviews."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
import pandas as pd

from domain import kinds
from domain.construction import columns
from domain.construction.maintenance import (
    CarryOver,
    Change,
    Handover,
    Morning,
    Remove,
    Rule,
    changes_due,
)
from domain.days import BEGINNING, Day, to_date
from domain.index import Index
from ledger.commands.review import records
from ledger.commands.review.handovers import Handovers
from ledger.commands.review.plans import Plans
from ledger.recording.intake import write_rows
from ledger.store.writing import Writing
from projections.facts import Facts
from projections.journal import Journal
from projections.memberships import Memberships
from projections.universe import MarketWalk

_COLUMNS = (
    "index",
    "effective_date",
    "security",
    "change",
    "replaces",
    "index_shares",
    "price",
    "reason",
)
_WEEK = 7


class Maintainer:
    """Goes forward through time, stopping only on the days when something may be due."""

    def __init__(
        self,
        writing: Writing,
        plans: Plans,
        walk: MarketWalk,
        memberships: Memberships,
        indices: Sequence[Index],
    ) -> None:
        self.writing, self.plans, self.walk, self.memberships = writing, plans, walk, memberships
        self.indices = indices
        self._done = BEGINNING
        self._made: list[dict[str, object]] = []
        self._stops: dict[tuple[Day, int], dict[str, Index]] = defaultdict(dict)
        """By day and generation, so that parents go before the children that follow them."""

    @property
    def journal(self) -> Journal:
        return self.memberships.journal

    def through(self, last: Day | None) -> None:
        """None is the day after the last close."""
        if last is not None and last <= self._done:
            return
        closed = self.journal.last_close_day()
        spans = {}
        for index in filter(self.memberships.has_started, self.indices):
            calendar = self.journal.calendar(index)
            published = self.journal.family.published_through(index.code)
            first = calendar.after(max(published, index.base_day, self._done))
            end = calendar.after(closed) if last is None else last
            spans[index.code] = first, min(end, index.last_day)
            self._plan(index, self._eventful(index, *spans[index.code]), *spans[index.code])
        while self._stops:
            day, _ = stop = min(self._stops)
            changed = self._attend(day, list(self._stops.pop(stop).values()))
            for child in self.indices if changed else ():
                if child.code in spans and changed & {
                    p.code for p in self.plans.parents(child, day)
                }:
                    self._plan(child, {day}, *spans[child.code])
        self._done = closed if last is None else last

    def table(self) -> pd.DataFrame:
        """The changes that it has recorded."""
        table = pd.DataFrame(self._made, columns=_COLUMNS)
        return table.astype(
            {"effective_date": "datetime64[s]", "index_shares": float, "price": float}
        )

    def _rules(self, index: Index, day: Day) -> tuple[Rule, ...]:
        if not index.definition_on(day).construction:
            return ()
        return CarryOver(), *self.plans.rules(index, day).rulebook.maintenance

    def _plan(self, index: Index, days: set[Day], first: Day, last: Day) -> None:
        for day in map(self.journal.calendar(index).on_or_after, days):
            if first <= day <= last and self._rules(index, day):
                self._stops[day, self.plans.depth(index, day)][index.code] = index

    def _eventful(self, index: Index, first: Day, last: Day) -> set[Day]:
        """The first day, and each later one on which a fact may set off a rule."""
        days = {max(each.effective, first) for each in index.methodologies()}
        rules = [rule for day in days for rule in self._rules(index, day)]
        related = [index, *(parent for day in days for parent in self.plans.parents(index, day))]
        watched = [kinds.REBALANCES]
        if not all(isinstance(rule, CarryOver) for rule in rules):
            watched += [kinds.CORPORATE_ACTIONS, kinds.CHANGES]
        for kind in watched:
            days.update(batch.day for batch in self.journal.batches(kind, first, last, related))
        calendar = self.journal.calendar(index)
        for rule in (rule for rule in rules if isinstance(rule, Remove)):
            about = pd.Index(self._described["attribute"]).isin(rule.reads)
            told = map(calendar.on_or_after, np.unique(self._described.day[about]).tolist())
            days.update(calendar.after(day, rule.after_days) for day in told)
        return days

    @cached_property
    def _described(self) -> Facts:
        return self.journal.facts(kinds.SECURITIES, BEGINNING + 1)

    def _attend(self, day: Day, indices: list[Index]) -> set[str]:
        """Look at the day as it would go, record what is due, and say which indices changed."""
        everyone = indices + [
            parent for each in indices for parent in self.plans.parents(each, day)
        ]
        self.memberships.go_to(day - 1, everyone)
        self.walk.go_to(day - 1)
        ahead = self.memberships.copy()
        handovers = Handovers(self.writing, self.memberships, day, self.walk.renamed())
        ahead.go_to(day, everyone, handovers.watch)
        changed = set()
        for index in indices:
            morning = self._morning(index, day, ahead, handovers.of(index))
            due = changes_due(self._rules(index, day), morning)
            for change in self._unsettled(index, day, due) if due else ():
                self._record(index, day, change)
                changed.add(index.code)
        return changed

    def _unsettled(self, index: Index, day: Day, changes: list[Change]) -> list[Change]:
        """Where someone has recorded or retracted a change for the day, their decision stands."""
        batches = self.journal.batches(kinds.CHANGES, day, day, [index])
        settled = {
            self.journal.roster[place] for each in batches for place in each.columns["security"]
        }
        return [change for change in changes if change.security not in settled]

    def _record(self, index: Index, day: Day, change: Change) -> None:
        row = {"effective_date": to_date(day), **change._asdict()}
        cells = {key: [cell] for key, cell in row.items() if cell is not None and key != "reason"}
        write_rows(self.writing, index, kinds.CHANGES, pd.DataFrame(cells), change.reason)
        self._made.append({"index": index.code, **row})

    def _morning(
        self, index: Index, day: Day, ahead: Memberships, handover: Handover | None
    ) -> Morning:
        members, parents = frozenset(ahead.held(index)), self.plans.parents(index, day)
        eligible = frozenset[str]().union(*map(ahead.held, parents))
        if parents and not members <= eligible:
            eligible = eligible.union(records.outsiders(self.writing, index, day))
        return Morning(
            members=members,
            parents=eligible if parents else None,
            takeovers=self._takeovers(index, day, reviewed=handover is not None),
            attributes=cache(lambda back: self._attributes(index, members, day, back)),
            trading=self._is_trading,
            handover=handover,
        )

    def _takeovers(self, index: Index, day: Day, reviewed: bool) -> dict[str, str]:
        """A rebalance of the same day that no review gave has the last word on who is a member."""
        since = self.journal.calendar(index).on_or_before(day - 1) + 1
        actions = self.journal.facts(kinds.CORPORATE_ACTIONS, since, day)
        mergers = actions.where((actions["type"] == "merger") & (actions["other"] >= 0))
        rebalanced = self.memberships.last_rebalance(index, since, day) is not None
        if not len(mergers) or (rebalanced and not reviewed):
            return {}
        held, roster = self.memberships.held(index), self.journal.roster
        return {
            roster[target]: roster[acquirer]
            for target, acquirer in zip(mergers["security"], mergers["other"], strict=True)
            if roster[target] in held and not np.isnan(self.walk.market.close[acquirer])
        }

    def _attributes(
        self, index: Index, members: frozenset[str], day: Day, back: int
    ) -> pd.DataFrame:
        calendar, then = self.journal.calendar(index), day
        for _ in range(back):
            then = calendar.on_or_before(then - 1)
        wanted = {column for rule in self._rules(index, day) for column in rule.reads}
        places = np.array([self.journal.family.places[name] for name in members], dtype=np.intp)
        return self.walk.described_on(then, places, wanted)

    def _is_trading(self, security: str) -> bool:
        """Not suspended, and with a close as recent as its exchange's last."""
        market, place = self.walk.market, self.journal.family.places[security]
        about = self.walk.described_on(
            self.walk.day, np.arange(market.size), ["exchange", "status"]
        )
        venues = columns.words(about, "exchange")
        latest = market.closed_on[venues == venues[place]].max()
        recent = market.closed_on[place] >= max(latest, market.closed_on.max() - _WEEK)
        return bool(recent) and columns.words(about, "status")[place] != "suspended"
