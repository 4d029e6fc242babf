"""What indices will hold when a review takes effect, as far as its selection date can tell."""

from domain.construction.errors import ReviewError
from domain.construction.universe import Universe
from domain.days import Day, iso
from domain.index import Index
from ledger.commands.review import records
from ledger.commands.review.changes import rows_of
from ledger.commands.review.handovers import names_of
from ledger.commands.review.plans import Plans, is_constructed
from projections.memberships import Holding, Memberships, promised
from projections.reading import Reading
from projections.universe import MarketWalk

_POSTPONED_DAYS = 31


class Prospects:
    """The market and the memberships stand at the selection date."""

    def __init__(
        self, reading: Reading, plans: Plans, walk: MarketWalk, memberships: Memberships
    ) -> None:
        self.reading = reading
        self.plans = plans
        self.walk = walk
        self.memberships = memberships

    def holdings(self, index: Index, day: Day, universe: Universe) -> dict[str, Holding]:
        """What an index holds now, or will by `day` under a rebalance that is already decided."""
        coming = self.memberships.last_rebalance(index, self.walk.day + 1, day)
        if coming is None:
            return self.memberships.held(index)
        names = names_of(self.memberships.journal, coming["security"], self.walk.renamed())
        facts = universe.securities[["close", "shares", "free_float", "foreign_limit"]]
        return promised(coming, facts.reindex(names), index.definition_on(day).weighting)

    def offered(self, parents: list[Index], day: Day, universe: Universe) -> dict[str, Holding]:
        """The members of some parents on a day. One that is in two counts as in the first."""
        offered: dict[str, Holding] = {}
        for parent in reversed(parents):
            offered |= self.memberships.cut(
                parent, day, lambda root: self._staying(root, day, universe)
            )
        return offered

    def need_reviewed(self, parents: list[Index], day: Day) -> None:
        for parent, missing in self.unreviewed(parents, day):
            raise ReviewError(
                f"its parent {parent.code} has no rebalance for {iso(missing)}. Review the "
                "parent first, or give --all to review parents and children together."
            )

    def unreviewed(self, parents: list[Index], day: Day) -> list[tuple[Index, Day]]:
        """The reviews that are due by a day, of the parents or of what they are slices of."""
        roots_of = self.memberships.journal.family.roots_of
        return [
            (root, missing)
            for parent in parents
            for root in roots_of(parent.code)
            for missing in self._unreviewed(root, day)
        ]

    def _unreviewed(self, index: Index, day: Day) -> list[Day]:
        if not self.memberships.has_started(index):
            return [index.base_day]
        coming = [dates.effective for dates in self.plans.between(index, self.walk.day + 1, day)]
        return [
            each
            for each in coming
            if self.memberships.last_rebalance(index, each, each + _POSTPONED_DAYS) is None
            and each not in records.reviewed_days(self.reading, index)
        ]

    def _staying(self, index: Index, day: Day, universe: Universe) -> dict[str, Holding]:
        """Its holdings, less those that a recorded change takes out by the day."""
        first = self.walk.day + 1
        # A review's rebalance does not undo a removal, and any other rebalance does.
        if not is_constructed(index):
            coming = self.memberships.last_rebalance(index, first, day)
            first = first if coming is None else coming.batches[0].day
        leaving: set[str] = set()
        for row in rows_of(self.memberships.journal, [index], first, day, self.walk.renamed()):
            if row.change == "add":
                leaving = (leaving - {row.security}) | {row.replaces}
            elif row.change == "remove":
                leaving.add(row.security)
        held = self.holdings(index, day, universe)
        return {name: each for name, each in held.items() if name not in leaving}
