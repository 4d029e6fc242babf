"""Turning what a user says about when into a position."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time
from typing import Any

from sqlalchemy import Connection, select

from domain.errors import InputError
from domain.events.signing import CommandSigned
from domain.warning import warn
from ledger import clock
from ledger.arguments import Moment
from projections.chain import Head, stamp_text
from projections.stored import damaged, head_of, read_at
from projections.tables import events

_e = events.c
_LAST_POSITION = 2**63 - 1
"""Neither database can compare with a larger number."""


def position_at(connection: Connection, head: Head, moment: Moment) -> int:
    """The end of the last command that was recorded by then."""
    parsed = parse_moment(moment)
    if isinstance(parsed, datetime):
        position = _last(connection, lambda stamp: stamp <= stamp_text(parsed))
        is_after_the_head = position == head.position and stamp_text(parsed) > head.recorded_at
        if parsed > clock.now() and is_after_the_head:
            _warn_of_future(moment, head)
        return position
    if parsed < head.position and _topic_at(connection, parsed + 1) == CommandSigned.topic:
        # An index's log shows no signature, so the position before one also ends its command.
        parsed += 1
    if parsed >= head.position:
        if parsed > head.position:
            _warn_of_future(moment, head)
        return head.position
    following = _stamp_at(connection, parsed + 1)
    return _last(connection, lambda stamp: stamp < following)


def parse_moment(moment: Moment, start_of_day: bool = False) -> datetime | int:
    try:
        if isinstance(moment, str):
            text = moment.strip()
            if re.fullmatch(r"@\d+", text):
                return min(int(text[1:]), _LAST_POSITION)
            is_date = re.fullmatch(r"\d{4}-?\d\d-?\d\d", text)
            moment = date.fromisoformat(text) if is_date else datetime.fromisoformat(text.upper())
        if isinstance(moment, datetime):
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone(UTC)
        if isinstance(moment, date):
            return datetime.combine(moment, time.min if start_of_day else time.max, UTC)
        if (position := moment.__index__()) >= 0:
            return min(position, _LAST_POSITION)
    except (ValueError, OverflowError, AttributeError):
        pass
    raise InputError(
        f"{moment!r} is not a moment. Give a time such as 2024-03-01T18:00Z, a date such as "
        "2024-03-01, or a position such as @123."
    )


def _last(connection: Connection, is_in_time: Callable[[Any], Any]) -> int:
    """Stamps only increase, so the sound events on either side of the answer prove it."""
    query = select(_e.position).where(is_in_time(_e.recorded_at))
    newest_first = query.order_by(_e.recorded_at.desc(), _e.position.desc())
    position: int = connection.scalar(newest_first.limit(1)) or 0
    if position and not is_in_time(_stamp_at(connection, position)):
        raise damaged(position, "is indexed under another time")
    if position < head_of(connection).position and is_in_time(_stamp_at(connection, position + 1)):
        raise damaged(position + 1, "is indexed under another time")
    return position


def _stamp_at(connection: Connection, position: int) -> str:
    (row,) = read_at(connection, [(position, 0)])
    return str(row["recorded_at"])


def _topic_at(connection: Connection, position: int) -> str:
    (row,) = read_at(connection, [(position, 0)])
    return str(row["topic"])


def _warn_of_future(moment: Moment, head: Head) -> None:
    warn(
        f"{moment} is still to come, so this answer may change. It is as known now, "
        f"at @{head.position}."
    )
