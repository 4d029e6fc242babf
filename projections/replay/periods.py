"""What is asked of a replay, and where it can start."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from domain.courses import Course
from domain.days import BEGINNING, END, Day
from projections.replay.lanes import Lane, LaneState
from projections.replay.market import Market


class Period(NamedTuple):
    """The days that are wanted of a lane, and the course that it takes."""

    course: Course
    first: Day
    last: Day
    holdings_only: bool = False
    """Its levels are not wanted, so any checkpoint of the same facts will do."""
    price_only: bool = False
    """Of its divisors only the price divisor is wanted, which no regular dividend moves."""
    fork: Day = END
    """The date on which the course that will be asked for next departs from this one."""
    at_hand: Day = BEGINNING
    """A start at this day's close is at hand, so only a later checkpoint is of use."""


class LaneAtClose(NamedTuple):
    """A lane at a close, with its market."""

    market: Market
    state: LaneState


class Starts(Protocol):
    def find(self, periods: Mapping[Lane, Period], horizon: Day) -> dict[Lane, LaneAtClose]:
        """For each lane that has one, the last usable checkpoint before its first day."""
