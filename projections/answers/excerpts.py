"""Small parts of the audit trail: the end of the log, one event, or one correction."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd
from sqlalchemy import func, select

from domain.errors import NotFoundError
from domain.events import CorrectionRecorded, Recorded
from projections.answers import register
from projections.answers.trail import Filter, trail
from projections.chain import stamp_text
from projections.reading import Reading
from projections.tables import events

_e = events.c


class LogExcerpt(NamedTuple):
    rows: pd.DataFrame
    """The newest is first."""
    older: int | None
    """The position that older rows end at, or None if there can be none."""


class CorrectionFile(NamedTuple):
    assessed: CorrectionRecorded
    """As it was recorded, or else as it was proposed."""
    steps: list[Recorded]
    """Its proposal, and its recording or rejection."""
    before: int
    after: int
    """The positions on either side of the command that took its last step."""


def newest_of_log(
    reading: Reading, wanted: Filter, since: str | int | None, rows: int
) -> LogExcerpt:
    """It reads backwards in ever longer runs of events, and stops once it has enough rows."""
    floor = _first_position(reading, since)
    last = min(reading.position, reading.position if wanted.until is None else wanted.until)
    # One event can hold thousands of facts.
    length = 1 if wanted.facts else rows
    found: list[pd.DataFrame] = []
    while not found or (last >= floor and sum(map(len, found)) < rows):
        first = max(last - length + 1, floor)
        found.append(trail(reading, replace(wanted, since=first, until=last)))
        last = first - 1
        length *= 2
    table = pd.concat(found).sort_values("position", ascending=False, kind="stable")
    if len(table) > rows:
        # The rows of one event stay together.
        last_shown = int(table["position"].iloc[rows - 1])
        if (table["position"] < last_shown).any():
            return LogExcerpt(table[table["position"] >= last_shown], last_shown - 1)
    return LogExcerpt(table, last if last >= floor else None)


def _first_position(reading: Reading, since: str | int | None) -> int:
    if not isinstance(since, str):
        return max(since or 1, 1)
    query = select(_e.position).where(_e.recorded_at >= since).order_by(_e.recorded_at, _e.position)
    return reading.connection.scalar(query.limit(1)) or reading.position + 1


def one_event(
    reading: Reading, position: int, security: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not 0 < position <= reading.position:
        raise NotFoundError(
            f"There is no event @{position} at this moment, when the ledger ends at "
            f"@{reading.position}. Choose an earlier event, or a later moment."
        )
    alone = Filter(since=position, until=position)
    facts = trail(reading, replace(alone, facts=True, security=security))
    about = trail(reading, alone)
    return about, facts.iloc[:0] if facts.equals(about) else facts


def one_correction(reading: Reading, id: str) -> CorrectionFile:
    steps = register.history_of(reading, id)
    assessed = [step.event for step in steps if isinstance(step.event, CorrectionRecorded)][-1]
    same_command = _e.recorded_at == stamp_text(steps[-1].recorded_at)
    ends = select(func.min(_e.position), func.max(_e.position)).where(same_command)
    first, last = reading.connection.execute(ends).one()
    return CorrectionFile(assessed, steps, first - 1, last)
