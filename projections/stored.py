"""An event as a row of the table, and a row as an event."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, select

from domain.errors import StoreError
from domain.events import Event, Recorded
from domain.versions import FORMAT
from projections.chain import Head, stamp_text
from projections.tables import events


def check_format(version: object) -> None:
    if isinstance(version, int) and version > FORMAT:
        raise StoreError(
            f"This ledger is in format {version}, and this version of index-ledger reads up to "
            f"format {FORMAT}. Upgrade index-ledger."
        )


def recorded_from(row: Mapping[Any, Any]) -> Recorded:
    """Topics come from a closed table, so a ledger cannot make us import or run anything."""
    check_format(row["format"])
    try:
        event = Event.from_bytes(row["topic"], row["state"])
        moment = datetime.fromisoformat(row["recorded_at"])
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(row["position"]) from None
    place = (row["originator_id"], row["originator_version"], row["family"], row["position"])
    return Recorded(*place, moment, row["actor"], row["login"], row["format"], event)


def row_of(recorded: Recorded, state: bytes) -> dict[str, Any]:
    """Every column but the hash."""
    return {
        "position": recorded.position,
        "originator_id": recorded.originator_id,
        "originator_version": recorded.originator_version,
        "topic": recorded.event.topic,
        "format": recorded.format,
        "recorded_at": stamp_text(recorded.recorded_at),
        "actor": recorded.actor,
        "login": recorded.login,
        "family": recorded.family,
        **recorded.event.filing()._asdict(),
        "state": state,
    }


def damaged(position: int) -> StoreError:
    return StoreError(
        f"The event at position {position} is damaged and cannot be read. Run `verify`, "
        "and restore the ledger from a backup."
    )


def head_of(connection: Connection) -> Head:
    """The last event has the ledger's highest format, so this is where a newer one is refused."""
    e = events.c
    query = select(e.position, e.hash, e.recorded_at, e.format).order_by(e.position.desc())
    row = connection.execute(query.limit(1)).first()
    if row is None:
        return Head()
    check_format(row.format)
    return Head(*row)
