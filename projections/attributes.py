"""The attributes of securities as a review reads them, with what heirs take over."""

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.days import Day
from domain.kinds import SECURITIES
from projections.journal import Journal
from projections.replay.renaming import renamed


class Attributes:
    """Every attribute of every security, as the facts so far leave it."""

    def __init__(self, journal: Journal) -> None:
        facts = journal.facts(SECURITIES)
        self._size = len(journal.roster)
        self._taken = 0
        self._day = facts.day
        self._security = facts["security"].copy()
        self._value = facts["value"]
        self._attribute, self._names = pd.factorize(facts["attribute"])
        self.values: dict[str, Array] = {}
        self.known = np.zeros(self._size, dtype=bool)

    def take_through(self, day: Day) -> None:
        rows = slice(self._taken, int(self._day.searchsorted(day, "right")))
        self._taken = rows.stop
        attribute = self._attribute[rows]
        security = self._security[rows]
        value = self._value[rows]
        self.known[security] = True
        for number in np.unique(attribute[attribute >= 0]):
            values = self.values.setdefault(self._names[number], np.full(self._size, None))
            values[security[attribute == number]] = value[attribute == number]

    def inherit(self, heir: int, parent: int, but: tuple[str, ...] = ()) -> None:
        for name, values in self.values.items():
            if values[heir] is None and name not in but:
                values[heir] = values[parent]

    def exchange(self, olds: Array, news: Array) -> None:
        """Follow renames that act at once. An identifier that changes hands keeps nothing."""
        changes_hands = np.isin(news, olds)
        for values in self.values.values():
            takes = changes_hands | pd.isna(values[news])
            values[news[takes]] = values[olds[takes]]
        self._security[: self._taken] = renamed(self._security[: self._taken], olds, news)

    def on(self, day: Day, name: str) -> Array:
        """One attribute on any day, earlier or later. What was inherited counts throughout."""
        rows = np.flatnonzero(np.isin(self._attribute, np.where(self._names == name)))
        values = self.values.get(name, np.full(self._size, None)).copy()
        values[self._security[rows[rows < self._taken]]] = None
        rows = rows[self._day[rows] <= day]
        values[self._security[rows]] = self._value[rows]
        return values

    def history(self, name: str) -> tuple[Array, Array, Array]:
        """The date, security and value of each fact so far about one attribute."""
        rows = np.flatnonzero(
            np.isin(self._attribute[: self._taken], np.where(self._names == name))
        )
        return self._day[rows], self._security[rows], self._value[rows]
