"""Which group each security is in on a day: its own, or the value of one of its attributes."""

from typing import Protocol

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.construction.universe import OWN_IDENTITY
from domain.currencies import major_unit
from domain.days import BEGINNING, END
from domain.errors import InputError
from domain.index import Hidden
from domain.kinds import CORPORATE_ACTIONS, SECURITIES
from projections.journal import Journal
from projections.replay.descriptions import Description, described_in, successions_in
from projections.replay.effects import Renamed
from projections.replay.group import Group

NOT_RECORDED = "Not recorded"
"""The group of the securities that lack an attribute."""

SECURITY = "security"
_CURRENCY = "currency"


class Grouping(Protocol):
    """It follows one replay, so it only goes forward."""

    names: list[str]
    """The name of each group, by number. The list grows as groups are met."""

    def numbers(self, group: Group) -> Array:
        """For each place in the roster, the number of its group on the replay's day."""


def grouping(journal: Journal, by: str | None) -> Grouping:
    """The grouping that `--by` names. Without a name, each security is its own group."""
    name = SECURITY if by is None else _attribute_named(journal, by)
    if name == SECURITY:
        return BySecurity(journal)
    return ByCurrency() if name == _CURRENCY else ByAttribute(name)


def recorded_attributes(journal: Journal) -> set[str]:
    return set(pd.Series(journal.facts(SECURITIES)["attribute"]).dropna().unique())


def _attribute_named(journal: Journal, text: str) -> str:
    names = sorted({SECURITY, _CURRENCY, *recorded_attributes(journal)})
    if text in names:
        return text
    for name in names:
        if _letters(name) == _letters(text):
            return name
    raise InputError(
        f"--by is {text!r}, but no security has that attribute. Record it as a column of "
        f"`securities`, or give one of {', '.join(names)}."
    )


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


class BySecurity:
    def __init__(self, journal: Journal) -> None:
        self._roster = journal.roster
        self.names = list(journal.roster)
        self._numbers = np.arange(len(self.names))

    def numbers(self, group: Group) -> Array:
        return self._numbers

    def follow(self, renamed: Renamed) -> None:
        """Keep each renamed security in its group, which takes the new identifier as its name."""
        moving = self._numbers[renamed.olds]
        for old in renamed.olds.tolist():
            # Another company may take up the identifier later.
            self._numbers[old] = len(self.names)
            self.names.append(self._roster[old])
        for number, new in zip(moving.tolist(), renamed.news.tolist(), strict=True):
            self._numbers[new] = number
            self.names[number] = self._roster[new]


class ByCurrency:
    """By quote currency, which a security has even where none was recorded for it.

    Pence count as pounds, and likewise for other hundredths.
    """

    def __init__(self) -> None:
        self.names: list[str] = []

    def numbers(self, group: Group) -> Array:
        codes = [major_unit(code)[0] for code in group.market.currencies]
        self.names += [code for code in dict.fromkeys(codes) if code not in self.names]
        return np.array([self.names.index(code) for code in codes]).take(group.market.currency)


class ByAttribute:
    def __init__(self, attribute: str) -> None:
        self.names = [NOT_RECORDED]
        self._attribute = attribute
        self._number_of = {NOT_RECORDED: 0}
        self._facts_read: tuple[Journal, Hidden] | None = None
        self._next_change = BEGINNING

    def numbers(self, group: Group) -> Array:
        if self._facts_read != (group.journal, group.setting.hidden):
            self._read(group.journal, group.setting.hidden)
        if group.day >= self._next_change:
            self._numbers = self._numbered(self._description.on(group.day))
            self._next_change = int(self._changes[self._changes > group.day].min(initial=END))
        return self._numbers

    def _read(self, journal: Journal, hidden: Hidden) -> None:
        """Take the facts afresh, at the start and when a correction takes effect."""
        described = described_in(journal.facts(SECURITIES, hidden=hidden), self._attribute)
        successions = successions_in(journal.facts(CORPORATE_ACTIONS, hidden=hidden))
        if self._attribute in OWN_IDENTITY:
            successions = [each for each in successions if each.how != "spins off"]
        self._description = Description(len(journal.roster), described, successions)
        days = [each.day for each in described] + [each.day for each in successions]
        self._changes = np.array(days, dtype=np.int64)
        self._next_change = BEGINNING
        self._facts_read = (journal, hidden)

    def _numbered(self, values: Array) -> Array:
        places, distinct = pd.factorize(values)
        for value in distinct:
            if value not in self._number_of:
                self._number_of[value] = len(self.names)
                self.names.append(str(value))
        # A missing value has the place -1, and so takes the last of these.
        numbers = [*(self._number_of[value] for value in distinct), 0]
        return np.array(numbers).take(places)
