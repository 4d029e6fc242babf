"""Whether the exchanges that securities trade on were open."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from domain.columns import Array
from domain.days import Day
from domain.definition import WEEKDAYS
from projections.checks.attributes import CheckedAttributes
from projections.replay.market import NO_COUNTRY, Market, country_code, country_number


@dataclass(frozen=True)
class Exchanges:
    attributes: CheckedAttributes
    was_open: Callable[[str, str | None, Day], bool | None]
    """It answers for an exchange, or failing that a country's main one. None is for neither."""

    def were_shut(self, securities: Array, day: Day, market: Market) -> Array:
        shut: Array = self._were_open(securities, day, market) == 0
        return shut

    def not_trading_elsewhere(
        self, securities: Array, day: Day, calendar: str, market: Market | None = None
    ) -> Array:
        """Leave out those whose own exchange was open while the index's chosen one was shut.

        A world index on New York's calendar has closes from Europe on the Fourth of July.
        """
        if calendar == WEEKDAYS or self.was_open(calendar, None, day) is not False:
            return securities
        kept: Array = securities[self._were_open(securities, day, market) != 1]
        return kept

    def _were_open(self, securities: Array, day: Day, market: Market | None) -> Array:
        """Give 1, 0, or NaN where the exchange is not known."""
        places, exchanges = self.attributes.on("exchange", day, market)
        countries = market.country if market else self._countries(day)
        listings = places[securities] * (NO_COUNTRY + 1) + countries[securities]
        distinct, which = np.unique(listings, return_inverse=True)
        answers = []
        for listing in distinct.tolist():
            place, country = divmod(listing, NO_COUNTRY + 1)
            answers.append(self.was_open(exchanges[place].upper(), country_code(country), day))
        return np.array(answers, dtype=float).take(which)

    def _countries(self, day: Day) -> Array:
        places, codes = self.attributes.on("country", day)
        return np.array([country_number(code.upper()) for code in codes]).take(places)
