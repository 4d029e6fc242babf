"""What a journal keeps in memory of some days, because several courses will pass over them."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from domain.days import BEGINNING, END, Day, quarter_end

_MOST_DAYS = 190
"""A replay holds one quarter's facts anyway, and this bounds it at about three more."""
_WEEK = 7

T = TypeVar("T")


class KeptDays:
    """It covers no day until it is asked to, so an ordinary replay keeps nothing."""

    def __init__(self, first: Day = END, last: Day = BEGINNING) -> None:
        self._first = first
        self._last = last
        self._answers: dict[Hashable, Any] = {}

    def covers(self, first: Day, last: Day) -> bool:
        return self._first <= first and last <= self._last

    def cover(self, first: Day, last: Day) -> None:
        """The next course starts on the eve of the first day, and goes on beyond the last."""
        if not self.covers(first - _WEEK, last) and last - first <= _MOST_DAYS:
            self._first = first - _WEEK
            self._last = quarter_end(last)
            self._answers = {}

    def get(self, question: Hashable, read: Callable[[Day, Day], T]) -> T:
        """The answer for all of the days, which is read once."""
        if question not in self._answers:
            self._answers[question] = read(self._first, self._last)
        answer: T = self._answers[question]
        return answer
