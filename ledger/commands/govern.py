"""Postponing a rebalance, ceasing an index, notices in the operator's words, and minutes."""

from collections.abc import Sequence

import pandas as pd

from domain.correcting.notices import after_a_new_last_day
from domain.corrections import correction_id
from domain.days import END, Day, iso, to_date
from domain.errors import PublishedError
from domain.events import (
    FactsRecorded,
    MinuteRecorded,
    NoticeIssued,
)
from domain.governance import CESSATION
from domain.index import Index
from domain.kinds import REBALANCES
from domain.slices import refuse_a_slice
from ledger.commands.correct.overtaken import waiting
from ledger.recording.intake import write_rows
from ledger.recording.notices import Expected, Notice, issue
from ledger.recording.repeats import first_sending
from ledger.store.writing import Writing
from projections.facts import Batch, Facts
from projections.journal import Journal
from projections.outlook import due_on, eve_of


def postpone(writing: Writing, code: str, effective: Day, to: Day, reason: str) -> NoticeIssued:
    """The rebalance keeps its members, its weights and the day that it is priced on."""
    journal = writing.journal(code)
    index = writing.index(code)
    refuse_a_slice(index, "postpone")
    calendar = journal.calendar(index)
    day = calendar.on_or_after(effective)
    new_day = calendar.on_or_after(to)
    rebalances = due_on(journal, REBALANCES, index, day)
    if not rebalances.batches:
        _refuse_if_withdrawn_too_late(journal, index, day)
    later = journal.facts(REBALANCES, day + 1, END, indices=[index]).batches
    postponed = index.postpone(
        day,
        new_day,
        dated=rebalances.batches[-1].day if rebalances.batches else None,
        following=calendar.on_or_after(later[0].day) if later else END,
        published=journal.family.published_through(index.code),
        reason=reason,
    )
    on_the_new_day = journal.batches(REBALANCES, new_day, new_day, [index])[-1:]
    _refuse_if_corrected([*rebalances.batches, *on_the_new_day], day, new_day)
    writing.append(postponed)
    _move(writing, journal, index, rebalances, new_day, reason)
    text = f"The rebalance of {index.code} moves from the open of {iso(day)} to {iso(new_day)}."
    return issue(writing, journal, index.code, Notice("postponement", text, new_day), reason)


def _refuse_if_withdrawn_too_late(journal: Journal, index: Index, day: Day) -> None:
    """The index keeps a rebalance until the correction that withdraws it takes effect."""
    batches = journal.batches(REBALANCES, eve_of(journal, index, day) + 1, day, [index])
    labels = [batch.part for batch in batches if batch.part]
    if labels and journal.next_rebalance(index, day) == day:
        id = correction_id(labels[-1])
        raise PublishedError(
            f"The rebalance of {iso(day)} was withdrawn by {id}, which has yet to take effect, so "
            f"it cannot be postponed. To change when the holdings move, give --revisit {id} to "
            "`correct`."
        )


def _refuse_if_corrected(rebalances: Sequence[Batch], day: Day, new_day: Day) -> None:
    for batch in rebalances:
        if batch.part:
            raise PublishedError(
                f"The rebalance of {iso(batch.day)} was corrected by {correction_id(batch.part)}, "
                f"so only `correct` can change that date. Retract {iso(day)} and give its members "
                f"on {iso(new_day)} in one command."
            )


def _move(
    writing: Writing, journal: Journal, index: Index, rebalances: Facts, day: Day, reason: str
) -> None:
    """Withdraw every rebalance that falls on the old day, and record the one that would win."""
    rows = rebalances.frame(journal.roster).iloc[rebalances.starts[-2] :]
    rows = rows.drop(columns="position").dropna(axis="columns", how="all")
    old_dates = [to_date(batch.day) for batch in rebalances.batches]
    withdrawn = {"effective_date": old_dates, "security": journal.roster[0], "retract": True}
    write_rows(writing, index, REBALANCES, pd.DataFrame(withdrawn), reason)
    if len(rows):
        write_rows(writing, index, REBALANCES, rows.assign(effective_date=to_date(day)), reason)
    else:
        # A review may select nobody, which no table can say.
        about = {"index": index.code, "kind": REBALANCES.name, "reason": reason}
        writing.append([FactsRecorded.model_validate({**about, "date": to_date(day)})])


def cease(writing: Writing, code: str, day: Day, reason: str) -> NoticeIssued:
    journal = writing.journal(code)
    index = writing.index(code)
    published = journal.family.published_through(index.code)
    writing.append(index.cease(day, journal.calendar(index), published, reason))
    moved = f", and no longer {iso(index.last_day)}" if index.last_day < END else ""
    text = f"{index.code} ceases. Its last calculation day is {iso(day)}{moved}."
    parts = waiting(writing, journal.family.source).parts
    text = " ".join([text, *after_a_new_last_day(parts, index.code, index.last_day, day)])
    notice = Notice("cessation", text, day, Expected.of(CESSATION, journal, index, day))
    return issue(writing, journal, index.code, notice, reason)


def withdraw_cessation(writing: Writing, code: str, reason: str) -> NoticeIssued:
    journal = writing.journal(code)
    index = writing.index(code)
    writing.append(index.withdraw_cessation(reason))
    following = journal.calendar(index).after(index.last_day)
    text = (
        f"{index.code} does not cease on {iso(index.last_day)} after all. It goes on as before, "
        f"with a level for every calculation day from {iso(following)}."
    )
    parts = waiting(writing, journal.family.source).parts
    text = " ".join([text, *after_a_new_last_day(parts, index.code, index.last_day, END)])
    notice = Notice("cessation", text, following)
    return issue(writing, journal, index.code, notice, reason)


def notice(writing: Writing, code: str, text: str, reason: str | None) -> NoticeIssued:
    code = writing.index(code).code
    event = NoticeIssued(index=code, subject="notice", indices=(code,), text=text, reason=reason)
    if not first_sending(writing, event, "notice"):
        writing.append([event])
    return event


def minute(writing: Writing, code: str, text: str, reason: str | None, may_be_resent: bool) -> int:
    """Two complaints may have the same words, so otherwise each minute is a record of its own."""
    event = MinuteRecorded(index=writing.index(code).code, text=text, reason=reason)
    if may_be_resent and (first := first_sending(writing, event, "minute")):
        return first.position
    writing.append([event])
    return writing.position
