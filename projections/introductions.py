"""Undated attributes of securities that have only just been listed.

An attribute with no date holds from the beginning, so it would reach every published day. But it
can change nothing before the first other fact about its security, and there is none from before the
security was listed. So a new listing's attributes leave earlier days and their checkpoints alone.
A replay that starts from such a checkpoint only has to take them in.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np
from sqlalchemy import ColumnElement, and_, func, not_, select

from domain.days import BEGINNING, END, Day
from domain.events import SecuritiesListed, columns_of
from domain.kinds import SECURITIES
from projections.facts import Batch, Facts
from projections.filings import look_up
from projections.journal import Journal
from projections.paging import paged
from projections.stored import read_at, recorded_from
from projections.tables import events

_e = events.c
_IS_UNDATED = and_(_e.kind == SECURITIES.name, _e.day == BEGINNING, _e.part.is_(None))


@dataclass(frozen=True, eq=False)
class Introductions:
    first_place: int
    """The place in the roster from which on they are."""
    first_day: Day
    """Nothing that was recorded since they were listed is about an earlier day."""
    attributes: Facts
    """All their undated attributes that are in force."""


def introductions_after(journal: Journal, position: int) -> Introductions:
    """Of the family's undated attributes since a position. There must be some."""
    batches = _undated_after(journal, position)
    first_place = min(int(batch.columns["security"].min()) for batch in batches)
    start = min(position, _listing_of(journal, first_place))
    if start < position:
        batches = _undated_after(journal, start)
    query = select(_e.family, func.min(_e.day)).where(
        *_after(journal, start), _e.day.is_not(None), _e.kind != "levels", not_(_IS_UNDATED)
    )
    by_family = look_up(journal.connection, query.group_by(_e.family))
    first_days = [day for family, day in by_family if family == journal.family.source.id]
    facts = Facts.resolve(SECURITIES, batches)
    return Introductions(
        first_place,
        min(first_days, default=END),
        facts.where(np.asarray(facts["security"] >= first_place)),
    )


def _after(journal: Journal, position: int) -> tuple[ColumnElement[bool], ...]:
    return _e.position > position, _e.position <= journal.position


def _undated_after(journal: Journal, position: int) -> list[Batch]:
    family = _e.family == journal.family.source.id
    rows = paged(journal.connection, family, _IS_UNDATED, *_after(journal, position))
    return [Batch(BEGINNING, row["position"], 0, None, columns_of(row["state"])) for row in rows]


def _listing_of(journal: Journal, place: int) -> int:
    """The position of the event that gave the roster a place. It is usually the latest."""
    query = journal.select(_e.position, kind=SecuritiesListed.topic)
    size = len(journal.roster)
    for position in sorted((each for (each,) in look_up(journal.connection, query)), reverse=True):
        (row,) = read_at(journal.connection, [(position, 0)])
        size -= len(cast(SecuritiesListed, recorded_from(row).event).securities)
        if size <= place:
            return int(position)
    return 0
