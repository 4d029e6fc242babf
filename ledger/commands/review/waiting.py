"""A review may be selected before a parent's review that gives it its candidates. It then waits."""

from collections.abc import Callable

from domain.construction.schedule import Dates
from domain.days import NEVER, Day
from domain.index import Index
from ledger.commands.review.lineage import roots
from ledger.commands.review.plans import Plans


class Waits:
    """`is_pending` says whether an index's review with some effective date is still to be held."""

    def __init__(self, plans: Plans, is_pending: Callable[[Index, Day], bool]) -> None:
        self._plans = plans
        self._is_pending = is_pending
        self._last_held: dict[tuple[str, Day, Day], Day] = {}
        """Thousands of indices may wait for the same reviews of one parent."""

    def held_on(self, index: Index, dates: Dates) -> Day:
        """The first evening on which a review can be held. It still reads its selection date."""
        last = self._plans.rules(index, dates.effective).rulebook.parents_day(dates)
        parents = roots(self._plans, index, dates.effective)
        awaited = (self._last_held_on(parent, dates.selection + 1, last) for parent in parents)
        return max((dates.selection, *awaited))

    def _last_held_on(self, parent: Index, first: Day, last: Day) -> Day:
        key = (parent.code, first, last)
        if key not in self._last_held:
            scheduled = self._plans.between(parent, first, last)
            pending = (dates for dates in scheduled if self._is_pending(parent, dates.effective))
            days = (self.held_on(parent, dates) for dates in pending)
            self._last_held[key] = max(days, default=NEVER)
        return self._last_held[key]
