"""A read model of unpublished levels, packed by lane and year, which `rebuild` fills."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, insert, select

from domain.columns import pack, unpack
from domain.days import Day, to_date
from domain.family import Family
from projections.checkpoints import Validity, rules_key, seal_of
from projections.figures import NUMBERS, Figures
from projections.journal import Journal
from projections.replay.lanes import Lane
from projections.tables import levels


def save(
    journal: Journal, store: Connection, lanes: Sequence[Lane], quarters: Iterable[Figures]
) -> None:
    about = {"family": journal.family.source.id, "position": journal.position}
    for figures in by_year(quarters):
        store.execute(
            insert(levels), [row | about for row in packed(journal.family, lanes, figures)]
        )


def by_year(quarters: Iterable[Figures]) -> Iterator[Figures]:
    for _, theirs in groupby(quarters, lambda figures: to_date(figures["day"][0]).year):
        yield Figures.joined(list(theirs))


def packed(family: Family, lanes: Sequence[Lane], figures: Figures) -> Iterator[dict[str, object]]:
    places, starts = np.unique(figures["lane"], return_index=True)
    for place, start, stop in zip(places, starts, [*starts[1:], len(figures)], strict=True):
        days = figures["day"][start:stop]
        about = {**lanes[place]._asdict(), "first": int(days[0]), "last": int(days[-1])}
        data = pack({name: figures[name][start:stop] for name in ("day", *NUMBERS)})
        yield {**about, "seal": seal_of_levels(family, about, data), "figures": data}


def seal_of_levels(family: Family, row: Mapping[Any, Any], figures: bytes) -> int:
    """It covers the rules too, since older software may go on to publish these days by its own."""
    code, series, first, last = (row[name] for name in ("code", "series", "first", "last"))
    return seal_of(code, series, first, last, rules_key(family, code, last), state=figures)


def load(
    journal: Journal, store: Connection, lane: Lane, first: Day, last: Day
) -> tuple[list[Figures], Day]:
    """The saved figures that still hold from `first` on, and the first day after them."""
    index, c = journal.family.indices[lane.code], levels.c
    calendar, validity = journal.calendar(index), Validity(journal)
    query = select(*(each for each in c if each is not c.family))
    query = query.where(c.code == lane.code, c.series == lane.series)
    found, day = [], max(first, index.base_day)
    for row in store.execute(query.where(c.last >= day, c.first <= last).order_by(c.first)).all():
        if not _is_sound(journal.family, row) or row.first > calendar.on_or_after(day):
            break
        if not validity.holds(lane.code, row.last, row.position):
            break
        found.append(_figures(row, first, last))
        day = row.last + 1
    return found, day


def _is_sound(family: Family, row: Row[tuple[object, ...]]) -> bool:
    if not all(map(isinstance, (row.figures, row.position, row.last), (bytes, int, int))):
        return False
    return bool(row.seal == seal_of_levels(family, row._mapping, row.figures))


def _figures(row: Row[tuple[object, ...]], first: Day, last: Day) -> Figures:
    columns = unpack(row.figures)
    zeros = {name: np.zeros(len(columns["day"]), np.int64) for name in ("lane", "holdings", "seal")}
    return Figures(columns | zeros).where((columns["day"] >= first) & (columns["day"] <= last))
