"""Reviews on a ledger. However many there are, the market and the indices are replayed once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from domain.construction import review
from domain.construction.errors import ReviewError, some
from domain.construction.review import Outcome, Overrides
from domain.construction.rulebook import Rulebook
from domain.construction.schedule import FULL, Dates
from domain.construction.universe import Memory, Sitting, Universe
from domain.days import Day, iso, to_day
from domain.index import Index
from domain.kinds import CHANGES
from ledger.commands.review import records
from ledger.commands.review.handovers import interim
from ledger.commands.review.maintaining import Maintainer
from ledger.commands.review.plans import Plans
from ledger.store.writing import Writing
from projections.journal import Journal
from projections.memberships import Holding, Memberships, promised
from projections.reading import Reading
from projections.universe import MarketWalk

_RECENT_DAYS = 400
"""Far enough back to find the last rebalance, and any removal that still matters."""


@dataclass(frozen=True)
class Due:
    index: Index
    dates: Dates


class Reviewer:
    def __init__(self, reading: Reading, journal: Journal, plans: Plans) -> None:
        self.reading, self.plans = reading, plans
        self.memberships, self.walk = Memberships(reading, journal), MarketWalk(journal)

    def outcomes(
        self, due: Sequence[Due], overrides: Overrides, maintainer: Maintainer | None = None
    ) -> Iterator[tuple[Due, Outcome]]:
        """In order of selection date, parents first. A command that writes records each."""
        for (selection, *_), batch in groupby(sorted(due, key=self._turn), self._turn):
            together = list(batch)
            if maintainer:
                maintainer.through(selection)
            self._go_to(selection, together)
            for each in together:
                yield each, self._decide(each, overrides)

    def would_undo(self, due: Due, outcome: Outcome) -> bool:
        """Whether the recorded facts already call for changes on the day of the rebalance."""
        dates, selected = due.dates, outcome.rebalance
        since = interim(self.memberships.journal, due.index, dates.selection, dates.effective, {})
        spun_off = () if "weight" in selected else since.spun_off.values()
        return bool(since.added) or bool(selected.index.isin([*since.removed, *spun_off]).any())

    def _turn(self, due: Due) -> tuple[Day, Day, int]:
        index, dates = due.index, due.dates
        return dates.selection, dates.effective, self.plans.depth(index, dates.effective)

    def _go_to(self, selection: Day, together: Sequence[Due]) -> None:
        self.walk.go_to(selection)
        # On its base date an index has nothing to carry forward, and may be about to change.
        indices = [due.index for due in together if due.dates.effective > due.index.base_day]
        for due in together:
            indices += self.plans.parents(due.index, due.dates.effective)
        self.memberships.go_to(selection, indices)

    def _decide(self, due: Due, overrides: Overrides) -> Outcome:
        index, dates = due.index, due.dates
        rules = self.plans.rules(index, dates.effective)
        weighting = index.definition_on(dates.effective).weighting
        try:
            sitting = self._sitting(due, rules.rulebook)
            waived = rules.construction.optional
            outcome = review.run(rules.rulebook, sitting, weighting, overrides, waived)
        except ReviewError as error:
            raise ReviewError(
                f"{index.code}, review effective {iso(dates.effective)}: {error}"
            ) from None
        if isinstance(self.reading, Writing):
            records.write_review(self.reading, index, rules, dates, outcome, overrides)
        return outcome

    def _sitting(self, due: Due, rulebook: Rulebook) -> Sitting:
        index, dates = due.index, due.dates
        currency = rulebook.draft.currency or index.currency
        universe = self.walk.universe(currency)
        first = dates.effective == index.base_day or not self.memberships.has_started(index)
        parents = self.plans.parents(index, dates.effective)
        offered = self._offered(parents, rulebook.parents_day(dates), universe)
        parent_shares = {name: each.shares for name, each in offered.items()} if parents else None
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
            members=frozenset(
                () if first else self._holdings(index, dates.effective - 1, universe)
            ),
            parent_shares=parent_shares,
            parent_floats={name: each.assumed_float for name, each in offered.items()},
            first=first,
            last_selection=last_selection,
            last_rebalance=None if first or earlier is None else earlier.batches[0].day,
            removed=self._removed(index, dates.selection),
            memory=memory,
        )

    def _offered(self, parents: list[Index], day: Day, universe: Universe) -> dict[str, Holding]:
        """A security that is in two parents counts as it does in the first."""
        offered: dict[str, Holding] = {}
        for parent in reversed(parents):
            self._need_reviewed(parent, day)
            offered |= self._holdings(parent, day, universe)
        return offered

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

    def _holdings(self, index: Index, day: Day, universe: Universe) -> dict[str, Holding]:
        """What an index holds now, or will by `day` under a rebalance that is already decided."""
        coming = self.memberships.last_rebalance(index, self.walk.day + 1, day)
        if coming is None:
            return self.memberships.held(index)
        renamed, roster = self.walk.renamed(), self.memberships.journal.roster
        names = [renamed.get(roster[place], roster[place]) for place in coming["security"]]
        facts = universe.securities[["close", "shares", "free_float", "foreign_limit"]]
        return promised(coming, facts.reindex(names), index.definition_on(day).weighting)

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

    def _removed(self, index: Index, day: Day) -> dict[str, list[Day]]:
        journal = self.memberships.journal
        changes = journal.facts(CHANGES, day - _RECENT_DAYS, day, indices=[index])
        rows = zip(changes["security"], changes.day.tolist(), changes["change"], strict=True)
        removed: dict[str, list[Day]] = {}
        for place, on, change in rows:
            if change == "remove":
                removed.setdefault(journal.roster[place], []).append(on)
        return removed
