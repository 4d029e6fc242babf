"""The warnings that `record` gives of the facts that it has just taken, with no replay."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np
from sqlalchemy import select

from domain.days import BEGINNING, Day, quarter_end
from domain.index import NOTHING, Index
from domain.kinds import CHANGES, CORPORATE_ACTIONS, DIVIDENDS, PRICES, REBALANCES
from ledger.commands.check import telling
from ledger.commands.check.exchanges import exchanges_of
from ledger.store.writing import Writing
from projections.checks import reach
from projections.checks.findings import Finding, Findings
from projections.checks.reach.evidence import REPEAT_DAYS, Doubt, Evidence
from projections.filings import look_up
from projections.journal import Journal
from projections.tables import events

_e = events.c


def warn_of_new_facts(writing: Writing, code: str) -> None:
    journal = writing.journal(code)
    (index,) = journal.family.indices.values()
    members = cache(lambda: _ListedMembers(journal, index))
    warnings = Findings()
    for doubt in _doubts(journal, index, after=writing.head.position):
        if members().are_concerned(doubt):
            security = None if doubt.security is None else journal.roster[doubt.security]
            warnings.add(Finding(doubt.day, security, doubt.check, doubt.detail), [index.code])
    telling.warn_of_some(warnings, f"check {index.code}")


def _doubts(journal: Journal, index: Index, after: int) -> Iterator[Doubt]:
    """Find the doubts that the facts after a position raise, a calendar quarter at a time."""
    query = select(_e.kind, _e.day).where(_e.position > after)
    days: dict[str, set[Day]] = defaultdict(set)
    for kind, day in look_up(journal.connection, query):
        if kind in reach.KINDS:
            days[kind].add(day)
    if not days:
        return
    calendar = journal.calendar(index)
    first = max(index.base_day, min(map(min, days.values())))
    last = max(map(max, days.values()))
    if days.keys() & {DIVIDENDS.name, CORPORATE_ACTIONS.name}:
        # A new event may be the earlier of two, and a doubt bears the date of the later.
        last = calendar.after(last, REPEAT_DAYS + 1)
    while first <= min(last, index.last_day):
        end = min(last, quarter_end(first))
        evidence = Evidence(journal, calendar, NOTHING, first, end, days.get(PRICES.name, ()))
        yield from (doubt for doubt in reach.doubts(evidence, days) if doubt.position > after)
        first = end + 1


class _ListedMembers:
    """Without a replay, the members are those that the rebalances and changes list."""

    def __init__(self, journal: Journal, index: Index) -> None:
        self._index = index
        self._exchanges = exchanges_of(journal)
        self._rebalances = journal.facts(REBALANCES, indices=[index])
        self._changes = journal.facts(CHANGES, indices=[index])

    def are_concerned(self, doubt: Doubt) -> bool:
        if doubt.about is None:
            return True
        # A leaver was a member the day before.
        members = self._on(doubt.day - 1 if doubt.check == "leaver" else doubt.day)
        about = np.asarray(doubt.about)
        if doubt.check == "calendar" and members.intersection(about.tolist()):
            calendar = self._index.definition_on(doubt.day).calendar
            about = self._exchanges.not_trading_elsewhere(about, doubt.day, calendar)
        named = {doubt.security, *about.tolist()}
        return len(members & named) > doubt.share * len(members)

    def _on(self, day: Day) -> set[int]:
        rebalances = self._rebalances
        since = rebalances.batch_days[rebalances.batch_days <= day].max(initial=BEGINNING)
        members = set(rebalances["security"][rebalances.day == since].tolist())
        changes = self._changes.where((self._changes.day >= since) & (self._changes.day <= day))
        columns = (changes[name].tolist() for name in ("security", "change", "replaces"))
        for security, change, replaces in zip(*columns, strict=True):
            members.discard(replaces)
            if change == "remove":
                members.discard(security)
            else:
                members.add(security)
        return members
