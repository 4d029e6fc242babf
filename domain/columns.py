"""Bulk data as named arrays, and the bytes that an event stores them in.

The bytes are one line of JSON that gives each column's name and type, then each column's values,
little-endian. The type of a text column is the list of its distinct texts, and its values are
32-bit places in that list, with -1 for none.
"""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Columns: TypeAlias = Mapping[str, Array]
"""Arrays of one length: float64, int32, int64, or objects that are each a text or None."""

_NUMBERS: dict[str, np.dtype[Any]] = {
    "float64": np.dtype("<f8"),
    "int16": np.dtype("<i2"),
    "int32": np.dtype("<i4"),
    "int64": np.dtype("<i8"),
}
_NAMES = {dtype: name for name, dtype in _NUMBERS.items()}


class _Field(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    texts: Array | None


def row_count(columns: Columns) -> int:
    return next((len(values) for values in columns.values()), 0)


def take(columns: Columns, rows: Array | slice) -> dict[str, Array]:
    return {name: values[rows] for name, values in columns.items()}


def pack(columns: Columns) -> bytes:
    layout: dict[str, str | list[str]] = {}
    packed = []
    for name, values in columns.items():
        if values.dtype == object:
            layout[name], values = _as_places(values)
        else:
            values = _narrowed(values)
            layout[name] = _NAMES[values.dtype]
        packed.append(values.tobytes())
    return b"".join([json.dumps(layout, separators=(",", ":")).encode(), b"\n", *packed])


def unpack(data: bytes, start: int = 0) -> dict[str, Array]:
    """Read what `pack` wrote from `start` to the end of `data`. Most numbers are not copied."""
    offset = data.index(b"\n", start) + 1
    fields, width = _layout(data[start:offset])
    rows, spare = divmod(len(data) - offset, width) if width else (0, len(data) - offset)
    if spare:
        raise ValueError("the columns do not fill the bytes")
    columns = {}
    for name, dtype, texts in fields:
        values = np.frombuffer(data, dtype, rows, offset)
        if texts is not None:
            values = texts.take(values)
        columns[name] = values.astype(np.int32) if dtype.itemsize == 2 else values
        offset += rows * dtype.itemsize
    return columns


def _narrowed(values: Array) -> Array:
    """Most rosters fit in 16 bits, which saves a sixth of each day's closes."""
    fits = (
        values.dtype == _NUMBERS["int32"]
        and -(2**15) <= values.min(initial=0) <= values.max(initial=0) < 2**15
    )
    return values.astype(_NUMBERS["int16"]) if fits else values


def _as_places(values: Array) -> tuple[list[str], Array]:
    cells = values.tolist()
    texts = sorted(set(cells) - {None})
    places = {None: -1} | {text: place for place, text in enumerate(texts)}
    return texts, np.fromiter(map(places.__getitem__, cells), "<i4", len(cells))


@lru_cache(maxsize=256)
def _layout(line: bytes) -> tuple[tuple[_Field, ...], int]:
    fields = tuple(
        _Field(name, _NUMBERS[kind], None)
        if isinstance(kind, str)
        else _Field(name, _NUMBERS["int32"], np.array([*kind, None], dtype=object))
        for name, kind in json.loads(line).items()
    )
    return fields, sum(field.dtype.itemsize for field in fields)
