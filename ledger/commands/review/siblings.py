"""The sectors of one parent, which must agree on the sector that each security is in."""

from collections.abc import Iterator, Sequence

from domain.days import Day, to_day
from domain.events import ReviewRecorded
from domain.index import Index
from domain.slices import parents_of
from ledger.commands.review import records
from ledger.commands.review.plans import Plans
from projections.journal import Journal
from projections.reading import Reading


def review_of_sectors(
    reading: Reading,
    plans: Plans,
    journal: Journal,
    rulebook: str,
    parents: Sequence[Index],
    day: Day,
) -> ReviewRecorded | None:
    """The review whose codes the running sectors go by on a day. None if theirs is overdue."""
    if all(parent.base_day >= day for parent in parents):
        return None
    running = list(_running(journal, rulebook, parents, day))
    for review in records.reviews_among(reading, running, last=day) if running else ():
        author = journal.family.index(review.index)
        return None if plans.between(author, to_day(review.effective) + 1, day) else review
    return None


def _running(
    journal: Journal, rulebook: str, parents: Sequence[Index], day: Day
) -> Iterator[Index]:
    codes = {parent.code.casefold() for parent in parents}
    for index in journal.family.indices.values():
        definition = index.definition_on(day)
        is_alike = (definition.construction or {}).get("rulebook") == rulebook
        is_sibling = is_alike and {code.casefold() for code in parents_of(definition)} == codes
        if is_sibling and index.base_day < day <= index.last_day:
            yield index
