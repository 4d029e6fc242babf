"""Which events are news in a day's files.

Positions decide, and not the clock, so that what is recorded just after one day's files were sent
is sure to be in the next day's.
"""

from collections.abc import Sequence
from typing import NamedTuple

from domain.days import Day
from domain.index import Index
from projections.delivery.members import main_lane
from projections.journal import Journal
from projections.publications import told


class Evening(NamedTuple):
    """The positions between which an event is news in one index's files of one day."""

    after: int
    """Where the previous calculation day was first published."""
    before: int
    """Where the next one was, or else a position past the last."""

    def has(self, position: int) -> bool:
        return self.after < position < self.before


def evenings_of(journal: Journal, indices: Sequence[Index], day: Day) -> dict[str, Evening]:
    eves = {}
    morrows = {}
    for index in indices:
        calendar = journal.calendar(index)
        # The files of an unpublished day go on from the last published one.
        last_published = max(journal.family.published_through(index.code), index.base_day)
        eve = calendar.on_or_before(min(day - 1, last_published))
        eves[index.code] = max(eve, index.base_day)
        morrows[index.code] = calendar.after(day)
    lanes = [main_lane(index) for index in indices]
    published_at = {}
    for each in {*eves.values(), *morrows.values()}:
        first = told(journal, lanes, each, each, original=True)
        for place, position in zip(first["lane"].tolist(), first["position"].tolist(), strict=True):
            published_at[lanes[place].code, each] = position
    never = journal.position + 1
    return {
        code: Evening(
            published_at.get((code, eves[code]), never),
            published_at.get((code, morrows[code]), never),
        )
        for code in eves
    }
