"""Tables for people to read."""

import math
import textwrap
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from rich.cells import cell_len

from ledger.writers.terminal import plain
from ledger.writers.values import Columns, exact_text

_NARROWEST_PROSE = 20
_LEVELS = ("_return", "level")


@dataclass(frozen=True, slots=True)
class Percentage:
    """A fraction that people are shown in per cent."""

    fraction: float


_FIGURES = (int, float, Decimal, Percentage)


@dataclass
class _ShownColumn:
    name: str
    values: list[Any]
    cells: list[str]
    figures: bool
    width: int = 0

    def __post_init__(self) -> None:
        self.width = self.full_width = max(map(cell_len, [self.name, *self.cells]))

    def stack_name(self) -> None:
        """Make room by giving each word of the name a line."""
        self.width = self.full_width = max(map(cell_len, [*self.name.split("_"), *self.cells]))

    def abbreviate(self) -> None:
        """Make room by writing 1,845,491.91 as 1.8455M."""
        self.cells = [_short(v) or cell for v, cell in zip(self.values, self.cells, strict=True)]
        self.stack_name()

    def heading(self) -> list[str]:
        return [self.name] if cell_len(self.name) <= self.width else self.name.split("_")

    def lines(self, row: int) -> list[str]:
        cell = self.cells[row]
        if cell_len(cell) <= self.width:
            return [cell]
        return textwrap.wrap(cell, self.width, break_long_words=False, break_on_hyphens=False)

    def padded(self, text: str) -> str:
        padding = " " * (self.width - cell_len(text))
        return padding + text if self.figures else text + padding


def aligned_text(values: Columns, width: int | None = None) -> str:
    """Columns of text and figures, within `width` if it is given. No cell is ever cut."""
    columns = [_column(name, cells) for name, cells in values.items()]
    if width is None or not columns:
        return _block(columns, gap=2) if columns else ""
    _narrow(columns, width)
    if _span(columns, gap=1) <= width < _span(columns, gap=2):
        return _block(columns, gap=1)
    return "\n".join(_block(_widened(block, width), gap=2) for block in _blocks(columns, width))


def _block(columns: list[_ShownColumn], gap: int) -> str:
    headings = [column.heading()[::-1] for column in columns]
    rows = list(zip_longest(*headings, fillvalue=""))[::-1]
    rows.append(tuple("-" * column.width for column in columns))
    for row in range(len(columns[0].cells)):
        rows += zip_longest(*(column.lines(row) for column in columns), fillvalue="")
    lines = ((" " * gap).join(map(_ShownColumn.padded, columns, row)) for row in rows)
    return "".join(line.rstrip() + "\n" for line in lines)


def _span(columns: list[_ShownColumn], gap: int) -> int:
    return sum(column.width + gap for column in columns) - gap


def _narrow(columns: list[_ShownColumn], width: int) -> None:
    """Stack the names, then wrap prose, and then abbreviate large figures, until they fit."""
    if _span(columns, gap=2) <= width:
        return
    for column in columns:
        column.stack_name()
        words = [word for cell in column.cells for word in (*cell.split(), *column.heading())]
        column.width = min(column.width, max([_NARROWEST_PROSE, *map(cell_len, words)]))
    if _span(columns, gap=1) > width:
        for column in columns:
            if column.figures and not column.name.endswith(_LEVELS):
                column.abbreviate()


def _widened(columns: list[_ShownColumn], width: int) -> list[_ShownColumn]:
    """Prose takes back the room that is left."""
    for column in columns[1:]:
        room = max(width - _span(columns, gap=2), 0)
        column.width = min(column.full_width, column.width + room)
    return columns


def _blocks(columns: list[_ShownColumn], width: int) -> list[list[_ShownColumn]]:
    """Columns that do not fit go below, beside the first column again."""
    blocks = [columns[:2]]
    for column in columns[2:]:
        if _span([*blocks[-1], column], gap=2) > width:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    return blocks


def _column(name: str, values: list[Any]) -> _ShownColumn:
    given = [value for value in values if value not in (None, "...")]
    figures = bool(given) and all(type(value) in _FIGURES for value in given)
    decimals = _decimals(name, [v for v in given if type(v) is float and math.isfinite(v)])
    cells = [_cell(value, decimals) for value in values]
    if name == "status":
        cells = [cell + "*" * (cell == "restated") for cell in cells]
    return _ShownColumn(plain(name), values, cells, figures)


def _decimals(name: str, values: list[float]) -> int:
    """Two for a level, and otherwise enough to tell the figures apart."""
    sizes = [abs(value) for value in values if value]
    if not sizes or (name.endswith(_LEVELS) and min(sizes) >= 10):
        return 2
    if name.endswith("_bp") and min(sizes) >= 0.01:
        return 2
    by_largest = 8 - math.floor(math.log10(max(sizes)))
    most = max(0, min(by_largest, max(2, 5 - math.floor(math.log10(min(sizes)))), 6))
    if max(sizes) < 1e-4:
        most = min(by_largest - 5, 15)
    needed = next(
        (n for n in range(most) if all(round(v, n) == round(v, most) for v in sizes)), most
    )
    return min(most, 2) if needed == 1 else needed


def _short(value: Any) -> str | None:
    if not isinstance(value, float | Decimal) or not 1e5 <= abs(float(value)) < 9e14:
        return None
    thousands = int(math.log10(abs(float(value)))) // 3
    return f"{float(value) / 1000**thousands:#.5g}{'KMBT'[thousands - 1]}"


def _cell(value: Any, decimals: int) -> str:
    if isinstance(value, float):
        return f"{value:z,.{decimals}f}"
    if isinstance(value, Percentage):
        return f"{value.fraction:z,.2%}"
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").replace("+00:00", "Z")
    if isinstance(value, list | tuple):
        return ", ".join(_cell(each, decimals) for each in value)
    return plain(exact_text(value)).replace("\n", "\\n")
