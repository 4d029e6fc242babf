"""Conditions on candidates, written as data: `{ free_float = { at_least = 0.15 } }`."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import Annotated, Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from domain.construction import columns
from domain.construction.columns import MARGIN, Mask, Numbers, show
from domain.construction.errors import some
from domain.construction.model import Name, Section, Words, listed
from domain.construction.vocabulary import is_strange, spelling

_BOUNDS: dict[str, Callable[[Numbers, Numbers], Mask]] = {
    "at_least": lambda value, bound: value >= bound - abs(bound) * MARGIN,
    "over": lambda value, bound: value > bound + abs(bound) * MARGIN,
    "at_most": lambda value, bound: value <= bound + abs(bound) * MARGIN,
    "under": lambda value, bound: value < bound - abs(bound) * MARGIN,
}


class Condition(Section):
    """What one column must be. A bound is a number, or the name of a column that holds it."""

    one_of: Words | None = None
    none_of: Words | None = None
    starts_with: Words | None = None
    never_starts_with: Words | None = None
    at_least: float | Name | None = None
    over: float | Name | None = None
    at_most: float | Name | None = None
    under: float | Name | None = None
    flag: bool | None = None
    same_as: Name | None = None
    differs_from: Name | None = None
    per: Name | None = None
    allowed: dict[str, Words] | None = None
    """The values that pass, for each value of the column `per`."""
    blank: bool | None = None
    """Whether a blank passes. Unless this says, it passes only a condition that rules out."""

    @model_validator(mode="after")
    def _complete(self) -> "Condition":
        if (self.per is None) != (self.allowed is None):
            raise ValueError("`per` and `allowed` go together. Give both or neither.")
        if not self.model_fields_set:
            raise ValueError("the condition is empty. Give a value, a list or a bound.")
        return self

    @property
    def reads(self) -> tuple[str, ...]:
        others = (self.same_as, self.differs_from, self.per, *self._bounds().values())
        return tuple(other for other in others if isinstance(other, str))

    def holds(self, frame: pd.DataFrame, column: str) -> Mask:
        passes = np.ones(len(frame), dtype=bool)
        for test in self._tests(frame, column):
            passes &= test
        if self.blank is None:
            return passes
        return np.where(columns.filled(frame, column), passes, self.blank)

    def failures(self, failed: pd.DataFrame, column: str) -> list[str]:
        """Why each of these rows does not pass."""
        bounds = {name: _bound(failed, bound) for name, bound in self._bounds().items()}
        if not bounds:
            wanted = self._wanted()
            return [f"{column} is {show(cell)}{wanted}" for cell in failed[column].tolist()]
        return [
            f"{column} is {show(value)}, and must be "
            + " and ".join(
                f"{name.replace('_', ' ')} {show(at[row])}" for name, at in bounds.items()
            )
            for row, value in enumerate(columns.numbers(failed, column).tolist())
        ]

    def strange_words(self, failed: pd.DataFrame, column: str) -> list[str]:
        """Values that may have failed for their spelling alone."""
        wanted = [*(self.one_of or ()), *chain.from_iterable((self.allowed or {}).values())]
        if not wanted or any(is_strange(column, each) for each in wanted):
            return []
        return sorted(each for each in failed[column].dropna().unique() if is_strange(column, each))

    def _wanted(self) -> str:
        if self.one_of and len(self.one_of) <= 3:
            return f", not {some(self.one_of)}"
        if self.per:
            return f", which its {self.per} does not allow"
        return "" if self.flag is not None else ", which is not eligible"

    def _bounds(self) -> dict[str, float | str]:
        return {name: bound for name in _BOUNDS if (bound := getattr(self, name)) is not None}

    def _tests(self, frame: pd.DataFrame, column: str) -> Iterator[Mask]:
        if self.one_of is not None:
            yield _among(frame, column, self.one_of)
        if self.none_of is not None:
            yield ~_among(frame, column, self.none_of)
        if self.starts_with is not None:
            yield _starts(frame, column, self.starts_with)
        if self.never_starts_with is not None:
            yield ~_starts(frame, column, self.never_starts_with)
        if self.flag is not None:
            yield columns.flags(frame, column) == self.flag
        if self.same_as is not None:
            yield _same(frame, column, self.same_as)
        if self.differs_from is not None:
            yield ~_same(frame, column, self.differs_from)
        if self.per is not None and self.allowed is not None:
            yield _allowed(frame, column, self.per, self.allowed)
        for name, bound in self._bounds().items():
            yield _BOUNDS[name](columns.numbers(frame, column), _bound(frame, bound))


def _spelled_out(value: Any) -> Any:
    if isinstance(value, Mapping | Condition):
        return value
    return {"flag": value} if isinstance(value, bool) else {"one_of": value}


Conditions: TypeAlias = dict[Name, Annotated[Condition, BeforeValidator(_spelled_out)]]
"""By column. All must hold."""

Alternatives: TypeAlias = Annotated[tuple[Conditions, ...], BeforeValidator(listed)]
"""One must hold."""


def all_hold(conditions: Conditions, frame: pd.DataFrame) -> Mask:
    passes = np.ones(len(frame), dtype=bool)
    for column, condition in conditions.items():
        passes &= condition.holds(frame, column)
    return passes


def any_holds(alternatives: tuple[Conditions, ...], frame: pd.DataFrame) -> Mask:
    passes = np.zeros(len(frame), dtype=bool)
    for conditions in alternatives:
        passes |= all_hold(conditions, frame)
    return passes


def read_by(*alternatives: Conditions) -> tuple[str, ...]:
    return tuple(
        name
        for conditions in alternatives
        for column, condition in conditions.items()
        for name in (column, *condition.reads)
    )


def _bound(frame: pd.DataFrame, bound: float | str) -> Numbers:
    return columns.numbers(frame, bound) if isinstance(bound, str) else np.full(len(frame), bound)


def _among(frame: pd.DataFrame, column: str, values: tuple[str, ...]) -> Mask:
    wanted = set(map(spelling(column), values))
    return np.array([cell in wanted for cell in columns.words(frame, column)], dtype=bool)


def _starts(frame: pd.DataFrame, column: str, prefixes: tuple[str, ...]) -> Mask:
    return np.array(
        [code.startswith(prefixes) for code in columns.codes(frame, column)], dtype=bool
    )


def _same(frame: pd.DataFrame, column: str, other: str) -> Mask:
    same: Mask = columns.words(frame, column) == columns.words(frame, other)
    return same & columns.filled(frame, column)


def _allowed(frame: pd.DataFrame, column: str, per: str, table: dict[str, tuple[str, ...]]) -> Mask:
    group = spelling(per)
    word = spelling(column)
    pairs = {(group(key), word(value)) for key in table for value in table[key]}
    rows = zip(columns.words(frame, per), columns.words(frame, column), strict=True)
    return np.array([row in pairs for row in rows], dtype=bool)
