"""Telling users of a coming change, and recording when they were told late."""

from collections.abc import Sequence
from typing import NamedTuple

from domain.days import NEVER, Day, iso, to_date, to_day
from domain.events import NoticeIssued
from domain.governance import PERIODS, NoticePeriod
from domain.index import Index
from domain.warning import Remark, warn
from ledger import clock
from ledger.store.writing import Writing
from projections.answers.versions import versions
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
    """Give users notice of the last amendment, unless it leaves their methodology as it was."""
    journal = writing.journal(code)
    index = writing.index(code)
    version = versions(writing, index)[-1]
    if not version.is_new:
        moved = f"The rules of {index.code} are the same at their new path, so there is no notice."
        warn(Remark(moved))
        return
    effective = max(effective, index.base_day)
    changes = ", ".join([*version.keys, *version.rules_in_words()])
    if effective > index.last_day:
        text = f"{index.code} ceases before a new methodology would apply."
        notice = Notice("amendment", f"{text} It would change {changes}.", None)
    else:
        # The period is that of the methodology that users have now.
        earlier = index.model_copy(update={"amendments": index.amendments[:-1]})
        period = PERIODS[earlier.definition_on(effective - 1).convention].amendment
        expected = Expected.of(period, journal, index, effective)
        text = f"{index.code} has a new methodology from {iso(effective)}. It changes {changes}."
        notice = Notice("amendment", text, effective, expected)
    issue(writing, journal, index.code, notice, reason)
