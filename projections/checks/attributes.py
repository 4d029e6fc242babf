"""The attributes that checks need and the replay does not carry, such as a member's exchange."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.construction.vocabulary import spelling
from domain.days import Day
from domain.kinds import SECURITIES
from projections.facts import Facts
from projections.journal import Journal
from projections.replay.market import Market


class _Stated(NamedTuple):
    """The facts of one attribute, in order of date."""

    day: Array
    security: Array
    place: Array
    """A place in `words`."""
    words: list[str]


class CheckedAttributes:
    """Nothing is read until a check asks for it."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._stated: dict[str, _Stated] = {}

    def on(self, name: str, day: Day, market: Market | None = None) -> tuple[Array, list[str]]:
        """Give each security's place in a list of the attribute's values, and that list.

        Place 0 is the empty text, for a security that has none. Spellings of one value are one.
        """
        stated = self._of(name)
        known = stated.day.searchsorted(day, "right")
        places = np.zeros(len(self._journal.roster), dtype=np.intp)
        places[stated.security[:known]] = stated.place[:known]
        if market:
            # A renamed security goes on with the attributes that it had.
            renamed = np.flatnonzero((market.successor >= 0) & (places > 0))
            renamed = renamed[places[market.successor[renamed]] == 0]
            places[market.successor[renamed]] = places[renamed]
        return places, stated.words

    def is_ever(self, name: str, value: str) -> bool:
        """Say whether any security has ever had a value."""
        return value in self._of(name).words

    def _of(self, name: str) -> _Stated:
        if name not in self._stated:
            self._stated[name] = self._read(name)
        return self._stated[name]

    @cached_property
    def _facts(self) -> Facts:
        return self._journal.facts(SECURITIES)

    def _read(self, name: str) -> _Stated:
        facts = self._facts.where(self._facts["attribute"] == name)
        numbers, values = pd.factorize(facts["value"])
        spelled = [spelling(name)(value) for value in values]
        words = list(dict.fromkeys(["", *spelled]))
        # A blank has the number -1, which takes the 0 at the end.
        places = np.array([*map(words.index, spelled), 0]).take(numbers)
        return _Stated(facts.day, facts["security"], places, words)
