"""A read model of unpublished levels, packed by lane and year, which `rebuild` fills."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, insert, select

from domain.columns import pack, unpack
from domain.days import Day, to_date
from projections.between import between
from projections.checkpoints import checksum_of
from projections.figures import NUMBERS, Figures
from projections.fitting import rules_key
from projections.journal import Journal
from projections.replay.lanes import Lane
from projections.tables import levels


def save(
    journal: Journal, store: Connection, lanes: Sequence[Lane], quarters: Iterable[Figures]
) -> None:
    for figures in by_year(quarters):
        store.execute(insert(levels), list(packed(journal, lanes, figures)))


def by_year(quarters: Iterable[Figures]) -> Iterator[Figures]:
    for _, theirs in groupby(quarters, lambda figures: to_date(figures["day"][0]).year):
        yield Figures.joined(list(theirs))


def packed(journal: Journal, lanes: Sequence[Lane], figures: Figures) -> Iterator[dict[str, Any]]:
    """A row of the read model for each lane."""
    places, starts = np.unique(figures["lane"], return_index=True)
    for place, start, stop in zip(places, starts, [*starts[1:], len(figures)], strict=True):
        days = figures["day"][start:stop]
        row = {
            **lanes[place]._asdict(),
            "family": journal.family.source.id,
            "position": journal.position,
            "first": int(days[0]),
            "last": int(days[-1]),
            "figures": pack({name: figures[name][start:stop] for name in ("day", *NUMBERS)}),
        }
        yield row | {"checksum": checksum_of_levels(journal, row)}


def checksum_of_levels(journal: Journal, row: Mapping[Any, Any]) -> int:
    """It covers the rules too, since older software may go on to publish these days by its own."""
    keys = (row[name] for name in ("code", "series", "first", "last"))
    rules = rules_key(journal.family, row["code"], row["last"])
    return checksum_of(journal, row, *keys, rules, state=row["figures"])


def load(
    journal: Journal, store: Connection, lane: Lane, first: Day, last: Day
) -> tuple[list[Figures], Day]:
    """The saved figures that still hold from `first` on, and the first day after them."""
    index = journal.family.indices[lane.code]
    c = levels.c
    calendar = journal.calendar(index)
    since = between(journal)
    query = select(levels).where(c.code == lane.code, c.series == lane.series)
    found = []
    day = max(first, index.base_day)
    for row in store.execute(query.where(c.last >= day, c.first <= last).order_by(c.first)).all():
        if not is_sound(journal, row) or row.first > calendar.on_or_after(day):
            break
        if not since(row.position).leaves_alone(lane.code, row.last):
            break
        found.append(_figures(row, first, last))
        day = row.last + 1
    return found, day


def is_sound(journal: Journal, row: Row[Any]) -> bool:
    """Whether a saved row matches its checksum."""
    if not isinstance(row.figures, bytes) or not isinstance(row.last, int):
        return False
    return bool(row.checksum == checksum_of_levels(journal, row._mapping))


def _figures(row: Row[tuple[object, ...]], first: Day, last: Day) -> Figures:
    columns = unpack(row.figures)
    zeros = {name: np.zeros(len(columns["day"]), np.int64) for name in ("lane", "holdings", "seal")}
    return Figures(columns | zeros).where((columns["day"] >= first) & (columns["day"] <= last))
