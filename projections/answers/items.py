"""The single facts, findings and proposed values inside an event, as cells of the audit trail."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from domain import events as happened
from domain.columns import Array, row_count
from domain.days import BEGINNING, to_date
from domain.events.adopting import HistoryAdopted
from domain.kinds import KINDS, LEVELS, Column
from projections.facts import RETRACT, readable

Item = dict[str, Any]
Flagged = happened.FindingsAccepted | happened.WarningsGiven


def recorded_facts(
    event: happened.FactsRecorded, roster: Sequence[str], security: str | None
) -> Iterator[Item]:
    columns = [column for column in KINDS[event.kind].columns if column.name in event.columns]
    place = None if security is None else _place(roster, security)
    for row in _rows_about(event, place):
        yield _fact(columns, event.columns, row, roster)


def proposed_facts(event: happened.FactsProposed, security: str | None) -> Iterator[Item]:
    """A proposal has its identifiers as text, and a date for each row."""
    columns = [
        Column(column.name, "text") if column.holds == "security" else column
        for column in KINDS[event.kind].columns
        if column.name in event.columns
    ]
    for row in _rows_about(event, security):
        day = int(event.columns["day"][row])
        dated = {"date": to_date(day) if day > BEGINNING else None}
        yield _fact(columns, event.columns, row, ()) | dated


def _rows_about(
    event: happened.FactsRecorded | happened.FactsProposed, security: int | str | None
) -> list[int]:
    if security is None:
        return list(range(row_count(event.columns)))
    naming = (column.name for column in KINDS[event.kind].columns if column.holds == "security")
    named = [event.columns[name] == security for name in naming if name in event.columns]
    return list(np.flatnonzero(np.any(named, axis=0)).tolist()) if named else []


def _place(roster: Sequence[str], security: str) -> int:
    try:
        return roster.index(security)
    except ValueError:
        return len(roster)


def _fact(
    columns: Sequence[Column], values: Mapping[str, Array], row: int, roster: Sequence[str]
) -> Item:
    cells = {
        each.name: readable(each, values[each.name][row : row + 1], roster) for each in columns
    }
    security = cells.pop("security", None)
    words = [f"{name}={value}" for name, value in cells.items() if value is not None]
    if RETRACT in values and values[RETRACT][row] == 1:
        words.append("retracted")
    return {"security": security, "detail": ", ".join(words)}


def findings(event: Flagged, code: str | None, security: str | None) -> Iterator[Item]:
    entries: Sequence[dict[str, Any]] = (
        event.findings if isinstance(event, happened.FindingsAccepted) else event.warnings
    )
    for each in entries:
        if code in (None, event.index, *each["indices"]) and security in (None, each["security"]):
            yield {
                "kind": each["check"],
                "date": date.fromisoformat(each["date"]),
                "security": each["security"],
                "detail": each["detail"],
            }


def adopted_levels(event: HistoryAdopted) -> Iterator[Item]:
    cells = (event.columns[name].tolist() for name in ("day", "currency", "variant", "level"))
    for day, currency, variant, level in zip(*cells, strict=True):
        figure = "retracted" if np.isnan(level) else f"level={level}"
        detail = f"variant={variant}, currency={currency}, {figure}"
        yield {"kind": LEVELS.name, "date": to_date(day), "detail": detail}


def proposed_definition(event: happened.CorrectionProposed) -> Iterator[Item]:
    """A row for each key that the proposal would change."""
    for change in event.changes:
        if change.kind == "definition":
            for key, new in (change.new or {}).items():
                old = (change.old or {}).get(key)
                yield {"kind": change.kind, "detail": f"{key}={new} in place of {old}"}
