"""A resent file must not bring a postponed rebalance back to its old date."""

from typing import NamedTuple

import numpy as np

from domain.columns import Array
from domain.days import Day, iso, to_day
from domain.events import RebalancePostponed
from domain.index import Index
from domain.kinds import REBALANCES
from domain.warning import warn
from ledger.recording.news import News, date_spans
from ledger.recording.rows import Rows
from projections.facts import RETRACT, Batch
from projections.reading import Reading
from projections.tables import events


class _Move(NamedTuple):
    to: Day
    """The date that the rebalance was last postponed to."""
    position: int
    """That of the postponement by which it left its date."""


def without_postponed(reading: Reading, index: Index, news: News, sent: Rows) -> News:
    """Skip a rebalance that users were told has moved, unless its new date is retracted too.

    It is known by the members that it had on the old date, or by those that it has on the new one.
    """
    rows = news.rows
    if not len(rows):
        return news
    moved = _postponements(reading, index)
    retracted = set(sent["day"][sent[RETRACT]].tolist())
    keep = np.ones(len(rows), dtype=bool)
    for start, stop in date_spans(rows["day"]):
        day = int(rows["day"][start])
        if (move := moved.get(day)) is None or {day, move.to} & retracted:
            continue
        journal = reading.journal(index.code)
        old, new = (journal.batches(REBALANCES, each, each, [index]) for each in (day, move.to))
        if len(old) < 2 or old[-2].position > move.position:
            # The old date has been given a rebalance again since it was left.
            continue
        about = f"{rows.place(start)}: the rebalance of {iso(day)} was postponed to {iso(move.to)}"
        if any(_lists(each, rows["security"][start:stop]) for each in (old[-2], *new[-1:])):
            keep[start:stop] = False
            warn(
                f"{about}, so these rows are skipped. To bring it back, retract {iso(move.to)} "
                f"and give {iso(day)} in one command."
            )
        elif new and RETRACT not in new[-1].columns:
            warn(
                f"{about}. These rows have other members, so {index.code} is now rebalanced on "
                "both days. Retract one of them if that is not meant."
            )
    return news.where(keep)


def _lists(rebalance: Batch, members: Array) -> bool:
    columns = rebalance.columns
    return RETRACT not in columns and set(columns.get("security", ())) == set(members)


def _postponements(reading: Reading, index: Index) -> dict[Day, _Move]:
    """By each date that a rebalance has left."""
    moved: dict[Day, _Move] = {}
    for recorded, event in reading.each_of(RebalancePostponed, events.c.originator_id == index.id):
        old = to_day(event.effective)
        new = to_day(event.to)
        moved = {
            left: move._replace(to=new) if move.to == old else move
            for left, move in moved.items()
            if left != new
        }
        moved[old] = _Move(new, recorded.position)
    return moved
