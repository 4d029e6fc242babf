"""Reviews on a ledger. However many there are, the market and the indices are replayed once."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.construction import review
from domain.construction.errors import ReviewError, some
from domain.construction.review import Outcome, Overrides
from domain.construction.rulebook import Rulebook
from domain.construction.schedule import FULL, Dates
from domain.construction.universe import Memory, Sitting, Universe, investable
from domain.days import Day, iso, to_day
from domain.errors import InputError, LedgerWarning
from domain.index import Index
from domain.kinds import CHANGES
from ledger.construction import records
from ledger.construction.memberships import Memberships, stated_shares
from ledger.construction.plans import Plans
from ledger.progress import progress
from ledger.store.reading import Reading
from ledger.store.writing import Writing
from projections.journal import Journal
from projections.universe import MarketWalk

_RECENT_DAYS = 400
"""Far enough back to find the last rebalance, and any removal that still matters."""


class Due(NamedTuple):
    index: Index
    dates: Dates


class Reviewer:
    def __init__(
        self, reading: Reading, journal: Journal, plans: Plans, due: Sequence[Due]
    ) -> None:
        self.reading, self.plans, self.due = reading, plans, due
        self.memberships = Memberships(reading, journal)
        self.walk = MarketWalk(journal, {each.dates.selection for each in due})

    def outcomes(
        self, overrides: Overrides, writing: Writing | None
    ) -> Iterator[tuple[Due, Outcome]]:
        """In order of selection date, parents first. Each is recorded if there is a `writing`."""
        done = 0
        with progress("Reviewing") as report:
            for (selection, *_), batch in groupby(sorted(self.due, key=self._turn), self._turn):
                together = list(batch)
                self.go_to(selection, together)
                for due in together:
                    outcome = self._decide(due, overrides)
                    if writing:
                        rules = self.plans.rules(due.index, due.dates.effective)
                        records.write_review(
                            writing, due.index, rules, due.dates, outcome, overrides
                        )
                    report((done := done + 1) / len(self.due))
                    yield due, outcome

    def _turn(self, due: Due) -> tuple[Day, Day, int]:
        index, dates = due
        return dates.selection, dates.effective, self.plans.depth(index, dates.effective)

    def go_to(self, selection: Day, together: Sequence[Due]) -> None:
        self.walk.go_to(selection)
        # On its base date an index has nothing to carry forward, and may be about to change.
        indices = [index for index, dates in together if dates.effective > index.base_day]
        for index, dates in together:
            indices += self.plans.parents(index, dates.effective)
        self.memberships.go_to(selection, {index.code: index for index in indices}.values())

    def _decide(self, due: Due, overrides: Overrides) -> Outcome:
        index, dates = due
        rules = self.plans.rules(index, dates.effective)
        weighting = index.definition_on(dates.effective).weighting
        try:
            sitting = self.sitting(due, rules.rulebook)
            waived = rules.construction.optional
            return review.run(rules.rulebook, sitting, weighting, overrides, waived)
        except ReviewError as error:
            raise ReviewError(
                f"{index.code}, review effective {iso(dates.effective)}: {error}"
            ) from None

    def sitting(self, due: Due, rulebook: Rulebook) -> Sitting:
        index, dates = due
        currency = rulebook.draft.currency or index.currency
        universe = self.walk.universe(currency)
        first = dates.effective == index.base_day or not self.memberships.has_started(index)
        parents_on = (
            dates.effective if rulebook.draft.parents_on == "effective" else dates.selection
        )
        parent_shares = self._parent_shares(due, parents_on, universe)
        self._need_fixings(currency, parent_shares, dates.selection)
        earlier = self.memberships.last_rebalance(
            index, dates.selection - _RECENT_DAYS, dates.selection
        )
        memory, last_selection = self._remembered(due)
        return Sitting(
            universe=universe,
            kind=dates.kind,
            selection=dates.selection,
            effective=dates.effective,
            members=frozenset(() if first else self._shares(index, dates.effective - 1, universe)),
            parent_shares=parent_shares,
            first=first,
            last_selection=last_selection,
            last_rebalance=None if first or earlier is None else earlier.batches[0].day,
            removed=self._removed(index, dates.selection),
            memory=memory,
        )

    def _parent_shares(self, due: Due, day: Day, universe: Universe) -> dict[str, float] | None:
        parents = self.plans.parents(due.index, due.dates.effective)
        shares: dict[str, float] = {}
        for parent in reversed(parents):
            self._need_reviewed(parent, day)
            shares |= self._shares(parent, day, universe)
        return shares if parents else None

    def _need_reviewed(self, parent: Index, day: Day) -> None:
        coming = self.plans.between(parent, self.walk.day + 1, day)
        missing = [parent.base_day] * (not self.memberships.has_started(parent))
        missing += [
            dates.effective
            for dates in coming
            if not self.memberships.last_rebalance(parent, dates.effective, dates.effective + 31)
            and dates.effective not in records.reviewed_days(self.reading, parent)
        ]
        if missing:
            raise ReviewError(
                f"its parent {parent.code} has no rebalance for {iso(missing[0])}. Review the "
                "parent first, or give --all to review parents and children together."
            )

    def _shares(self, index: Index, day: Day, universe: Universe) -> dict[str, float]:
        """What an index holds now, or will by `day` under a rebalance that is already decided."""
        coming = self.memberships.last_rebalance(index, self.walk.day + 1, day)
        if coming is None:
            return self.memberships.held(index)
        renamed, roster = self.walk.renamed(), self.memberships.journal.roster
        names = [renamed.get(roster[place], roster[place]) for place in coming["security"]]
        facts = universe.securities[["close", "shares", "free_float", "foreign_limit"]].reindex(
            names
        )
        floating = facts["shares"].to_numpy() * investable(facts)
        weighting = index.definition_on(day).weighting
        shares = stated_shares(
            coming, floating, facts["close"].to_numpy(), weighting == "float-cap"
        )
        shares = np.ones(len(names)) if weighting == "price" else shares
        return dict(zip(names, shares.tolist(), strict=True))

    def _need_fixings(self, currency: str, candidates: dict[str, float] | None, day: Day) -> None:
        lacking = self.walk.unconverted(currency)
        if names := [name for name in lacking if candidates is None or name in candidates]:
            raise ReviewError(
                f"no fixing on or before {iso(day)} converts {lacking[names[0]]} into {currency}, "
                f"which the rules need for {some(names)}. Record an `fx` row for the pair."
            )

    def _remembered(self, due: Due) -> tuple[Memory, Day]:
        """What the last review left, and when the last full one was selected."""
        memory = None
        for earlier in records.reviews_of(self.reading, due.index, last=due.dates.effective - 1):
            memory = memory or records.memory_of(earlier, self.walk.renamed())
            if earlier.kind == FULL:
                return memory, to_day(earlier.selection)
        return memory or Memory(), self.plans.last_full_selection(due.index, due.dates.effective)

    def _removed(self, index: Index, day: Day) -> dict[str, Day]:
        journal = self.memberships.journal
        changes = journal.facts(CHANGES, day - _RECENT_DAYS, day, indices=[index])
        rows = zip(changes["security"], changes.day.tolist(), changes["change"], strict=True)
        return {journal.roster[place]: on for place, on, change in rows if change == "remove"}


def due_on(
    journal: Journal, plans: Plans, index: Index, effective: Day, selection: Day | None
) -> Due:
    dates, scheduled = plans.on(index, effective)
    if selection is not None and selection != dates.selection:
        if not index.base_day <= selection < effective:
            raise InputError(
                f"The selection date, {iso(selection)}, must be from the base date of "
                f"{index.code} to the day before the review takes effect. Give another."
            )
        priced_on = None if dates.priced_on is None else max(dates.priced_on, selection)
        dates = replace(dates, selection=selection, priced_on=priced_on)
    if dates.selection > journal.last_close_day():
        raise ReviewError(_too_early(journal, index, dates))
    if not scheduled:
        warn(
            f"{index.code} has no scheduled review effective {iso(effective)}, so this is a full "
            f"review selected on {iso(dates.selection)}. `schedule` lists the scheduled ones."
        )
    return Due(index, dates)


def due_through(
    reading: Reading, journal: Journal, plans: Plans, index: Index, last: Day
) -> Iterator[Due]:
    """The reviews with no rebalance yet, other than those that publication has passed."""
    done, rebalances = records.reviewed_days(reading, index), Memberships(reading, journal)
    published = journal.family.published_through(index.code)
    found = plans.between(index, index.base_day if published is None else published + 1, last)
    if index.base_day <= last and index.definition_on(index.base_day).construction:
        found.insert(0, plans.on(index, index.base_day)[0])
    for dates in found:
        day = dates.effective
        if day in done or rebalances.last_rebalance(index, day, day) is not None:
            continue
        if dates.selection > journal.last_close_day():
            warn(f"{_too_early(journal, index, dates)} It and any later ones are left out.")
            return
        yield Due(index, dates)


def _too_early(journal: Journal, index: Index, dates: Dates) -> str:
    return (
        f"{index.code}: the review effective {iso(dates.effective)} is selected on "
        f"{iso(dates.selection)}, and no close is recorded that late. Record the closes first."
    )


def table_of(outcomes: Sequence[tuple[Due, pd.DataFrame]], named: bool) -> pd.DataFrame:
    """Members first, largest first. With `named`, each row says which review it is of."""
    parts = [
        candidates.rename_axis("security")
        .reset_index()
        .sort_values(["selected", "weight", "security"], ascending=[False, False, True])
        .assign(index=due.index.code, effective_date=pd.Timestamp(iso(due.dates.effective)))
        for due, candidates in outcomes
    ]
    columns = ["index", "effective_date"] * named + ["security", "selected", "weight", "reason"]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def warn(message: str) -> None:
    warnings.warn(message, LedgerWarning, stacklevel=3)
