"""Whether the members of an index meet a slice's `where`.

A member is judged at each rebalance and when it joins, on that day's attributes and on the labels
of the last review, which come first. So the answer follows from the facts, and needs no state.
"""

import json
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.calendars import Calendar
from domain.columns import Array
from domain.construction.conditions import Condition, Conditions
from domain.construction.model import Section
from domain.days import BEGINNING, END, NEVER, Day, to_day
from domain.errors import LedgerError
from domain.events import ReviewRecorded
from domain.index import Hidden, Index
from domain.kinds import CHANGES, CORPORATE_ACTIONS, REBALANCES, SECURITIES
from domain.slices import Where
from projections.facts import Facts
from projections.journal import Journal
from projections.paging import paged
from projections.replay.descriptions import (
    Described,
    Description,
    Succession,
    described_in,
    successions_in,
)
from projections.reviews import reviews_in_force
from projections.stored import recorded_from
from projections.tables import events

_LABEL = "label "
_A_YEAR_OR_SO = 400


class UnknownColumnError(Exception):
    """A condition cannot be judged. The message says why."""


class _Written(Section):
    where: Conditions


class _Moment(NamedTuple):
    """Since its last rebalance, a day on which some members of an index are judged or renamed."""

    day: Day
    securities: Array
    renamed_from: Array | None = None


class Judgements:
    """For the members of one index. It remembers its verdicts until it is asked of another day."""

    def __init__(self, journal: Journal, index: Index, hidden: Hidden, calendar: Calendar) -> None:
        self._journal = journal
        self._index = index
        self._hidden = hidden
        self._calendar = calendar
        self._day = NEVER
        self._rebalanced = NEVER
        self._review: ReviewRecorded | None = None
        self._moments: list[_Moment] = []
        self._columns: dict[str, Array] = {}
        self._verdicts: dict[str, Array] = {}

    def passing(self, wheres: tuple[Where, ...], day: Day) -> Array:
        """For each place in the roster, whether a member there meets all of the conditions."""
        passes = np.ones(len(self._journal.roster), dtype=bool)
        for where in wheres:
            for column, written in where.items():
                if day != self._day:
                    self._go_to(day)
                key = json.dumps({column: written})
                if key not in self._verdicts:
                    self._verdicts[key] = self._judge(*_condition(key))
                passes &= self._verdicts[key]
        return passes

    def _judge(self, column: str, condition: Condition) -> Array:
        """A condition on one column is tried once for each distinct value."""
        cells = {name: self._column(name) for name in (column, *condition.reads)}
        places: Array | slice = slice(None)
        if len(cells) == 1:
            places, distinct = pd.factorize(cells[column])
            cells[column] = np.append(distinct, np.array(None))
        try:
            verdicts: Array = condition.holds(pd.DataFrame(cells, dtype=object), column)[places]
        except LedgerError as error:
            raise UnknownColumnError(f"its `where` cannot be judged. {error}") from None
        return verdicts

    def _go_to(self, day: Day) -> None:
        rebalance = self._last_rebalance(day)
        if (rebalanced := self._calendar.on_or_after(rebalance.day)) != self._rebalanced:
            self._rebalanced = rebalanced
            self._review = last_review(self._journal, self._index, rebalanced)
        eve = self._calendar.on_or_before(rebalanced - 1)
        labelled = to_day(self._review.selection) if self._review else eve
        self._changes = self._journal.facts(
            CHANGES, min(eve, labelled) + 1, day, self._hidden, [self._index]
        )
        self._day = day
        self._moments = list(self._moments_after(eve, set(rebalance.securities.tolist())))
        self._columns.clear()
        self._verdicts.clear()

    def _last_rebalance(self, day: Day) -> _Moment:
        """Most indices have had one within a year, so the rest of history is seldom read."""
        for first in (day - _A_YEAR_OR_SO, BEGINNING):
            facts = self._journal.facts(REBALANCES, first, day, self._hidden, [self._index])
            if facts.batches:
                return _Moment(facts.batches[-1].day, facts["security"][facts.starts[-2] :])
        return _Moment(self._index.base_day, np.empty(0, np.intp))

    def _moments_after(self, eve: Day, members: set[int]) -> Iterator[_Moment]:
        """The rebalance, and each joining and rename since, in the order that they acted."""
        on_or_after = self._calendar.on_or_after
        yield _Moment(self._rebalanced, np.arange(len(self._journal.roster)))
        added = self._changes.where((self._changes["change"] == "add") & (self._changes.day > eve))
        steps: list[Succession | _Moment] = [
            *(each for each in self._successions if self._rebalanced < each.day <= self._day),
            *(_Moment(day, added["security"][added.day == day]) for day in set(added.day.tolist())),
        ]
        for step in sorted(steps, key=lambda step: on_or_after(step.day)):
            day = on_or_after(step.day)
            if isinstance(step, _Moment):
                moment = _Moment(day, step.securities)
            elif step.how == "leaves":
                members.difference_update(step.olds.tolist())
                continue
            elif step.how == "renames":
                theirs = np.isin(step.olds, list(members))
                moment = _Moment(day, step.news[theirs], step.olds[theirs])
                members.difference_update(step.olds.tolist())
            else:
                joins = np.isin(step.olds, list(members)) & ~np.isin(step.news, list(members))
                moment = _Moment(day, step.news[joins])
            members.update(moment.securities.tolist())
            yield moment

    def _column(self, name: str) -> Array:
        """Each member's value on the day that it was last judged."""
        if name == "security":
            return np.array(self._journal.roster, dtype=object)
        if name not in self._columns:
            sources = [self._description(name), *self._labels(name)]
            values = np.full(len(self._journal.roster), None, dtype=object)
            for day, securities, renamed_from in self._moments:
                if renamed_from is not None:
                    values[securities] = values[renamed_from]
                    continue
                values[securities] = None
                for source in sources:
                    given = source.on(day)[securities]
                    values[securities] = np.where(pd.isna(given), values[securities], given)
            self._columns[name] = values
        return self._columns[name]

    def _description(self, name: str) -> Description:
        described = described_in(self._facts, name)
        if not described and not (self._review and _LABEL + name in self._review.columns):
            raise UnknownColumnError(no_such_column(name, self._index.code))
        return Description(len(self._journal.roster), described, self._successions)

    def _labels(self, name: str) -> Iterator[Description]:
        """A joiner with no label takes that of the member that it came from or replaces."""
        review = self._review
        changes = self._changes
        if review is None or _LABEL + name not in review.columns:
            return
        selected = to_day(review.selection)
        places = self._journal.family.places
        candidates = np.array([places[each] for each in review.columns["candidate"]], np.intp)
        labelled = Described(selected, candidates, review.columns[_LABEL + name])
        successions = [each for each in self._successions if each.day > selected]
        for row in np.flatnonzero(changes["replaces"] >= 0).tolist():
            old, new = changes["replaces"][row : row + 1], changes["security"][row : row + 1]
            successions.append(Succession(int(changes.day[row]), "replaces", old, new))
        yield Description(len(places), [labelled], successions)

    @cached_property
    def _facts(self) -> Facts:
        return self._journal.facts(SECURITIES, hidden=self._hidden)

    @cached_property
    def _successions(self) -> list[Succession]:
        return successions_in(self._journal.facts(CORPORATE_ACTIONS, hidden=self._hidden))


def no_such_column(name: str, parent: str) -> str:
    return (
        f"its `where` reads `{name}`, which no security has and the last review of {parent} did "
        "not write. Record that column in `securities`, or mend `where`."
    )


def last_review(journal: Journal, index: Index, day: Day = END) -> ReviewRecorded | None:
    """The review that last took effect by a day, as it was last recorded."""
    e = events.c
    mine = (e.originator_id == index.id, e.day <= day)
    found = reviews_in_force(journal.connection, journal.position, *mine)
    for _, position in sorted(found.items())[-1:]:
        (row,) = paged(journal.connection, e.position == position)
        if isinstance(review := recorded_from(row).event, ReviewRecorded):
            return review
    return None


def columns_read(where: Where) -> Iterator[str]:
    for column, written in where.items():
        name, condition = _condition(json.dumps({column: written}))
        yield from (each for each in (name, *condition.reads) if each != "security")


def columns_known(journal: Journal, index: Index) -> set[str]:
    """The attributes that any security has, and the labels of an index's last review."""
    review = last_review(journal, index)
    labels = [name for name in review.columns if name.startswith(_LABEL)] if review else []
    attributes = journal.facts(SECURITIES)["attribute"]
    return {*attributes.tolist(), *(name.removeprefix(_LABEL) for name in labels)}


@lru_cache(maxsize=4096)
def _condition(text: str) -> tuple[str, Condition]:
    """The column and the condition in one entry of a `where`, which is given as JSON."""
    (parsed,) = _Written.model_validate({"where": json.loads(text)}).where.items()
    return parsed
