"""A header and the cells below it: what every format is turned into."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ledger.readers import limits
from ledger.readers.cells import Cells
from ledger.readers.names import header_key
from ledger.readers.problems import Integers, Mask


class Header(NamedTuple):
    first: int
    """How many rows lie above it."""
    end: int
    """The first row below it."""
    names: list[str]
    owners: list[str]
    known: int
    """How many of its names are recognised."""
    captions: Mapping[int, str] = {}
    no_value: tuple[str, ...] = ()
    """What the vendor writes for no value, beyond the usual."""
    described: int = 0
    """How many rows below the names describe the columns."""
    titles: tuple[str, ...] = ()
    caption_labels: frozenset[str] = frozenset()

    def over(self, name: str, columns: list[Cells], lines: Integers, **more: Any) -> "Grid":
        """The grid of these columns, which may be more than the header names."""
        padding = [""] * (len(columns) - len(self.names))
        if self.no_value:
            columns = [
                cells.replacing(f"^ *({'|'.join(self.no_value)}) *$", "") for cells in columns
            ]
        counts = {"above the header": self.first, "describing the columns": self.described}
        return Grid(
            name,
            self.names + padding,
            columns,
            lines,
            self.owners + padding if self.owners else [],
            left_out={why: count for why, count in counts.items() if count},
            captions=self.captions,
            titles=self.titles,
            caption_labels=self.caption_labels,
            **more,
        )


@dataclass(frozen=True)
class Grid:
    name: str
    headers: list[str]
    columns: list[Cells]
    lines: Integers
    owners: list[str] = field(default_factory=list)
    """The security that each column belongs to, where a second row of headers names it."""
    sheet: str | None = None
    short: frozenset[int] = frozenset()
    """The lines that end before the header does."""
    reading: dict[str, Any] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    captions: Mapping[int, str] = field(default_factory=dict)
    """The currency or unit of a column, where a describing row gives one."""
    titles: tuple[str, ...] = ()
    """The rows above the header that are not ignored, each as one text."""
    caption_labels: frozenset[str] = frozenset()
    """The first cell of each row that lies above the table's own rows, as `header_key` gives it."""
    ignored: frozenset[int] = frozenset()
    aliases: dict[int, str] = field(default_factory=dict)
    """The usual name of each column that has a vendor's own."""

    @cached_property
    def keys(self) -> dict[int, str]:
        """What to compare with the known names, for each column that is not ignored."""
        return {
            column: self.aliases.get(column) or header_key(header)
            for column, header in enumerate(self.headers)
            if column not in self.ignored
        }

    def column_of(self, names: Iterable[str]) -> int | None:
        """The column with the earliest of these names."""
        found = (n for name in names for n, key in self.keys.items() if key == name)
        return next(found, None)

    def label(self, column: int) -> str:
        """What messages and options call a column."""
        return self.headers[column] or f"column {column + 1}"

    def with_column(self, column: int, cells: Cells) -> "Grid":
        return replace(self, columns=[*self.columns[:column], cells, *self.columns[column + 1 :]])

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> list[str]:
        return [cells[row] for cells in self.columns]

    def without(self, rows: Mask, why: str) -> "Grid":
        """The other rows. Those left out are counted under `why`."""
        if not rows.any():
            return self
        kept = np.flatnonzero(~rows)
        return replace(
            self,
            columns=[cells.take(kept) for cells in self.columns],
            lines=self.lines[kept],
            left_out={**self.left_out, why: self.left_out.get(why, 0) + int(rows.sum())},
        )

    def check_limits(self) -> None:
        limits.check_columns(self.name, len(self.columns))
        if any(len(header) > limits.CELL_CHARACTERS for header in self.headers):
            raise limits.long_cell(self.name)
        for cells in self.columns:
            if _most_bytes(cells.text) > limits.CELL_CHARACTERS:
                long = pc.greater(pc.utf8_length(cells.strings), limits.CELL_CHARACTERS)
                if (row := pc.index(long, True).as_py()) >= 0:
                    raise limits.long_cell(f"{self.name}:{self.lines[row]}")


def listed(headers: Iterable[str]) -> str:
    names = [repr(header[:40]) for header in headers if header]
    return ", ".join(names[:20] + ["..."] * (len(names) > 20))


def _most_bytes(text: pa.ChunkedArray) -> int:
    if pa.types.is_dictionary(text.type):
        text = pa.chunked_array([chunk.dictionary for chunk in text.chunks], pa.string())
    return int(pc.max(pc.binary_length(text)).as_py() or 0)
