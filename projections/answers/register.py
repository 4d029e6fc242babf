"""The register of corrections, and the notices that users were given."""

from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, func, select

from domain.decisions import effective_date, indices_of, outcomes_of
from domain.errors import NotFoundError
from domain.events import (
    CorrectionProposed,
    CorrectionRecorded,
    CorrectionRejected,
    NoticeIssued,
    Recorded,
    stream_id,
)
from projections.chain import stamp_text
from projections.reading import Reading
from projections.tables import events

_e = events.c
_STEPS = _e.kind.in_(
    [each.topic for each in (CorrectionProposed, CorrectionRecorded, CorrectionRejected)]
)

CORRECTIONS = (
    *(
        "id",
        "status",
        "decision",
        "impact_bp",
        "threshold_bp",
        "first_day",
        "discovered",
        "effective",
    ),
    *("indices", "error", "rows", "policy_decision", "discretion", "rule", "reason", "revisits"),
    *("actor", "approved_by", "position", "recorded_at"),
)
NOTICES = (
    *(
        "position",
        "recorded_at",
        "subject",
        "indices",
        "effective",
        "short",
        "correction",
        "text",
        "actor",
    ),
)


def next_id(reading: Reading) -> str:
    taken = reading.connection.scalar(select(func.count(_e.part.distinct())).where(_STEPS))
    return f"C{(taken or 0) + 1}"


def history_of(reading: Reading, id: str) -> list[Recorded]:
    """The events of one correction: its proposal, and its recording or rejection."""
    if found := list(reading.events(_STEPS, _e.part == id.strip().upper())):
        return found
    raise NotFoundError(f"There is no correction {id}. `corrections` lists them.")


def recorded_correction(reading: Reading, id: str) -> CorrectionRecorded:
    event = history_of(reading, id)[-1].event
    if not isinstance(event, CorrectionRecorded) or isinstance(event, CorrectionProposed):
        raise NotFoundError(f"{id} was never approved, so it has no decision to revisit.")
    return event


def _family(reading: Reading, code: str | None) -> list[ColumnElement[bool]]:
    return [_e.family == stream_id(reading.index(code).source)] if code else []


def corrections(reading: Reading, code: str | None) -> pd.DataFrame:
    """For an index: those that affect it, or for a source all of its family's."""
    named = reading.index(code).code if code else None
    rows: dict[str, dict[str, Any]] = {}
    for recorded in reading.events(_STEPS, *_family(reading, code)):
        event = recorded.event
        if isinstance(event, CorrectionRecorded) and named in (
            None,
            event.index,
            *indices_of(event),
        ):
            rows[event.id] = _entry(recorded, event)
        elif isinstance(event, CorrectionRejected) and event.id in rows:
            rows[event.id]["status"] = "rejected"
    return pd.DataFrame(list(rows.values()), columns=CORRECTIONS)


def _entry(recorded: Recorded, event: CorrectionRecorded) -> dict[str, Any]:
    outcomes = outcomes_of(event)
    decisive = [each for each in outcomes if each.decision == event.decision]
    leading = max(decisive, key=lambda each: each.impact_bp, default=None)
    return {
        **{
            name: getattr(event, name)
            for name in CORRECTIONS
            if name in CorrectionRecorded.model_fields
        },
        **{
            name: getattr(leading, name, None)
            for name in ("threshold_bp", "policy_decision", "rule")
        },
        "status": "proposed" if isinstance(event, CorrectionProposed) else "recorded",
        "first_day": min((each.first_day for each in outcomes), default=None),
        "effective": effective_date(event),
        "indices": ", ".join(indices_of(event)),
        "error": ", ".join(dict.fromkeys(part.error for part in event.parts)),
        "rows": sum(part.rows for part in event.parts),
        "actor": event.proposed_by or recorded.actor,
        "approved_by": recorded.actor if event.proposed_by else None,
        "position": recorded.position,
        "recorded_at": stamp_text(recorded.recorded_at),
    }


def notices(reading: Reading, code: str | None) -> pd.DataFrame:
    named = reading.index(code).code if code else None
    rows = [
        {
            **event.model_dump(include=set(NOTICES)),
            "indices": ", ".join(event.indices),
            "position": recorded.position,
            "recorded_at": stamp_text(recorded.recorded_at),
            "actor": recorded.actor,
        }
        for recorded in reading.of(NoticeIssued, *_family(reading, code))
        if isinstance(event := recorded.event, NoticeIssued)
        and named in (None, event.index, *event.indices)
    ]
    return pd.DataFrame(rows, columns=NOTICES)
