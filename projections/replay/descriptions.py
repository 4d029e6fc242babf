"""Columns of text about securities, which pass from one security to another as time goes on."""

from collections import deque
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from domain.actions import ACTIONS
from domain.columns import Array
from domain.days import Day
from projections.facts import Facts


class Succession(NamedTuple):
    """On a day some securities take over from others, all at once."""

    day: Day
    how: Literal["renames", "spins off", "leaves", "replaces"]
    olds: Array
    news: Array


class Described(NamedTuple):
    """The values that one day gives some securities."""

    day: Day
    securities: Array
    values: Array


def successions_in(actions: Facts) -> list[Succession]:
    """The renames, spin-offs and departures among some actions, in the order that they act."""
    found = []
    for name, action in ACTIONS.items():
        if action.effect in ("renames", "spins off", "leaves"):
            theirs = actions.where(actions["type"] == name)
            for rows in _by_day(theirs.day):
                day = int(theirs.day[rows.start])
                olds, news = theirs["security"][rows], theirs["other"][rows]
                found.append(Succession(day, action.effect, olds, news))
    return sorted(found, key=lambda each: each.day)


def described_in(attributes: Facts, name: str) -> list[Described]:
    theirs = attributes.where(attributes["attribute"] == name)
    return [
        Described(int(theirs.day[rows.start]), theirs["security"][rows], theirs["value"][rows])
        for rows in _by_day(theirs.day)
    ]


def _by_day(days: Array) -> list[slice]:
    starts = np.unique(days, return_index=True)[1].tolist()
    return list(map(slice, starts, [*starts[1:], len(days)]))


class Description:
    """One column for every place in the roster. It only goes forward."""

    def __init__(
        self, size: int, described: Iterable[Described], successions: Iterable[Succession]
    ) -> None:
        self._values = np.full(size, None, dtype=object)
        self._given_up = np.zeros(size, dtype=bool)
        # From its ex-date an identifier means the new holder, so a day's successions go first.
        steps: list[Succession | Described] = [*successions, *described]
        self._waiting = deque(sorted(steps, key=lambda step: step.day))

    def on(self, day: Day) -> Array:
        """The values as they stand on a day. The array changes with the next call."""
        while self._waiting and self._waiting[0].day <= day:
            step = self._waiting.popleft()
            if isinstance(step, Described):
                self._values[step.securities] = step.values
            else:
                self._pass_on(step)
        return self._values

    def _pass_on(self, step: Succession) -> None:
        """An heir takes what it lacks. A reused identifier keeps nothing of its last holder."""
        values = self._values
        inherited = values[step.olds]
        if step.how in ("renames", "leaves"):
            self._given_up[step.olds] = True
        if step.how == "leaves":
            return
        takes = np.equal(values[step.news], np.array(None))
        if step.how == "renames":
            takes |= self._given_up[step.news]
        values[step.news[takes]] = inherited[takes]
        self._given_up[step.news] = False
