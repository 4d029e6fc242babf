"""The audit trail: events, or the single facts in them, as rows to read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, func, or_

from domain import events as happened
from domain.columns import Array, row_count
from domain.corrections import correction_id, strongest
from domain.days import BEGINNING, END, Day, to_date
from domain.decisions import impacts_of, indices_of, outcomes_of
from domain.errors import InputError
from domain.events import TOPICS, Event, FactsRecorded, Recorded, stream_id
from domain.events.signing import LedgerEvent
from domain.kinds import KINDS
from domain.warning import warn
from projections.answers.signers import ledger_summary, with_signers
from projections.chain import stamp_text
from projections.facts import RETRACT, readable
from projections.journal import is_shared
from projections.reading import Reading
from projections.tables import events

COLUMNS = (
    *("position", "recorded_at", "actor", "index", "event", "kind", "date", "security", "detail"),
    *("correction", "reason", "file", "sha256", "login"),
)
_e = events.c
_Flagged = happened.FindingsAccepted | happened.WarningsGiven


@dataclass(frozen=True)
class Filter:
    code: str | None = None
    security: str | None = None
    kind: str | None = None
    actor: str | None = None
    first: Day = BEGINNING
    last: Day = END
    since: str | int | None = None
    """A stamp or a position."""
    facts: bool = False
    until: int | None = None
    """The last position to list."""


def trail(reading: Reading, wanted: Filter) -> pd.DataFrame:
    @cache
    def roster(code: str) -> Sequence[str]:
        return reading.index(reading.index(code).source).roster

    rows = []
    is_itemised = wanted.facts or wanted.security
    code = reading.index(wanted.code).code if wanted.code else None
    for recorded in reading.events(*_criteria(reading, wanted)):
        event = recorded.event
        if code and not _concerns(event, code):
            continue
        if isinstance(event, FactsRecorded) and is_itemised:
            about = _about(recorded, code)
            rows += [about | fact for fact in _facts(event, roster(event.index), wanted.security)]
        elif isinstance(event, _Flagged) and is_itemised:
            rows += [
                _about(recorded, code) | each for each in _findings(event, code, wanted.security)
            ]
        elif not wanted.security or _mentions(event, wanted.security):
            rows.append(_about(recorded, code))
    if wanted.security and not rows:
        sources = [code] if code else reading.sources()
        _warn_if_unknown(wanted.security, {name for each in sources for name in roster(each)})
    frame = pd.DataFrame(rows, columns=COLUMNS)
    return with_signers(reading, frame.astype({"position": "int64", "date": "datetime64[s]"}))


def _warn_if_unknown(security: str, known: set[str]) -> None:
    """An empty trail would otherwise say that nothing was recorded about a mistyped security."""
    if security not in known:
        names = {name.casefold(): name for name in sorted(known)}
        nearest = get_close_matches(security.casefold(), names, n=1)
        hint = f"Did you mean {names[nearest[0]]}?" if nearest else "Identifiers match exactly."
        warn(f"There is no security {security}. {hint}")


def _concerns(event: Event, code: str) -> bool:
    """A source's stream also holds what is only its own, or only another index's."""
    match event:
        case _ if event.index == code:
            return True
        case happened.FactsRecorded() | happened.FileRead() | happened.FactsProposed():
            return is_shared(event.kind)
        case happened.CorrectionRecorded():
            return not event.parts or code in indices_of(event)
        case (
            happened.CalendarRecorded()
            | happened.SecuritiesListed()
            | happened.CorrectionRejected()
        ):
            return True
    return code in getattr(event, "indices", ())


def _criteria(reading: Reading, wanted: Filter) -> Iterator[ColumnElement[bool]]:
    if wanted.code:
        index = reading.index(wanted.code)
        yield _e.originator_id.in_([index.id, stream_id(index.source)])
    if wanted.kind:
        yield _of_kind(wanted.kind.strip().lower())
    if wanted.actor:
        yield func.lower(_e.actor) == func.lower(wanted.actor.strip())
    if (wanted.first, wanted.last) != (BEGINNING, END):
        start = or_(_e.day <= wanted.last, (_e.kind == "levels") & (_e.since <= wanted.last))
        yield (_e.day >= wanted.first) & start
    if wanted.since is not None:
        yield (_e.position if isinstance(wanted.since, int) else _e.recorded_at) >= wanted.since
    if wanted.until is not None:
        yield _e.position <= wanted.until


def _of_kind(word: str) -> ColumnElement[bool]:
    if word in KINDS:
        return _e.kind == word
    if topics := [topic for topic in TOPICS if word in (topic, topic.split("-")[0])]:
        return _e.topic.in_(topics)
    raise InputError(
        f"--kind is {word!r}. Give a kind of fact ({', '.join(KINDS)}) or an event "
        f"({', '.join(TOPICS)})."
    )


def _about(recorded: Recorded, code: str | None) -> dict[str, Any]:
    event = recorded.event
    filing = event.filing()
    correction = filing.part or getattr(event, "correction", None) or getattr(event, "id", None)
    return {
        "position": recorded.position,
        "recorded_at": stamp_text(recorded.recorded_at),
        "actor": recorded.actor,
        "index": event.index or None,
        "event": event.topic,
        "kind": getattr(event, "kind", None),
        "date": to_date(filing.day) if filing.day is not None and filing.day > BEGINNING else None,
        "detail": summary(event, code),
        "correction": correction and correction_id(correction),
        "reason": event.reason,
        "file": event.file and event.file.name,
        "sha256": event.file and event.file.sha256,
        "login": recorded.login,
    }


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summary(event: Event, code: str | None) -> str:
    """For one index, a correction shows its own impact and a notice its own words."""
    match event:
        case happened.IndexCreated(definition=rules) | happened.DefinitionAmended(definition=rules):
            base = f"{rules.base_value:.12g} {rules.currency} on {rules.base_date}"
            return f"{rules.weighting}, {rules.convention}, {base}"
        case happened.CalendarRecorded(range=span):
            return f"{span.calendar} from {span.first} to {span.last}"
        case happened.SecuritiesListed():
            return _counted(len(event.securities), "new identifier")
        case happened.FileRead():
            return f"{_counted(event.rows, 'row')}, {event.skipped:,} skipped; {event.reading}"
        case happened.FactsRecorded() | happened.FactsProposed():
            retracted = int(np.sum(event.columns.get(RETRACT, 0) == 1))
            rows = _counted(row_count(event.columns), "row")
            return f"{rows}, {retracted:,} retracted" if retracted else rows
        case happened.LevelsPublished(indices=codes):
            named = ", ".join(codes) if len(codes) <= 3 else f"{len(codes):,} indices"
            return f"{named} from {event.first} through {max(event.through)}, as at @{event.basis}"
        case happened.CorrectionRecorded():
            return f"{_decided(event, code)}, discovered {event.discovered}"
        case happened.WarningsGiven():
            checks = sorted({str(each["check"]) for each in event.warnings})
            return f"{_counted(len(event.warnings), 'warning')}: {', '.join(checks)}"
        case happened.NoticeIssued():
            return event.wording(code).text
        case LedgerEvent():
            return ledger_summary(event)
        case happened.MinuteRecorded():
            return event.text
        case happened.IntradayRecorded():
            count = _counted(row_count(event.columns), "intraday level")
            return f"{count} of {event.date} in {event.series}"
    fields = event.model_dump(mode="json", exclude={"index", "reason", "file"}, exclude_none=True)
    shown = {
        name: len(value) if isinstance(value, list | dict) else value
        for name, value in fields.items()
    }
    return ", ".join(f"{name} {value}" for name, value in shown.items() if "\n" not in str(value))


def _decided(event: happened.CorrectionRecorded, code: str | None) -> str:
    own = [each.decision for each in outcomes_of(event) if each.index == code]
    if code and own:
        return f"{strongest(own)}, {impacts_of(event)[code]:.2f} bp"
    return f"{event.decision}, {event.impact_bp:.2f} bp"


def _facts(
    event: FactsRecorded, roster: Sequence[str], security: str | None
) -> Iterator[dict[str, Any]]:
    columns = [column for column in KINDS[event.kind].columns if column.name in event.columns]
    rows: Array = np.arange(row_count(event.columns))
    if security:
        place = _place(roster, security)
        named = [event.columns[c.name] == place for c in columns if c.holds == "security"]
        rows = np.flatnonzero(np.any(named, axis=0)) if named else rows[:0]
    for row in rows.tolist():
        cells = {c.name: readable(c, event.columns[c.name][row : row + 1], roster) for c in columns}
        name = cells.pop("security", None)
        words = [f"{column}={value}" for column, value in cells.items() if value is not None]
        if RETRACT in event.columns and event.columns[RETRACT][row] == 1:
            words.append("retracted")
        yield {"security": name, "detail": ", ".join(words)}


def _findings(event: _Flagged, code: str | None, security: str | None) -> Iterator[dict[str, Any]]:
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


def _place(roster: Sequence[str], security: str) -> int:
    try:
        return roster.index(security)
    except ValueError:
        return len(roster)


def _mentions(event: Event, security: str) -> bool:
    changes = event.changes if isinstance(event, happened.CorrectionRecorded) else ()
    return any(change.key.get("security") == security for change in changes)
