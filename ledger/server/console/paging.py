"""A long list, a screenful at a time."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Screenful:
    items: Any
    """A slice of the list or frame."""
    number: int
    """It counts from 1."""
    first: int
    last: int
    total: int


def screenful(items: Any, number: str, size: int = 50) -> Screenful:
    """A number that is out of range, or is no number, gives the nearest screenful."""
    count = max(-(-len(items) // size), 1)
    wanted = int(number) if number.isdecimal() and len(number) < 10 else 1
    shown = min(max(wanted, 1), count)
    start = (shown - 1) * size
    end = min(start + size, len(items))
    return Screenful(items[start:end], shown, start + 1, end, len(items))
