"""What each member's close, currency and dividends add to a level on one day.

`explain` lists these amounts and `attribution` adds them up, so the two cannot disagree.
Each function reads a group that has one lane.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domain.columns import Array
from projections.replay.dividends import payments
from projections.replay.group import Group


@dataclass
class Moves:
    """The members from a day's open to its close. Amounts are in the currency of the level."""

    security: Array
    shares: Array
    adjusted_closes: Array
    closes: Array
    previous_rates: Array
    rates: Array

    @cached_property
    def of_prices(self) -> Array:
        """Each close's move, at the previous fixing."""
        amounts: Array = self.shares * (self.closes - self.adjusted_closes) * self.previous_rates
        return amounts

    @cached_property
    def of_currencies(self) -> Array:
        """Each fixing's move, on the member's value at today's close."""
        amounts: Array = self.shares * self.closes * (self.rates - self.previous_rates)
        return amounts


def member_closes(group: Group) -> Array:
    """The closes that the members are carried at. At the open, these are the adjusted ones."""
    held = group.lanes.holdings
    closes: Array = group.market.close.take(held.security)
    return closes * held.basis if group.lanes.rebased else closes


def moves_of(group: Group, adjusted_closes: Array) -> Moves:
    """The moves of a day that has closed, given what `member_closes` gave at its open."""
    lanes = group.lanes
    held = lanes.holdings
    currency = lanes.rules.currency[0]
    quoted = group.market.currency.take(held.security).astype(np.intp, copy=False)
    previous_rates = group.opened.previous_rates[currency].take(quoted)
    # A local series keeps the previous fixings, which is what removes the currencies' moves.
    rates = previous_rates if lanes.rules.local[0] else lanes.rates()[currency].take(quoted)
    closes = member_closes(group)
    return Moves(held.security, held.shares, adjusted_closes, closes, previous_rates, rates)


def dividends_of(group: Group) -> Iterator[tuple[Array, Array | None, Array]]:
    """The payers with their gross and net cash: of regular dividends, then of specials' tax."""
    lanes = group.lanes
    opened = group.opened
    at_todays = lanes.rules.at_close[0] and not lanes.rules.local[0]
    rates = lanes.rates() if at_todays else opened.previous_rates
    wanted = np.array([True])
    for rows, gross, net in payments(lanes, group.today, opened.after_actions, rates, wanted):
        yield lanes.holdings.security[rows], gross, net


def in_points(group: Group, amounts: Array | float) -> Array:
    """An amount in points of each variant. An index with no members has no divisor to move."""
    divisors = group.opened.divisors[0]
    points: Array = np.divide(amounts, divisors, out=np.zeros(3), where=divisors != 0)
    return points + 0.0
