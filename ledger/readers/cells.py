"""One column of a file, before anything is made of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ledger.readers.problems import Floats, Integers, Mask, figure

_INVISIBLE = "\x1a\ufeff\u200b\u200e\u200f\u2060"
SPACES = " \t\r\n\f\v\xa0\u2007\u2009\u202f\u3000" + _INVISIBLE
_GUARDED = re.compile(r"""'('*[=+\-@].*)|="([^"]*)\"""", re.DOTALL)


@dataclass(frozen=True)
class Cells:
    text: pa.ChunkedArray
    """Strings, plain or dictionary-encoded. Null where a cell is empty or is in `typed`."""
    typed: Floats | None = None
    """The cells that the format itself stores as numbers. NaN elsewhere."""
    guarded: bool = False
    """The format has no types, so `'=A` and `="007"` are how it marks a cell as text."""

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, row: int) -> str:
        if self.typed is not None and not np.isnan(self.typed[row]):
            return figure(self.typed[row])
        return self._clean(self.text[row].as_py())

    @cached_property
    def strings(self) -> pa.ChunkedArray:
        return self.text.cast(pa.string())

    @cached_property
    def distinct(self) -> tuple[Integers, list[str]]:
        """A code for each cell, and the trimmed text of each code. Texts may repeat."""
        coded = pc.dictionary_encode(self.text).combine_chunks()
        texts = [self._clean(text) for text in coded.dictionary.to_pylist()]
        codes = coded.indices
        if codes.null_count:
            codes = codes.cast(pa.int32()).fill_null(len(texts))
            texts.append("")
        if self.typed is None:
            return codes.to_numpy(), texts
        number_codes, numbers = pd.factorize(self.typed)
        merged = np.where(number_codes < 0, codes.to_numpy(), number_codes + len(texts))
        return merged, texts + [figure(number) for number in numbers]

    def equal(self, text: str) -> Mask:
        if self.typed is not None and not text:
            return Cells(self.text).equal("") & np.isnan(self.typed)
        if self.typed is None and not pa.types.is_dictionary(self.text.type):
            trimmed = pc.utf8_trim(self.text.fill_null(""), SPACES)
            return np.asarray(pc.equal(trimmed, text).to_numpy(), dtype=bool)
        codes, texts = self.distinct
        hits = np.array([each == text for each in texts], dtype=bool)
        return hits[codes] if hits.any() else np.zeros(len(self), dtype=bool)

    def take(self, rows: Integers) -> "Cells":
        typed = None if self.typed is None else self.typed[rows]
        text = self.text.take(rows)
        if pa.types.is_dictionary(text.type):
            # The texts of the rows left behind must have no say in how the rest are read.
            whole = text.combine_chunks()
            used = pc.dictionary_encode(whole.indices)
            texts = whole.dictionary.take(used.dictionary)
            text = pa.chunked_array([pa.DictionaryArray.from_arrays(used.indices, texts)])
        return Cells(text, typed, self.guarded)

    def emptied(self, rows: Mask) -> "Cells":
        codes, texts = self.distinct
        return coded(np.where(rows, len(texts), codes), [*texts, ""]).take(np.arange(len(self)))

    def replacing(self, pattern: str, replacement: str) -> "Cells":
        text = pc.replace_substring_regex(self.strings, pattern, replacement)
        return Cells(text, self.typed, self.guarded)

    def _clean(self, text: str | None) -> str:
        text = (text or "").strip(SPACES)
        if self.guarded and (match := _GUARDED.fullmatch(text)):
            return (match[1] or match[2]).strip(SPACES)
        return text


def spread(values: NDArray[Any], codes: Integers) -> NDArray[Any]:
    """`values[codes]`, which Arrow does many times faster than NumPy for 32-bit codes."""
    return np.asarray(pc.take(values, codes).to_numpy(zero_copy_only=False), dtype=values.dtype)


def categorical(
    texts: Sequence[str | None] | NDArray[Any], codes: Integers
) -> "pd.Categorical[str]":
    """`texts[codes]`, where None is no value. No setting of pandas changes the result."""
    words: Any = pd.Categorical(pd.array(texts, dtype=pd.StringDtype("pyarrow", np.nan)))
    return pd.Categorical.from_codes(spread(words.codes, codes), dtype=words.dtype, validate=False)


def coded(codes: Integers, texts: Sequence[str]) -> Cells:
    array = pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(texts, pa.string()))
    return Cells(pa.chunked_array([array]))


def repeated(text: str, count: int) -> Cells:
    return coded(np.zeros(count, dtype=np.int32), [text])


def joined(parts: Sequence[Cells]) -> Cells:
    """The parts, one below another."""
    text = pa.chunked_array([c for part in parts for c in part.strings.chunks], pa.string())
    if all(part.typed is None for part in parts):
        return Cells(text)
    typed = [np.full(len(part), np.nan) if part.typed is None else part.typed for part in parts]
    return Cells(text, np.concatenate(typed))


def cell_text(value: object) -> str:
    """A value from a workbook, JSON or a DataFrame, as a CSV file would hold it."""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        return "" if np.isnan(value) else figure(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def from_values(values: Sequence[object]) -> Cells:
    numbers = [float(v) if isinstance(v, float | Decimal) else None for v in values]
    texts = [cell_text(v) if n is None else None for v, n in zip(values, numbers, strict=True)]
    typed = np.array(numbers, dtype=float) if None in texts else None
    return Cells(pa.chunked_array([pa.array(texts, pa.string())]), typed)


def from_arrow(column: pa.ChunkedArray) -> Cells:
    kind = column.type
    if pa.types.is_dictionary(kind):
        if _is_text(kind.value_type):
            cells = Cells(column.cast(pa.dictionary(pa.int32(), pa.string())))
            return cells.take(np.arange(len(cells)))  # Drops the categories that no row has.
        return from_arrow(column.cast(kind.value_type))
    if _is_text(kind) or pa.types.is_integer(kind):
        return Cells(column.cast(pa.string()))
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # By way of text, a 32-bit 131.96 stays 131.96 and gains no digits.
        exact = column if kind == pa.float64() else column.cast(pa.string()).cast(pa.float64())
        return Cells(pa.chunked_array([pa.nulls(len(column), pa.string())]), exact.to_numpy())
    if pa.types.is_timestamp(kind) and kind.tz:
        return from_arrow(pc.local_timestamp(column))
    if pa.types.is_temporal(kind) or pa.types.is_boolean(kind):
        array = pc.dictionary_encode(column).combine_chunks()
        texts = array.dictionary.cast(pa.string())
        texts = pc.utf8_upper(texts) if pa.types.is_boolean(kind) else texts
        return Cells(pa.chunked_array([pa.DictionaryArray.from_arrays(array.indices, texts)]))
    return from_values(column.to_pylist())


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())
