"""Recorded member changes: reading them, telling who made them, and adding to them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import isnan
from typing import NamedTuple

import pandas as pd

from domain.construction.maintenance import NO_LONGER_DUE, is_derived
from domain.construction.morning import DueChange
from domain.days import Day, to_date
from domain.index import Index
from domain.kinds import CHANGES
from ledger.commands.review.handovers import names_of
from ledger.recording.intake import write_rows
from ledger.store.writing import Writing
from projections.facts import Facts
from projections.journal import Journal
from projections.reading import Reading
from projections.tables import events


class Row(NamedTuple):
    day: Day
    security: str
    change: str
    replaces: str
    price: float
    stream: int
    """The place of its index among those that were asked for."""
    position: int


def rows_of(
    journal: Journal,
    indices: Sequence[Index],
    first: Day,
    last: Day,
    renamed: Mapping[str, str] | None = None,
) -> list[Row]:
    """The changes in force between two dates, oldest first."""
    return _rows(journal, journal.facts(CHANGES, first, last, indices=indices), renamed or {})


def _rows(journal: Journal, facts: Facts, renamed: Mapping[str, str]) -> list[Row]:
    cells = zip(
        facts.day.tolist(),
        names_of(journal, facts["security"], renamed),
        facts["change"],
        names_of(journal, facts["replaces"], renamed),
        facts["price"].tolist(),
        facts.stream.tolist(),
        facts.position.tolist(),
        strict=True,
    )
    return [Row(*row) for row in cells]


def reasons_of(reading: Reading, rows: Sequence[Row]) -> dict[int, str | None]:
    """By the position of each row's event."""
    positions = {row.position for row in rows}
    found = reading.events(events.c.position.in_(positions)) if positions else ()
    return {recorded.position: recorded.event.reason for recorded in found}


def by_people(reading: Reading, rows: Sequence[Row]) -> list[Row]:
    """Those that do more than follow a parent or carry a change over a rebalance."""
    reasons = reasons_of(reading, rows)
    return [row for row in rows if not is_derived(reasons[row.position])]


def unsettled(
    reading: Reading, journal: Journal, index: Index, day: Day, due: Sequence[DueChange]
) -> list[DueChange]:
    """What must be recorded, given the rows that the day has already.

    A person's row, or retraction, stands. One that only followed a parent is brought up to date.
    """
    facts = Facts.resolve(CHANGES, journal.batches(CHANGES, day, day, [index]), retractions=True)
    rows = _rows(journal, facts, {})
    decided = {row.security for row in by_people(reading, rows)}
    recorded = {
        row.security: row for row, gone in zip(rows, facts.retracted, strict=True) if not gone
    }
    wanted = (
        _in_place_of(recorded[change.security], change) if change.security in recorded else change
        for change in due
        if change.security not in decided
    )
    return [change for change in wanted if change]


def _in_place_of(row: Row, change: DueChange) -> DueChange | None:
    """A security has one row for a day, which must do the work of both."""
    match row.change, change.change:
        case ("add", "remove") | ("remove", "add"):
            return DueChange(change.security, "retract", NO_LONGER_DUE)
        case "add", "set":
            return change._replace(change="add")
        case "remove", "remove":
            price = None if isnan(row.price) else row.price
            return None if price == change.price else change
    return change


def write_changes(writing: Writing, index: Index, day: Day, changes: Sequence[DueChange]) -> None:
    """Those with one reason go in one event."""
    by_reason = defaultdict(list)
    for change in changes:
        cells = {key: cell for key, cell in change._asdict().items() if cell is not None}
        if change.change == "retract":
            cells = {"security": change.security, "retract": True, "reason": change.reason}
        by_reason[cells.pop("reason")].append({"effective_date": to_date(day), **cells})
    for reason, rows in by_reason.items():
        write_rows(writing, index, CHANGES, pd.DataFrame(rows), reason)
