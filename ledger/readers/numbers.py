"""Numbers, in whichever way a column spells them."""

import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ledger.readers.cells import SPACES, Cells, coded
from ledger.readers.problems import FAILED, Floats, Mask, Problems

NO_VALUE = (
    *("", "n/a", "#n/a", "#n/a n/a", "na", "n.a.", "null", "none", "nan", "<na>"),
    *(".", "-", "--", "\u2013", "\u2014"),
)
# A look-up that found nothing is a gap in a column of numbers, as it is in a CSV file.
_ABSENT = (*NO_VALUE, f"{FAILED}#n/a")

_FIGURE = re.compile(r"[^\w]*\d[\d.,' \xa0]*\W*")
_DECIMAL = Context(prec=40)
_SLICE = 1 << 18
_MONEY = r"(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD)"
_TIDYING = (
    (r"[\x{a0}\x{2007}\x{2009}\x{202f}'\x{2019}]", " "),
    (r"^ +|^=\"|\"$", ""),
    (r"[\x{2212}\x{2013}]", "-"),
    (r"^\((.*)\)$", r"-\1"),
    (rf"^([+-]?){_MONEY} *([^\p{{Sc}}A-DF-Z]*[KMB]?)$", r"\1\2"),
    (rf"^([^\p{{Sc}}]*?) *{_MONEY}$", r"\1"),
    (r" *%$", ""),
)
_MULTIPLES = ((" ?[Kk]$", "e3"), (" ?M$", "e6"), (" ?B$", "e9"))
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def _spelling(mark: str, groups: str) -> str:
    # The second way of grouping is India's: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+|[1-9]\d?(?:[{groups}]\d\d)+[{groups}]\d{{3}}"
    return rf"^[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}$"


_SPELLINGS = {".": _spelling(".", ", "), ",": _spelling(",", ". ")}
_EXAMPLES = {".": "1234.50", ",": "1234,50"}


@dataclass(frozen=True)
class NumberStyle:
    decimal: str | None = None
    """The decimal mark, where the user has named it."""
    doubt_points: bool = False
    """There is reason to think that `1.234` may be a thousand and more."""
    counts: bool = False
    """The column counts shares, so `424.80M` is a number."""


class Numbers(NamedTuple):
    values: Floats
    """As written, so `45%` is 45. NaN for no value, and for an unreadable cell."""
    per_cent: Mask
    unreadable: Mask
    mark: str | None = None
    """The decimal mark, where the column's own values settle it."""
    doubtful: Mask | None = None
    """The rows that could be read with either mark, where nothing settles it."""
    signs: Cells | None = None
    """The currency that each cell is written with, if any is."""


def is_figure(text: str) -> bool:
    """Whether a text looks like a number, in any spelling."""
    return bool(_FIGURE.fullmatch(text)) and not re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}", text)


def parse_numbers(cells: Cells, style: NumberStyle) -> Numbers:
    numbers = _plain(cells.strings, style) or _spelled(cells.strings, style)
    if cells.typed is None:
        return numbers
    return numbers._replace(values=np.where(np.isnan(cells.typed), numbers.values, cells.typed))


def accept_numbers(numbers: Numbers, cell: Callable[[int], str], problems: Problems) -> None:
    """Refuse a column in doubt, and blame the rows that hold no finite number."""
    if numbers.doubtful is not None:
        problems.doubt(
            numbers.doubtful,
            lambda row: (
                f"{cell(row)} is ambiguous: its mark may set off "
                "decimals or thousands. Name the decimal mark with --decimal . or --decimal ,"
            ),
        )
    problems.add(
        numbers.unreadable | np.isinf(numbers.values),
        lambda row: (
            f"{cell(row)} is not a finite number. "
            f"Write it like {_EXAMPLES[numbers.mark or '.']}, with one decimal mark for the column."
        ),
    )


def hundredths(values: Floats) -> Floats:
    return divided(values, 100.0)


def divided(values: Floats, divisor: float) -> Floats:
    """Divided in decimal, so that 7.1% is the very same number as 0.071."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    exact = Decimal(repr(divisor))
    return np.array([float(_DECIMAL.divide(Decimal(repr(v)), exact)) for v in distinct.tolist()])[
        codes
    ]


def decimal_marks(texts: list[str]) -> set[str]:
    """The marks that some of these cells can only be using for decimals."""
    found = (re.fullmatch(r"-?[\d.,]*\d([.,])\d+", text) for text in texts)
    return {m[1] for m in found if m and not re.match(_EITHER, m[0]) and m[0].count(m[1]) == 1}


def _plain(text: pa.ChunkedArray, style: NumberStyle) -> Numbers | None:
    """Bare numbers with a decimal point need no look at each spelling."""
    if text.null_count < len(text) and (style.decimal == "," or style.doubt_points):
        return None
    values = np.empty(len(text))

    def convert(start: int) -> None:
        part = text.slice(start, _SLICE)
        empty = pc.equal(pc.binary_length(part), 0)
        part = pc.if_else(empty, None, part) if pc.any(empty).as_py() else part
        values[start : start + _SLICE] = part.cast(pa.float64()).to_numpy()

    starts = range(0, len(text), _SLICE)
    try:
        with ThreadPoolExecutor(pa.cpu_count()) as pool:
            list((pool.map if len(starts) > 1 else map)(convert, starts))
    except pa.ArrowInvalid:
        return None
    return Numbers(values, np.zeros(len(text), dtype=bool), np.zeros(len(text), dtype=bool))


def _spelled(column: pa.ChunkedArray, style: NumberStyle) -> Numbers:
    encoded = pc.dictionary_encode(column.fill_null("")).combine_chunks()
    codes = encoded.indices.to_numpy()
    written = pc.utf8_trim(encoded.dictionary, SPACES)
    text = written
    for pattern, replacement in _TIDYING + (_MULTIPLES if style.counts else ()):
        text = pc.replace_substring_regex(text, pattern, replacement)
    fits = {mark: _matches(text, pattern) for mark, pattern in _SPELLINGS.items()}
    mark = style.decimal or _settled(fits, np.bincount(codes, minlength=len(text)))
    doubt = _matches(text, _EITHER) & (style.doubt_points or _matches(text, ","))
    readable = fits[mark or "."]
    absent = pc.is_in(pc.utf8_lower(written), pa.array(_ABSENT)).to_numpy(zero_copy_only=False)
    signs = pc.extract_regex(written, f"(?P<sign>{_MONEY})")
    return Numbers(
        _values(pc.if_else(readable, text, None), mark or ".")[codes],
        _matches(written, "%$")[codes],
        (~readable & ~absent)[codes],
        mark,
        doubt[codes] if mark is None and doubt.any() else None,
        _signs(signs, readable, codes),
    )


def _signs(found: pa.StructArray, readable: Mask, codes: np.ndarray) -> Cells | None:
    signs = pc.if_else(readable, found.flatten()[0], None)
    if signs.null_count == len(signs):
        return None
    distinct = pc.dictionary_encode(signs.fill_null(""))
    return coded(distinct.indices.to_numpy()[codes], distinct.dictionary.to_pylist())


def _settled(fits: dict[str, Mask], counts: np.ndarray) -> str | None:
    """The mark that most of the unambiguous cells use. The others become bad rows."""
    points = counts[fits["."] & ~fits[","]].sum()
    commas = counts[fits[","] & ~fits["."]].sum()
    if not points and not commas:
        return None
    return "." if points >= commas else ","


def _values(text: pa.Array, mark: str) -> Floats:
    bare = pc.replace_substring_regex(text, r"[, ]|^\+" if mark == "." else r"[. ]|^\+", "")
    values = pc.replace_substring(bare, ",", ".").cast(pa.float64())
    return np.asarray(values.to_numpy(zero_copy_only=False), dtype=float)


def _matches(text: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False))
