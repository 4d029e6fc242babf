"""Which levels changed between two moments, and which events changed them."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Row, select

from domain.days import BEGINNING, Day, to_day
from domain.errors import CalculationError
from ledger.store.reading import Reading
from projections import views
from projections.figures import LEVELS, NUMBERS
from projections.journal import is_shared
from projections.replay.lanes import Lane
from projections.tables import events

_e = events.c
_SIDES = ("before", "after")
_LISTED_EVENTS = 8
COLUMNS = (
    *(f"{name}_{side}" for name in LEVELS for side in _SIDES),
    *("impact_bp", "status_before", "status_after", "correction", "events", "actor", "reason"),
)


def diff(before: Reading, after: Reading, lane: Lane) -> pd.DataFrame:
    """Official levels of the days that the index already had at the earlier moment."""
    journal = before.journal(lane.code)
    last = views.last_day(journal, journal.family.indices[lane.code])
    old = latest = _history(before, lane, BEGINNING, last)
    causes: dict[pd.Timestamp, list[dict[str, str]]] = {}
    waiting: list[Row[Any]] = []
    for end, rows in _commands(after, lane, before.position, last):
        waiting += rows
        try:
            new = _history(after.at(end), lane, BEGINNING, last)
        except CalculationError:
            continue  # A later command mended it, and the two are named together.
        for date in _changed(latest, new):
            causes.setdefault(date, []).append(_cause(after, waiting, to_day(date)))
        latest, waiting = new, []
    if waiting:
        latest = _history(after, lane, BEGINNING, last)
    index = after.index(lane.code)
    dates = _changed(old, latest)
    one, two = old.reindex(dates), latest.reindex(dates)
    frame = pd.DataFrame(index=dates)
    frame["impact_bp"] = (
        (two[list(LEVELS)] / one[list(LEVELS)] - 1).abs().max(axis=1) * 10_000
    ).round(6)
    for side, levels in zip(_SIDES, (one, two), strict=True):
        frame = frame.join(
            views.as_shown(index, levels)[[*LEVELS, "status"]].add_suffix(f"_{side}")
        )
    for name in COLUMNS[-4:]:
        frame[name] = [
            "; ".join(dict.fromkeys(c[name] for c in causes[date] if c[name])) or None
            for date in dates
        ]
    return frame[list(COLUMNS)]


def _history(reading: Reading, lane: Lane, first: Day, last: Day) -> pd.DataFrame:
    with reading.replay(reading.journal(lane.code), quiet=True) as replay:
        return views.history(replay, lane, "official", first, last)


def _changed(old: pd.DataFrame, new: pd.DataFrame) -> pd.DatetimeIndex:
    one, two = old[list(NUMBERS)].align(new[list(NUMBERS)])
    differs = (one[list(LEVELS)].fillna(-1) != two[list(LEVELS)].fillna(-1)).any(axis=1)
    return pd.DatetimeIndex(one.index[np.asarray(differs)], name="date")


def _commands(
    reading: Reading, lane: Lane, since: int, last: Day
) -> Iterator[tuple[int, list[Row[Any]]]]:
    """The last position of each command that reaches the days, with those of its events that do."""
    index = reading.index(lane.code)
    source = reading.index(index.source)
    query = select(_e.position, _e.recorded_at, _e.originator_id, _e.kind, _e.day, _e.part)
    query = query.where(
        _e.position > since, _e.position <= reading.position, _e.day <= last, _e.kind != "levels"
    )
    rows = [
        row
        for row in reading.connection.execute(query.order_by(_e.position))
        if row.originator_id == index.id or (row.originator_id == source.id and is_shared(row.kind))
    ]
    for stamp, theirs in groupby(rows, lambda row: row.recorded_at):
        ends = reading.connection.scalars(select(_e.position).where(_e.recorded_at == stamp))
        yield max(ends), list(theirs)


def _cause(reading: Reading, rows: Sequence[Row[Any]], day: Day) -> dict[str, str]:
    """The events dated on or before the day, the nearest first."""
    reaching = sorted((row for row in rows if row.day <= day), key=lambda row: -row.day) or list(
        rows
    )
    named = [f"@{row.position} {row.kind}" for row in reaching[:_LISTED_EVENTS]]
    (nearest,) = reading.events(_e.position == reaching[0].position)
    return {
        "correction": ", ".join(sorted({row.part.split(".")[0] for row in reaching if row.part})),
        "events": ", ".join(
            named + [f"and {len(reaching) - len(named):,} more"] * (len(reaching) > len(named))
        ),
        "actor": nearest.actor,
        "reason": nearest.event.reason or "",
    }
