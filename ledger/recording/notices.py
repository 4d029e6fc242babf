"""Telling users of a coming change, and recording when they were told late."""

from collections.abc import Sequence
from typing import NamedTuple

from domain.days import BEGINNING, NEVER, Day, iso, to_date, to_day
from domain.definition import changed_keys
from domain.events import NoticeIssued
from domain.governance import PERIODS, NoticePeriod
from domain.index import Index
from domain.warning import warn
from ledger import clock
from ledger.store.writing import Writing
from projections.journal import Journal


class Expected(NamedTuple):
    words: str
    by: Day

    @classmethod
    def of(cls, period: NoticePeriod, journal: Journal, index: Index, effective: Day) -> "Expected":
        return cls(period.words, period.deadline(effective, journal.calendar(index)))


class Notice(NamedTuple):
    subject: str
    text: str
    effective: Day | None
    expected: Expected | None = None
    others: Sequence[str] = ()
    """The other indices that it concerns."""


def issue(
    writing: Writing, journal: Journal, code: str, notice: Notice, reason: str
) -> NoticeIssued:
    """An index that has never been published has no users, so no notice is short for it."""
    expected = notice.expected
    has_users = journal.family.published_through(code) > NEVER
    short = has_users and expected is not None and to_day(clock.today()) > expected.by
    if expected and short:
        warn(
            f"The users of {code} expect notice of {expected.words}, so by {iso(expected.by)}. "
            "This notice is recorded as short."
        )
    event = NoticeIssued(
        index=code,
        subject=notice.subject,
        indices=tuple(dict.fromkeys([code, *notice.others])),
        text=notice.text,
        effective=None if notice.effective is None else to_date(notice.effective),
        short=short,
        reason=reason,
    )
    writing.append([event])
    return event


def tell_of_amendment(writing: Writing, code: str, effective: Day, reason: str) -> None:
    """The period is that of the methodology that users have now."""
    journal = writing.journal(code)
    (index,) = journal.family.indices.values()
    effective = max(effective, index.base_day)
    earlier = index.model_copy(update={"amendments": index.amendments[:-1]})
    old, new = earlier.definition_on(effective), index.definition_on(effective)
    period = PERIODS[earlier.definition_on(max(effective - 1, BEGINNING)).convention].amendment
    changed = list(changed_keys(old.model_dump(), new.model_dump()))
    if new.construction:
        from ledger.rulebooks.recorded import last_adopted

        changed += last_adopted(journal, index, effective)
    keys = ", ".join(changed)
    if effective > index.last_day:
        text = f"{index.code} ceases before a new methodology would apply. It would change {keys}."
        notice = Notice("amendment", text, None)
    else:
        text = f"{index.code} has a new methodology from {iso(effective)}. It changes {keys}."
        notice = Notice(
            "amendment", text, effective, Expected.of(period, journal, index, effective)
        )
    issue(writing, journal, index.code, notice, reason)
