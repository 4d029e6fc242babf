"""No index may take its members from itself, through any number of parents."""

from collections.abc import Callable, Iterator

from domain.days import BEGINNING, END, Day
from domain.errors import InputError
from domain.index import Index
from domain.slices import parents_of

Lookup = Callable[[str], Index | None]
"""Gives an index by its code. A parent may be named before it is created."""


def refuse_a_circle(index: Index, since: Day, place: str, find: Lookup) -> None:
    """Only days from `since` on count, so an amendment can mend a circle that is on record."""
    for circle in _circles([index], since, END, find):
        codes = " from ".join(each.code for each in circle)
        raise InputError(
            f"{place}: the parents go in a circle, which takes {codes}. "
            f"Take {circle[1].code} out of `parents`."
        )


def _circles(line: list[Index], first: Day, last: Day, find: Lookup) -> Iterator[list[Index]]:
    """Each way back to the start of a line of ancestors that holds from `first` to `last`."""
    for code, start, end in _parents_between(line[-1], first, last):
        if (parent := find(code)) is None:
            continue
        if parent.code == line[0].code:
            yield [*line, parent]
        elif all(parent.code != each.code for each in line):
            yield from _circles([*line, parent], start, end, find)


def _parents_between(index: Index, first: Day, last: Day) -> Iterator[tuple[str, Day, Day]]:
    """Each parent, with the first and last of those days on which it is one."""
    versions = index.methodologies()
    starts = [BEGINNING, *(each.effective for each in versions[1:])]
    ends = [*(day - 1 for day in starts[1:]), index.last_day]
    for version, start, end in zip(versions, starts, ends, strict=True):
        start, end = max(start, first), min(end, last)
        if start <= end:
            for code in parents_of(version.definition):
                yield code, start, end
