"""Postponing a rebalance, ceasing an index, and minutes."""

import pandas as pd

from domain.days import Day, iso, to_date
from domain.errors import InputError, NotFoundError, PublishedError
from domain.events import (
    FactsRecorded,
    IndexCeased,
    MinuteRecorded,
    NoticeIssued,
    RebalancePostponed,
)
from domain.governance import CESSATION
from domain.index import Index
from domain.kinds import REBALANCES
from ledger.commands.announce import refuse_if_published
from ledger.recording.intake import write_rows
from ledger.recording.notices import Expected, Notice, issue
from ledger.store.writing import Writing
from projections.facts import Facts
from projections.journal import Journal
from projections.outlook import due_on


def postpone(writing: Writing, code: str, effective: Day, to: Day, reason: str) -> NoticeIssued:
    """The rebalance keeps its members, its weights and the day that it is priced on."""
    journal, index = writing.journal(code), writing.index(code)
    calendar = journal.calendar(index)
    day, new_day = calendar.on_or_after(effective), calendar.on_or_after(to)
    rebalances = due_on(journal, REBALANCES, index, day)
    _check_postponement(journal, index, rebalances, day, new_day)
    old, new = to_date(rebalances.batches[-1].day), to_date(new_day)
    writing.append([RebalancePostponed(index=index.code, effective=old, to=new, reason=reason)])
    _move(writing, journal, index, rebalances, new_day, reason)
    text = f"The rebalance of {index.code} moves from the open of {iso(day)} to {iso(new_day)}."
    return issue(writing, journal, index.code, Notice("postponement", text, new_day), reason)


def _check_postponement(
    journal: Journal, index: Index, rebalances: Facts, day: Day, new_day: Day
) -> None:
    if not rebalances.batches:
        raise NotFoundError(
            f"{index.code} has no rebalance that takes effect on {iso(day)}. "
            f"`log {index.code} --kind rebalances` lists those that are recorded."
        )
    refuse_if_published(journal, index, day, "postponed")
    if day == index.base_day:
        raise InputError(f"{iso(day)} is the base date of {index.code}. Move that with `amend`.")
    if new_day <= day:
        raise InputError(f"--to must be a calculation day after {iso(day)}. Give a later date.")
    if new_day > index.last_day:
        raise InputError(f"{index.code} ceases after {iso(index.last_day)}. Give an earlier --to.")
    if (following := journal.next_rebalance(index, day + 1)) <= new_day:
        raise InputError(
            f"{index.code} has another rebalance on {iso(following)}, which this one cannot reach "
            "or pass. Give an earlier --to, or first postpone or retract that one."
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
    """Until the last day is published, ceasing again moves it."""
    journal, index = writing.journal(code), writing.index(code)
    _check_cessation(journal, index, day)
    writing.append([IndexCeased(index=index.code, last_day=to_date(day), reason=reason)])
    text = f"{index.code} ceases. Its last calculation day is {iso(day)}."
    notice = Notice("cessation", text, day, Expected.of(CESSATION, journal, index, day))
    return issue(writing, journal, index.code, notice, reason)


def _check_cessation(journal: Journal, index: Index, day: Day) -> None:
    calendar, through = journal.calendar(index), journal.family.published_through(index.code)
    if day == index.last_day or through >= index.last_day:
        raise InputError(
            f"The last day of {index.code} is already {iso(index.last_day)}. It can only be moved "
            "to another day, and only until it is published."
        )
    if day < index.base_day:
        raise InputError(f"{index.code} starts on {iso(index.base_day)}. Give that day or later.")
    if day < through:
        raise PublishedError(
            f"{index.code} is published through {iso(through)}, so it cannot cease on {iso(day)}. "
            f"Give {iso(through)} or later."
        )
    if not calendar.has(day):
        raise InputError(
            f"{iso(day)} is not a calculation day of {index.code}. The nearest are "
            f"{iso(calendar.on_or_before(day))} and {iso(calendar.on_or_after(day))}."
        )


def minute(writing: Writing, code: str, text: str, reason: str | None) -> int:
    writing.append([MinuteRecorded(index=writing.index(code).code, text=text, reason=reason)])
    return writing.position
