"""Answers that a long-running process keeps, because nothing can change them.

A key must hold the chain's hash at the last event that the answer rests on. That hash stands for
the whole history up to there, so a kept answer cannot go stale or pass to another ledger.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

Answer = TypeVar("Answer")


class _Slot(Generic[Answer]):
    def __init__(self) -> None:
        self.lock = Lock()
        self.answers: list[Answer] = []
        """It is empty until the answer is known."""


class Remembered(Generic[Answer]):
    """The answers that were last asked for. Callers share them, and must not change them."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._lock = Lock()
        self._slots: OrderedDict[Hashable, _Slot[Answer]] = OrderedDict()

    def answer(self, key: Hashable, work_out: Callable[[], Answer]) -> Answer:
        """Of several threads that ask at once, one does the work and the others wait for it."""
        with self._lock:
            slot = self._slots.setdefault(key, _Slot())
            self._slots.move_to_end(key)
            if len(self._slots) > self._most:
                self._slots.popitem(last=False)
        with slot.lock:
            if not slot.answers:
                slot.answers.append(work_out())
            return slot.answers[0]

    def has(self, key: Hashable) -> bool:
        slot = self._slots.get(key)
        return slot is not None and bool(slot.answers)
