"""Reading a column of candidates as words, numbers, flags or dates.

Attributes are stored as text, and the rule that uses one decides what it is.
"""

from collections.abc import Callable
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from domain.construction.errors import ReviewError
from domain.construction.vocabulary import spelling, venue, word
from domain.days import to_day

Mask: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = NDArray[np.float64]
Texts: TypeAlias = NDArray[np.object_]

MARGIN = 1e-12
"""Keeps a tie a tie when one side is a product or a sum."""

MEASURES = {
    "security": "the identifier",
    "close": "the last close, in the rulebook's currency",
    "shares": "the share count",
    "free_float": "the free float, blank if it was never given",
    "foreign_limit": "the foreign limit, blank if it was never given",
    "assumed_float": "the free float that stands in for one that was never given",
    "float_shares": "shares x the smaller of the free float and the foreign limit",
    "value": "close x shares",
    "float_value": "close x float shares",
    "member": "whether it is in the index now",
    "family_member": "whether its family has it in a segment, or in any of its indices",
    "starts_index": "whether this review starts the index",
    "parent_shares": "its index shares in the parent; with no parent, its float shares",
    "parent_value": "close x those",
}
"""The columns that a review works out from the market facts. They hide attributes so named."""

_NOT_A_NUMBER = {"", "na", "n/a", "nan", "null", "none", "-"}
_FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "f", "0", "0.0", ""), False
)


def texts(frame: pd.DataFrame, column: str) -> Texts:
    """The cells as written, with "" for a blank."""
    return _each(frame, column, str, "", "text")


def words(frame: pd.DataFrame, column: str) -> Texts:
    return _each(frame, column, spelling(column), "", "text")


def codes(frame: pd.DataFrame, column: str) -> Texts:
    """Classification codes without the spaces that they are often printed with."""
    return _each(frame, column, lambda cell: str(cell).replace(" ", ""), "", "text")


def numbers(frame: pd.DataFrame, column: str) -> Numbers:
    if frame[column].dtype.kind in "fiub":
        return frame[column].to_numpy(dtype=float)
    return _each(frame, column, as_number, np.nan, "a number").astype(float)


def flags(frame: pd.DataFrame, column: str) -> Mask:
    return _each(frame, column, lambda cell: _FLAGS[word(cell)], False, "true or false").astype(
        bool
    )


def days(frame: pd.DataFrame, column: str) -> Numbers:
    return _each(frame, column, _day, np.nan, "a date such as 2024-01-31").astype(float)


def filled(frame: pd.DataFrame, column: str) -> Mask:
    return frame[column].notna().to_numpy()


def venues(frame: pd.DataFrame) -> Texts:
    """The exchange whose trading days each row keeps, or "" if none is given."""
    if "exchange" not in frame:
        return np.full(len(frame), "", dtype=object)
    return _each(frame, "exchange", venue, "", "text")


def groups(frame: pd.DataFrame, per: tuple[str, ...]) -> Texts:
    """The name of each row's group: "" for all when `per` is empty, or where a cell is blank.

    Values that match in a condition are one group, which is named by one of their spellings.
    """
    names = np.full(len(frame), "", dtype=object)
    known = np.ones(len(frame), dtype=bool)
    for number, column in enumerate(per):
        cells = _one_spelling(frame, column)
        known &= cells != ""
        names = names + ("/" if number else "") + cells
    return np.where(known, names, "")


def shared(frame: pd.DataFrame, column: str, marked: Mask) -> Mask:
    """The marked rows, and those that have the same value of a column as one of them."""
    if not marked.any():
        return marked
    cells = words(frame, column)
    return marked | np.asarray(pd.Index(cells).isin(set(cells[marked]) - {""}))


def group_key(per: tuple[str, ...], name: str) -> str:
    """What is equal for two names of one group, such as a rulebook's and the facts'."""
    parts = name.split("/", max(len(per) - 1, 0))
    return "/".join(spelling(column)(part) for column, part in zip(per, parts, strict=False))


def _one_spelling(frame: pd.DataFrame, column: str) -> Texts:
    """The cells, each as the first in alphabetical order of the spellings that match it."""
    spelled = spelling(column)
    meanings = {cell: spelled(cell) for cell in frame[column].dropna().unique().tolist()}
    first: dict[str, str] = {}
    for cell in sorted(meanings, key=str):
        first.setdefault(meanings[cell], str(cell))
    return _each(frame, column, lambda cell: first[meanings[cell]], "", "text")


def ranked(pool: pd.DataFrame, *by: str, lowest: bool = False) -> pd.DataFrame:
    """Best first and blanks last. Ties break by float value, then identifier."""
    sign = 1 if lowest else -1
    keys = [sign * numbers(pool, column) for column in reversed(by)]
    identifier = np.argsort(np.argsort(pool.index.to_numpy(dtype=object)))
    order = np.lexsort([identifier, *map(_level, [-numbers(pool, "float_value"), *keys])])
    return pool.iloc[order]


def show(value: object) -> str:
    if value is None or value == "" or value != value:
        return "blank"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    return str(value)


def percent(fraction: float) -> str:
    return f"{fraction * 100:.5g}%"


def _level(key: Numbers) -> Numbers:
    """Drop the last bits, in which two means of the same scores can differ."""
    mantissa, exponent = np.frexp(key)
    return np.asarray(np.ldexp(np.round(mantissa, 12), exponent))


def as_number(cell: object) -> float:
    text = str(cell).strip()
    if text.casefold() in _NOT_A_NUMBER:
        return np.nan
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _day(cell: object) -> int:
    return to_day(date.fromisoformat(str(cell)[:10]))


def _each(
    frame: pd.DataFrame, column: str, read: Callable[[Any], object], blank: object, wanted: str
) -> Texts:
    """Read each different cell once."""
    positions, cells = pd.factorize(frame[column])
    values = np.full(len(cells) + 1, blank, dtype=object)
    for number, cell in enumerate(cells.tolist()):
        try:
            values[number] = read(cell)
        except (KeyError, ValueError):
            security = frame.index[int(np.argmax(positions == number))]
            raise ReviewError(
                f"{security} has `{column}` = {cell!r}, which is not {wanted}. "
                "Record a `securities` row that mends it."
            ) from None
    return values[positions]
