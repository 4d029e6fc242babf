"""Announcing a coming rebalance or change."""

from collections.abc import Mapping
from typing import cast

from domain.days import Day, iso, to_date
from domain.errors import NotFoundError
from domain.events import ChangeAnnounced, NoticeIssued
from domain.governance import PERIODS, SINGLE_CHANGE
from domain.index import Index
from domain.kinds import CHANGES, REBALANCES
from domain.slices import refuse_a_slice
from ledger.commands.review.plans import announce_by
from ledger.recording.notices import Expected, Notice, issue
from ledger.recording.repeats import first_sending
from ledger.store.writing import Writing
from projections.journal import Journal
from projections.outlook import Turnover, due_on, turnovers
from projections.tables import events


def announce(writing: Writing, code: str, date: Day, reason: str | None) -> NoticeIssued:
    journal = writing.journal(code, whole_family=True)
    index = writing.index(code)
    refuse_a_slice(index, "announce")
    day = journal.calendar(index).on_or_after(date)
    index.refuse_if_published(day, journal.family.published_through(index.code), "announced")
    changing = [each for each in journal.family.indices.values() if _changes_on(journal, each, day)]
    if index.code not in [each.code for each in changing]:
        raise NotFoundError(
            f"{index.code} has no rebalance or change that takes effect on {iso(day)}. Record it "
            "first, with `record` or `review --apply`."
        )
    with writing.replay(journal, quiet=True) as replay:
        found = turnovers(replay, changing, day)
    is_rebalance = bool(due_on(journal, REBALANCES, index, day).batches)
    subject = "rebalance" if is_rebalance else "change"
    why = reason or f"The {subject} is recorded, and users must prepare for it."
    event = _announced(journal, index, day, found, why)
    if first := first_sending(writing, event, "announcement"):
        return _notice_after(writing, first.position)
    writing.append([event])
    expected = _expected(journal, index, day, found[index.code], is_rebalance)
    others = (*event.starts, *event.resumes, *event.stops)
    notice = Notice(subject, _text(event, is_rebalance), day, expected, others)
    return issue(writing, journal, index.code, notice, why)


def _notice_after(writing: Writing, position: int) -> NoticeIssued:
    """An announcement's notice is the very next event."""
    (recorded,) = writing.of(NoticeIssued, events.c.position == position + 1)
    return cast(NoticeIssued, recorded.event)


def _changes_on(journal: Journal, index: Index, day: Day) -> bool:
    if not (index.base_day <= day <= index.last_day and journal.calendar(index).has(day)):
        return False
    return any(due_on(journal, kind, index, day).batches for kind in (REBALANCES, CHANGES))


def _announced(
    journal: Journal, index: Index, day: Day, found: Mapping[str, Turnover], reason: str
) -> ChangeAnnounced:
    indices = journal.family.indices
    filled = sorted(code for code, each in found.items() if each.after and not each.before)
    emptied = [code for code, each in found.items() if each.before and not each.after]
    eve = journal.calendar(index).on_or_before(day - 1)
    ceasing = [code for code, each in indices.items() if eve <= each.last_day < day]
    return ChangeAnnounced(
        index=index.code,
        effective=to_date(day),
        joins=tuple(found[index.code].joins),
        leaves=tuple(found[index.code].leaves),
        starts=tuple(code for code in filled if indices[code].base_day == day),
        resumes=tuple(code for code in filled if indices[code].base_day < day),
        stops=tuple(sorted(emptied + ceasing)),
        reason=reason,
    )


def _expected(
    journal: Journal, index: Index, day: Day, turnover: Turnover, is_rebalance: bool
) -> Expected:
    if not is_rebalance:
        return Expected.of(SINGLE_CHANGE, journal, index, day)
    if (deadline := announce_by(journal, index, day)) is not None:
        return Expected("the period in its rulebook", deadline)
    periods = PERIODS[index.definition_on(day).convention]
    period = periods.new_weights if turnover.before == turnover.after else periods.new_members
    return Expected.of(period, journal, index, day)


def _text(event: ChangeAnnounced, is_rebalance: bool) -> str:
    lists = {
        "Joining": event.joins,
        "Leaving": event.leaves,
        "Indices that start": event.starts,
        "Indices that resume": event.resumes,
        "Indices that stop": event.stops,
    }
    what = "is rebalanced" if is_rebalance else "changes"
    sentences = [f"{event.index} {what} at the open of {event.effective}."]
    sentences += ["No member joins or leaves."] * (not event.joins and not event.leaves)
    sentences += [f"{label}: {', '.join(names)}." for label, names in lists.items() if names]
    return " ".join(sentences)
