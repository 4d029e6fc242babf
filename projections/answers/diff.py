"""Which levels changed between two moments, and which events changed them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Row, select

from domain.corrections import correction_id
from domain.days import BEGINNING, Day, to_day
from domain.errors import CalculationError
from projections import views
from projections.answers.parties import Parties, parties_to
from projections.figures import LEVELS
from projections.journal import is_shared
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.shown import levels_shown
from projections.tables import events

_e = events.c
_SIDES = ("before", "after")
_LISTED_EVENTS = 8


class _Cause(NamedTuple):
    correction: str
    events: str
    actor: str
    reason: str | None
    proposed_by: str | None
    approved_by: str | None


COLUMNS = (
    *(f"{name}_{side}" for name in LEVELS for side in _SIDES),
    *("impact_bp", "status_before", "status_after", *_Cause._fields),
)


def diff(before: Reading, after: Reading, lane: Lane) -> pd.DataFrame:
    """Official levels of the days that the index already had at the earlier moment."""
    journal = before.journal(lane.code)
    last = views.last_day(journal, journal.family.indices[lane.code])
    old, new = (_history(reading, lane, last) for reading in (before, after))
    dates = _changed(old, new)
    sides = [side.reindex(dates) for side in (old, new)]
    moves = sides[1][list(LEVELS)] / sides[0][list(LEVELS)] - 1
    frame = pd.DataFrame({"impact_bp": (moves.abs().max(axis=1) * 10_000).round(6)})
    for name, reading, side in zip(_SIDES, (before, after), sides, strict=True):
        # Only publication fixes a level's decimals, so other days take those of the later moment.
        shown = levels_shown(reading, lane, side).mask(
            side["status"] == "provisional", levels_shown(after, lane, side), axis=0
        )
        frame = frame.join(shown[[*LEVELS, "status"]].add_suffix(f"_{name}"))
    causes = _causes(before, after, lane, old, last) if len(dates) else {}
    for name in _Cause._fields:
        words = ([getattr(cause, name) for cause in causes.get(date, ())] for date in dates)
        frame[name] = ["; ".join(dict.fromkeys(filter(None, each))) or None for each in words]
    return frame[list(COLUMNS)]


def _causes(
    before: Reading, after: Reading, lane: Lane, levels: pd.DataFrame, last: Day
) -> dict[pd.Timestamp, list[_Cause]]:
    """Replay after each command that reaches the days, and see which levels it changed."""
    causes: dict[pd.Timestamp, list[_Cause]] = defaultdict(list)
    waiting: list[Row[Any]] = []
    for end, rows in _commands(after, lane, before.position, last):
        waiting += rows
        try:
            new = _history(after.at(end), lane, last)
        except CalculationError:
            continue  # A later command mended it, and the two are named together.
        stamp = rows[0].recorded_at
        parties = parties_to(after, (), [stamp]).get(stamp, Parties())
        for date in _changed(levels, new):
            causes[date].append(_cause(after, waiting, to_day(date), parties))
        levels = new
        waiting = []
    return causes


def _history(reading: Reading, lane: Lane, last: Day) -> pd.DataFrame:
    with reading.replay(reading.journal(lane.code), quiet=True) as replay:
        return views.history(replay, lane, "official", BEGINNING, last)


def _changed(old: pd.DataFrame, new: pd.DataFrame) -> pd.DatetimeIndex:
    one, two = old[list(LEVELS)].align(new[list(LEVELS)])
    differs = (one.fillna(-1) != two.fillna(-1)).any(axis=1)
    return pd.DatetimeIndex(one.index[np.asarray(differs)], name="date")


def _commands(
    reading: Reading, lane: Lane, since: int, last: Day
) -> Iterator[tuple[int, list[Row[Any]]]]:
    """The last position of each command that reaches the days, with those of its events that do."""
    index = reading.index(lane.code)
    source = reading.index(index.source)
    query = select(_e.position, _e.recorded_at, _e.originator_id, _e.kind, _e.day, _e.part)
    query = query.where(_e.position.between(since + 1, reading.position))
    query = query.where(_e.day <= last, _e.kind != "levels")
    rows = [
        row
        for row in reading.connection.execute(query.order_by(_e.position))
        if row.originator_id == index.id or (row.originator_id == source.id and is_shared(row.kind))
    ]
    for stamp, theirs in groupby(rows, lambda row: row.recorded_at):
        ends = reading.connection.scalars(select(_e.position).where(_e.recorded_at == stamp))
        yield max(ends), list(theirs)


def _cause(reading: Reading, rows: Sequence[Row[Any]], day: Day, parties: Parties) -> _Cause:
    """The events dated on or before the day, the nearest first."""
    reaching = sorted([row for row in rows if row.day <= day] or rows, key=lambda row: -row.day)
    named = [f"@{row.position} {row.kind}" for row in reaching[:_LISTED_EVENTS]]
    if unnamed := len(reaching) - len(named):
        named.append(f"and {unnamed:,} more")
    (nearest,) = reading.events(_e.position == reaching[0].position)
    ids = sorted({correction_id(row.part) for row in reaching if row.part})
    return _Cause(", ".join(ids), ", ".join(named), nearest.actor, nearest.event.reason, *parties)
