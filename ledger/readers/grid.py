"""A header and the cells below it: what every format is turned into."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ledger.readers import limits
from ledger.readers.cells import Cells
from ledger.readers.problems import Integers, Mask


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


def _most_bytes(text: pa.ChunkedArray) -> int:
    if pa.types.is_dictionary(text.type):
        text = pa.chunked_array([chunk.dictionary for chunk in text.chunks], pa.string())
    return int(pc.max(pc.binary_length(text)).as_py() or 0)
