"""A resent file must not bring a postponed rebalance back to its old date."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from domain.calendars import Calendar
from domain.days import Day, iso, to_day
from domain.errors import PolicyError
from domain.events import RebalancePostponed
from domain.index import Index
from domain.kinds import REBALANCES
from domain.warning import warn
from ledger.recording.news import News, date_spans, lists_the_same
from ledger.recording.rows import Rows
from ledger.store.writing import Writing
from projections.facts import RETRACT, Batch, Facts
from projections.journal import Journal
from projections.outlook import eve_of
from projections.tables import events

_NEARBY_DAYS = 31
"""Further from its old and new dates, a rebalance with the same members is the next one."""


class Postponed(NamedTuple):
    """A rebalance that left a calculation day, and what has become of it."""

    versions: list[Batch]
    """Every list that the day had before."""
    to: Day
    """The date that it was last postponed to."""
    now: Batch | None
    """It may have been changed or moved by hand since. It is None once it is retracted."""


class _Move(NamedTuple):
    left: Day
    position: int
    to: Day
    arrived: int
    """The position of the last postponement, which took it `to` its date."""


class Postponements:
    def __init__(self, writing: Writing, index: Index) -> None:
        self._writing = writing
        self._index = index
        self._events = list(writing.each_of(RebalancePostponed, events.c.originator_id == index.id))

    @property
    def are_all_earlier(self) -> bool:
        """Whether there are some, and this command is none of them."""
        return bool(self._events) and self._events[-1][0].position <= self._writing.start

    def away_from(self, day: Day) -> Iterator[Postponed]:
        """Those that have left the calculation day of a date, and have not been brought back."""
        for move in self._moves:
            if move.left == self._calendar.on_or_after(day) and (found := self._traced(move)):
                yield found

    @cached_property
    def _journal(self) -> Journal:
        return self._writing.journal(self._index.code)

    @property
    def _calendar(self) -> Calendar:
        return self._journal.calendar(self._index)

    @cached_property
    def _moves(self) -> list[_Move]:
        moves: list[_Move] = []
        for recorded, event in self._events:
            left = self._calendar.on_or_after(to_day(event.effective))
            latest = _Move(left, recorded.position, to_day(event.to), recorded.position)
            moves = [
                move._replace(to=latest.to, arrived=latest.arrived) if move.to == left else move
                for move in moves
            ]
            moves.append(latest)
        return moves

    def _traced(self, move: _Move) -> Postponed | None:
        old_dates = range(eve_of(self._journal, self._index, move.left) + 1, move.left + 1)
        nearby = (move.left - _NEARBY_DAYS, move.to + _NEARBY_DAYS)
        batches = self._journal.batches(REBALANCES, *nearby, [self._index])
        lists = [each for each in batches if RETRACT not in each.columns]
        versions = [b for b in lists if b.day in old_dates and b.position < move.position]
        at_the_new_date = [b for b in batches if b.day == move.to and b.position > move.arrived]
        if at_the_new_date and all(RETRACT not in each.columns for each in at_the_new_date):
            return Postponed(versions, move.to, at_the_new_date[-1])
        known = {_members(b) for b in (*versions, *at_the_new_date) if RETRACT not in b.columns}
        alike = [b for b in lists if b.position > move.arrived and _members(b) in known]
        latest = {each.day: each.position for each in batches}
        in_force = [each for each in alike if latest[each.day] == each.position]
        if any(each.day in old_dates for each in in_force or alike):
            return None
        now = min(in_force, key=lambda each: abs(each.day - move.to), default=None)
        return Postponed(versions, move.to, now)


def _members(rebalance: Batch) -> frozenset[int]:
    return frozenset(np.asarray(rebalance.columns.get("security", ())).tolist())


def without_postponed(
    writing: Writing, index: Index, news: News, sent: Rows, proposed: bool
) -> News:
    """Skip a rebalance that users were told has moved, unless its new date is retracted too.

    The retraction of a date that is empty is no news, so rows that were `proposed` lack it.
    """
    rows = news.rows
    if not len(rows) or not (postponements := Postponements(writing, index)).are_all_earlier:
        return news
    retracted = set(sent["day"][sent[RETRACT]].tolist())
    moving = {
        frozenset(news.recorded["security"][news.old_rows(row)].tolist())
        for row in np.flatnonzero(rows[RETRACT]).tolist()
    }
    keep = np.ones(len(rows), dtype=bool)
    for start, stop in date_spans(rows["day"]):
        day = int(rows["day"][start])
        if rows[RETRACT][start] or not (away := list(postponements.away_from(day))):
            continue
        members = frozenset(rows["security"][start:stop].tolist())
        same = [each for each in away if _is_sent_again(each, news, slice(start, stop), members)]
        is_meant = members in moving or any(
            _date_of(each) in retracted or (proposed and not each.now) for each in same
        )
        about = f"{rows.place(start)}: the rebalance of {iso(day)} was postponed to"
        if same and is_meant:
            warn(f"{about} {iso(same[0].to)}, and this brings it back. Tell users with `notice`.")
        elif same and proposed:
            raise PolicyError(
                f"The proposal is out of date: its rebalance of {iso(day)} now stands on "
                f"{iso(_date_of(same[0]))}. Reject it, and if need be propose again."
            )
        elif same:
            keep[start:stop] = False
            warn(
                f"{about} {iso(same[0].to)}, so these rows are skipped. To bring it back, retract "
                f"{iso(_date_of(same[0]))} and give {iso(day)} in one command."
            )
        elif not len(news.old_rows(start)):
            for each in (e for e in away if e.now and e.now.day not in retracted):
                warn(
                    f"{about} {iso(each.to)}. These rows have other members, so {index.code} is "
                    "now rebalanced on both days. Retract one of them if that is not meant."
                )
    return news.where(keep)


def _date_of(postponed: Postponed) -> Day:
    return postponed.now.day if postponed.now else postponed.to


def _is_sent_again(postponed: Postponed, news: News, span: slice, members: frozenset[int]) -> bool:
    """It is known by its members. If another rebalance has taken its date, all cells must agree."""
    if len(news.old_rows(span.start)):
        versions = (Facts.joined(REBALANCES, [each]) for each in postponed.versions)
        return any(lists_the_same(news.rows, span, each, slice(0, len(each))) for each in versions)
    lists = [*postponed.versions, *filter(None, [postponed.now])]
    return members in map(_members, lists)
