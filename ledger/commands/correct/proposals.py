"""Corrections that wait for a second pair of eyes. No replay reads their facts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from domain.amendments import four_eyes_dropped
from domain.correcting.plan import Plan
from domain.days import BEGINNING, to_day
from domain.decisions import why_stale
from domain.drafts import Draft
from domain.errors import PolicyError
from domain.events import (
    CorrectionProposed,
    CorrectionRecorded,
    CorrectionRejected,
    FactsProposed,
    SourceFile,
)
from domain.events.base import day_or_beginning
from domain.kinds import KINDS
from domain.warning import warn
from ledger import clock
from ledger.commands.correct import staleness
from ledger.commands.correct.keys import (
    DEFINITION,
    Key,
    changes_since,
    keys_proposed,
    keys_recorded,
    labelled_events,
)
from ledger.commands.correct.request import Request
from ledger.commands.correct.submission import Submission
from ledger.commands.correct.told import Told
from ledger.readers.table import Table
from ledger.recording.rows import Rows
from ledger.store.writing import Writing
from projections.answers import register
from projections.facts import RETRACT, as_dates
from projections.reading import Reading
from projections.tables import events


def needs_approval(told: Told, plan: Plan, submission: Submission | None) -> bool:
    """Whether an index that the plan concerns wants four eyes, or would stop wanting them."""
    days = (plan.discovered, to_day(clock.today()))
    indices = (told.journal.family.indices[code] for code in plan.indices)
    if any(index.definition_on(day).restatement.four_eyes for index in indices for day in days):
        return True
    if submission is None or submission.amended is None:
        return False
    return four_eyes_dropped(submission.index, submission.amended) is not None


class Proposal(NamedTuple):
    """A stored plan, with its rows."""

    event: CorrectionProposed
    facts: list[FactsProposed]
    position: int
    """It was assessed on the ledger as it stood before this position."""

    @classmethod
    def of(
        cls, writing: Writing, request: Request, plan: Plan, submission: Submission | None
    ) -> "Proposal":
        named = writing.index(request.code).code
        draft = None
        if request.draft and submission and submission.amended:
            # Once stored, a definition no longer shows which keys a slice left to its parents.
            fitted = submission.amended.definition_on(submission.effective)
            draft = replace(request.draft, definition=fitted)
        (event,) = writing.index(plan.source).propose(plan.event(), named, draft, request.effective)
        event = event.model_copy(update={"notice": request.notice})
        found = submission.sent if submission else ()
        facts = [each for news in found for each in _proposed_facts(event, news.rows)]
        return cls(event, facts, writing.position)

    def keys(self, reading: Reading) -> set[Key]:
        """The facts that it touches. A definition touches the one that is in force on its date."""
        event = self.event
        keys = {key for each in self.facts for key in keys_proposed(each, event.named)}
        if event.definition:
            day = day_or_beginning(event.effective)
            dates = (each.effective for each in reading.index(event.named).methodologies())
            keys.add((DEFINITION, event.named, max(date for date in dates if date <= day)))
        return keys

    @property
    def revisited(self) -> set[str]:
        return {part.label for part in self.event.parts} if self.event.revisits else set()

    def keys_at_stake(self, reading: Reading) -> set[Key]:
        """The facts that it touches, or whose decision it revisits."""
        if not self.revisited:
            return self.keys(reading)
        source = reading.index(self.event.index)
        facts = labelled_events(reading, source, self.event.parts)
        return {key for _, each in facts for key in keys_recorded(each.event, source.roster)}

    def asks_the_same_as(self, other: "Proposal") -> bool:
        def asked(proposal: Proposal) -> tuple[object, ...]:
            event = proposal.event
            rows = {row for each in proposal.facts for row in _rows_of(each, event.named)}
            given = (event.discretion, event.given or event.decision, event.manifest, event.notice)
            return *given, proposal.revisited, event.definition, event.effective, rows

        return asked(self) == asked(other)

    def why_overtaken(self, reading: Reading) -> str | None:
        """What has changed since it was proposed, among its keys and the decisions it revisits."""
        source = reading.index(self.event.index)
        keys = self.keys(reading)
        if changes := list(changes_since(reading, source, keys, self.position)):
            return staleness.changes_in_words(changes)
        if self.revisited:
            last = register.decisions_on(reading, source.code, self.revisited)[-1]
            if last.position > self.position:
                return (
                    f"{self.event.revisits} has since been revisited by {last.event.filing().part}"
                )
        return None


def _rows_of(event: FactsProposed, named: str) -> Iterator[tuple[object, ...]]:
    """Each row by its filled cells, wherever it stood in its file."""
    owner = event.index if KINDS[event.kind].market else named
    cells = pd.DataFrame(dict(event.columns)).drop(columns="line")
    for row in cells.to_dict("records"):
        yield event.kind, owner, frozenset(pair for pair in row.items() if pd.notna(pair[1]))


def propose(writing: Writing, proposal: Proposal) -> str:
    """Store a proposal, unless the same one waits already. Returns the id of the one that waits.

    If that one could no longer be approved, the new one takes its place.
    """
    for other in list(_waiting(writing, proposal)):
        if not other.asks_the_same_as(proposal):
            continue
        if not (other.why_overtaken(writing) or why_stale(other.event, proposal.event)):
            warn(f"The same correction is waiting as {other.event.id}, so nothing new is recorded.")
            return other.event.id
        reason = f"It was out of date, and {proposal.event.id} proposes the same again."
        reject(writing, other.event.id, reason)
        warn(f"{other.event.id} is rejected. {reason}")
    warn_of_rivals(writing, proposal)
    writing.append([proposal.event, *proposal.facts])
    return proposal.event.id


def warn_of_rivals(reading: Reading, proposal: Proposal) -> None:
    for other in _waiting(reading, proposal):
        if other.keys_at_stake(reading) & proposal.keys_at_stake(reading):
            outlook = "Once one is recorded, the other can only be rejected."
            if bool(other.revisited) != bool(proposal.revisited):
                outlook = "Once the new facts are recorded, the old ones cannot be revisited."
            warn(
                f"{other.event.id} is waiting for approval, and is about the same facts as "
                f"{proposal.event.id}. {outlook}"
            )


def _waiting(reading: Reading, beside: Proposal) -> Iterator[Proposal]:
    ids = reading.index(beside.event.index).proposals
    return (pending(reading, id) for id in ids if id != beside.event.id)


def _proposed_facts(proposed: CorrectionRecorded, rows: Rows) -> Iterator[FactsProposed]:
    names = np.array([*rows.roster, None], dtype=object)
    for place in np.unique(rows["table"]).tolist():
        table = rows.tables[place]
        theirs = rows.where(rows["table"] == place)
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


def pending(reading: Reading, id: str) -> Proposal:
    """A proposal that still waits. Otherwise the refusal says who ended it."""
    first, *later = register.history_of(reading, id)
    if not isinstance(first.event, CorrectionProposed) or later:
        last = (later or [first])[-1]
        ended = "rejected" if isinstance(last.event, CorrectionRejected) else "recorded"
        raise PolicyError(
            f"{id} is not waiting for approval: {last.actor} {ended} it at @{last.position}."
        )
    stored = reading.of(FactsProposed, events.c.part == first.event.id)
    facts = [each.event for each in stored if isinstance(each.event, FactsProposed)]
    return Proposal(first.event, facts, first.position)


def reject(writing: Writing, id: str, reason: str | None) -> None:
    proposed = pending(writing, id).event
    writing.append(writing.index(proposed.index).reject(proposed.id, reason))


def request_of(proposal: Proposal) -> Request:
    proposed = proposal.event
    return Request(
        code=proposed.named,
        reason=proposed.reason or "",
        discovered=to_day(proposed.discovered),
        manifest=proposed.manifest,
        decision=(proposed.given or proposed.decision) if proposed.discretion else None,
        tables=[_table(each) for each in proposal.facts],
        draft=Draft(proposed.definition, proposed.id, proposed.file)
        if proposed.definition
        else None,
        effective=to_day(proposed.effective) if proposed.effective else BEGINNING,
        revisits=proposed.revisits,
        notice=proposed.notice,
        proposed=True,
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
