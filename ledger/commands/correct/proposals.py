"""Corrections that wait for a second pair of eyes. No replay reads their facts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from domain.days import BEGINNING, to_day
from domain.drafts import Draft
from domain.errors import PolicyError
from domain.events import (
    CorrectionProposed,
    CorrectionRecorded,
    CorrectionRejected,
    FactsProposed,
    SourceFile,
)
from domain.kinds import KINDS
from ledger.commands.correct.assessing import Assessment
from ledger.commands.correct.request import Request
from ledger.readers.table import Table
from ledger.recording.rows import Rows
from ledger.store.writing import Writing
from projections.answers import register
from projections.facts import RETRACT, as_dates
from projections.reading import Reading
from projections.tables import events


def propose(
    writing: Writing, request: Request, assessed: CorrectionRecorded, assessment: Assessment
) -> None:
    named = writing.index(request.code).code
    source = writing.index(assessed.index)
    writing.append(source.propose(assessed, named, request.draft, request.effective))
    for news in assessment.news.values():
        writing.append(_proposed_facts(assessed, news.rows))


def _proposed_facts(proposed: CorrectionRecorded, rows: Rows) -> Iterator[FactsProposed]:
    names = np.array([*rows.roster, None], dtype=object)
    for place in np.unique(rows["table"]).tolist():
        table, theirs = rows.tables[place], rows.where(rows["table"] == place)
        columns = {
            column.name: names[theirs[column.name]]
            if column.holds == "security"
            else theirs[column.name]
            for column in rows.kind.columns
            if column.name in theirs.columns
        }
        about = {name: theirs[name].astype(np.int32) for name in ("day", "line", RETRACT)}
        yield FactsProposed(
            index=proposed.index,
            correction=proposed.id,
            kind=table.kind,
            reading=table.reading,
            file=SourceFile(name=table.name, sha256=table.sha256),
            columns=about | columns,
        )


def pending(reading: Reading, id: str) -> CorrectionProposed:
    """A proposal that still waits. Otherwise the refusal says who ended it."""
    first, *later = register.history_of(reading, id)
    if not isinstance(first.event, CorrectionProposed) or later:
        last = (later or [first])[-1]
        ended = "rejected" if isinstance(last.event, CorrectionRejected) else "recorded"
        raise PolicyError(
            f"{id} is not waiting for approval: {last.actor} {ended} it at @{last.position}."
        )
    return first.event


def reject(writing: Writing, id: str, reason: str | None) -> None:
    proposed = pending(writing, id)
    writing.append(writing.index(proposed.index).reject(proposed.id, reason))


def request_of(reading: Reading, proposed: CorrectionProposed) -> Request:
    stored = reading.of(FactsProposed, events.c.part == proposed.id)
    return Request(
        code=proposed.named,
        reason=proposed.reason or "",
        discovered=to_day(proposed.discovered),
        manifest=proposed.manifest,
        decision=proposed.decision if proposed.discretion else None,
        tables=[_table(each.event) for each in stored if isinstance(each.event, FactsProposed)],
        draft=Draft(proposed.definition, proposed.id, proposed.file)
        if proposed.definition
        else None,
        effective=to_day(proposed.effective) if proposed.effective else BEGINNING,
        revisits=proposed.revisits,
    )


def _table(event: FactsProposed) -> Table:
    kind = KINDS[event.kind]
    columns: dict[str, Any] = dict(event.columns)
    columns[kind.date] = as_dates(columns.pop("day"))
    columns[RETRACT] = columns[RETRACT] == 1
    columns |= {
        c.name: as_dates(columns[c.name])
        for c in kind.columns
        if c.holds == "date" and c.name in columns
    }
    file = event.file or SourceFile(name=event.correction, sha256="")
    return Table(kind.name, pd.DataFrame(columns), file.name, file.sha256, event.reading)
