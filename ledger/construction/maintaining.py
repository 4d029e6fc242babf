"""Recording the member changes that a rulebook calls for between reviews."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property

import numpy as np
import pandas as pd

from domain import kinds
from domain.construction import columns
from domain.construction.maintenance import Change, Morning, Remove, Rule, changes_due
from domain.days import END, Day, to_date
from domain.index import Index
from ledger.construction import records
from ledger.construction.memberships import Memberships
from ledger.construction.plans import Plans
from ledger.store.writing import Writing
from projections.facts import Facts
from projections.journal import Journal
from projections.universe import MarketWalk

COLUMNS = ("index", "effective_date", "security", "change", "replaces", "price", "reason")

_STALE_DAYS = 7


def maintain(
    writing: Writing, journal: Journal, indices: Sequence[Index], through: Day | None
) -> pd.DataFrame:
    """Parents go first, since their children follow them."""
    plans, rows = Plans(journal), []
    depths = {index.code: plans.depth(index, END) for index in indices}
    for depth in sorted(set(depths.values())):
        generation = [index for index in indices if depths[index.code] == depth]
        rows += _Round(writing, journal, plans, generation).run(through)
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.astype({"effective_date": "datetime64[s]", "price": float})


class _Round:
    """One pass through time for some indices, stopping only where something may be due."""

    def __init__(
        self, writing: Writing, journal: Journal, plans: Plans, indices: Sequence[Index]
    ) -> None:
        self.writing, self.plans = writing, plans
        self.memberships = Memberships(writing, journal)
        self.journal = self.memberships.journal
        self.indices = [index for index in indices if self.memberships.has_started(index)]

    def run(self, through: Day | None) -> Iterator[tuple[object, ...]]:
        by_day: dict[Day, list[Index]] = {}
        for index in self.indices:
            for day in self._eventful(index, through):
                by_day.setdefault(day, []).append(index)
        self.walk = MarketWalk(self.journal, [day - 1 for day in by_day])
        for day in sorted(by_day):
            yield from self._attend(day, by_day[day])

    def _rules(self, index: Index, day: Day) -> tuple[Rule, ...]:
        constructed = index.definition_on(day).construction
        return self.plans.rules(index, day).rulebook.maintenance if constructed else ()

    def _eventful(self, index: Index, through: Day | None) -> list[Day]:
        """The first unpublished day, and each later one on which a fact may set off a rule."""
        calendar = self.journal.calendar(index)
        last = min(through or calendar.after(self.journal.last_close_day()), index.last_day)
        first = calendar.after(self.journal.family.published_through(index.code) or index.base_day)
        versions = [max(each.effective, first) for each in index.methodologies()]
        rules = [rule for day in versions for rule in self._rules(index, day)]
        if not rules:
            return []
        parents = [parent for day in versions for parent in self.plans.parents(index, day)]
        days = set(versions)
        for kind in (kinds.CORPORATE_ACTIONS, kinds.REBALANCES, kinds.CHANGES):
            batches = self.journal.batches(kind, first - 7, last, [index, *parents])
            days.update(batch.day for batch in batches)
        for rule in (rule for rule in rules if isinstance(rule, Remove)):
            changed = map(calendar.on_or_after, self._described(rule.reads))
            days.update(calendar.after(day, rule.after_days) for day in changed)
        due = {calendar.on_or_after(day) for day in days}
        return sorted(day for day in due if first <= day <= last)

    @cached_property
    def _securities(self) -> Facts:
        return self.journal.facts(kinds.SECURITIES, self.journal.first_close_day)

    def _described(self, attributes: tuple[str, ...]) -> list[Day]:
        about = pd.Index(self._securities["attribute"]).isin(attributes)
        return list(np.unique(self._securities.day[about]).tolist())

    def _attend(self, day: Day, indices: list[Index]) -> Iterator[tuple[object, ...]]:
        """Look at the day as it would go, and record what is due before going through it."""
        everyone = indices + [
            parent for each in indices for parent in self.plans.parents(each, day)
        ]
        self.memberships.go_to(day - 1, everyone)
        self.walk.go_to(day - 1)
        ahead = self.memberships.copy()
        ahead.go_to(day, everyone)
        for index in indices:
            changes = changes_due(self._rules(index, day), self._morning(index, day, ahead))
            for change in self._unsettled(index, day, changes):
                row = {"effective_date": to_date(day), **change._asdict()}
                cells = {key: [value] for key, value in row.items() if value is not None}
                rows = pd.DataFrame(cells).drop(columns="reason")
                records.write_rows(self.writing, index, kinds.CHANGES, rows, change.reason)
                yield index.code, *(row[name] for name in COLUMNS[1:])

    def _unsettled(self, index: Index, day: Day, changes: list[Change]) -> list[Change]:
        """A change that someone has recorded for the day, or retracted, is theirs to decide."""
        batches = self.memberships.journal.batches(kinds.CHANGES, day, day, [index])
        settled = {
            self.journal.roster[place] for each in batches for place in each.columns["security"]
        }
        return [change for change in changes if change.security not in settled]

    def _morning(self, index: Index, day: Day, ahead: Memberships) -> Morning:
        parents = self.plans.parents(index, day)
        members = frozenset(ahead.held(index))
        outsiders = frozenset(records.outsiders(self.writing, index, day) if parents else ())
        return Morning(
            members=members,
            parents=outsiders.union(*map(ahead.held, parents)) if parents else None,
            takeovers=self._takeovers(index, day),
            attributes=cache(lambda back: self._attributes(index, members, day, back)),
            trading=self._is_trading,
        )

    def _takeovers(self, index: Index, day: Day) -> dict[str, str]:
        """A rebalance of the same day has the last word on who is a member."""
        since = self.journal.calendar(index).on_or_before(day - 1) + 1
        if self.memberships.last_rebalance(index, since, day) is not None:
            return {}
        actions = self.journal.facts(kinds.CORPORATE_ACTIONS, since, day)
        held, roster = self.memberships.held(index), self.journal.roster
        return {
            roster[target]: roster[other]
            for type_, target, other in zip(
                *map(actions.__getitem__, ("type", "security", "other")), strict=True
            )
            if type_ == "merger"
            and other >= 0
            and roster[target] in held
            and not np.isnan(self.walk.market.close[other])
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
        recent = market.closed_on[place] >= max(latest, market.closed_on.max() - _STALE_DAYS)
        return bool(recent) and columns.words(about, "status")[place] != "suspended"
