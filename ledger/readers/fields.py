"""The cells of each field in long form, and their values."""

import re
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from domain.errors import InputError
from domain.kinds import Column
from ledger.readers.cells import Cells, coded, joined, repeated
from ledger.readers.dates import Dates, parse_dates
from ledger.readers.grid import Grid
from ledger.readers.mapping import Layout
from ledger.readers.names import marks_per_cent
from ledger.readers.numbers import (
    Numbers,
    NumberStyle,
    accept_numbers,
    decimal_marks,
    hundredths,
    parse_numbers,
)
from ledger.readers.problems import Floats, Problems, quoted
from ledger.readers.table import ReadOptions
from ledger.readers.words import parse_words

_FRACTIONS = ("free_float", "foreign_limit")
_COUNTS = ("shares", "volume")


@dataclass
class Fields:
    grid: Grid
    layout: Layout
    options: ReadOptions
    cells: dict[str, Cells]
    problems: Problems

    def values(self, column: Column) -> "Dates | Floats | pd.Categorical[str]":
        cells = self.cells[column.name]
        if column.holds == "date":
            return parse_dates(cells, column.name, self.options.date_order, self.problems)
        if column.holds == "number":
            return self._in_units(
                column.name, self.accepted(column.name, self.numbers(column.name))
            )
        words = parse_words(cells, column, self.problems)
        if column.holds == "flag":
            return np.where(words.isna(), np.nan, words.isin(["true"]))
        return words

    def numbers(self, name: str) -> Numbers:
        counts = name in _COUNTS
        doubt = name not in self.layout.constants and (name == "shares" or self._doubts_points)
        style = NumberStyle(self.options.decimal, doubt and not self.options.decimal, counts)
        return parse_numbers(self.cells[name], style)

    def accepted(self, name: str, numbers: Numbers) -> Numbers:
        accept_numbers(numbers, partial(self._cell, name), self.problems)
        if numbers.mark == ",":
            self.grid.reading["decimal"] = ","
        return numbers

    def _cell(self, name: str, row: int) -> str:
        """A cell as a message names it. A line of a wide table has many of each field."""
        panels = list(self.layout.panels)
        under = f" under {quoted(panels[row // len(self.grid)])}" if panels else ""
        return f"{name} {quoted(self.cells[name][row])}{under}"

    @cached_property
    def _doubts_points(self) -> bool:
        """Decimal commas elsewhere in the file, or the semicolons that go with them."""
        rows = range(min(len(self.grid), 20))
        marks = decimal_marks([cells[row] for cells in self.grid.columns[:30] for row in rows])
        return "," in marks or (self.grid.reading.get("separator") == ";" and not marks)

    def _in_units(self, name: str, numbers: Numbers) -> Floats:
        values, marked = numbers.values, numbers.per_cent
        column = self.layout.columns.get(name)
        if name in _FRACTIONS and column is not None and marks_per_cent(self.grid.headers[column]):
            self._refuse_fractions(name, values[~marked])
            marked = np.ones(len(values), dtype=bool)
        if name in (*_FRACTIONS, "weight"):
            return np.where(marked, hundredths(values), values) if marked.any() else values
        if name in ("rate", "reit_rate") and "country" in self.cells:
            if self.grid.sheet is not None and self.cells[name].typed is not None:
                self._refuse_fractions(name, values[~marked])
            return values
        self.problems.add(
            marked,
            lambda row: f"{self._cell(name, row)} is a per cent. Give the amount.",
        )
        return values

    def _refuse_fractions(self, name: str, per_cents: Floats) -> None:
        """A spreadsheet shows 15% and stores 0.15."""
        if (per_cents > 0).any() and not (per_cents > 1).any():
            raise InputError(
                f"{self.grid.name}: {name} is in per cent, yet no value is over 1, so "
                f"{np.nanmax(per_cents):g} may be a fraction. Write each as text with its sign, "
                "like 15%."
            )


def gather(grid: Grid, layout: Layout, options: ReadOptions, streaming: bool = False) -> Fields:
    cells = {name: grid.columns[column] for name, column in layout.columns.items()}
    lines, count = grid.lines, max(len(layout.panels), 1)
    if layout.panels:
        cells = {n: coded(np.tile(c.distinct[0], count), c.distinct[1]) for n, c in cells.items()}
        cells |= _stack(grid, layout)
        lines = np.tile(lines, count)
    cells |= {name: repeated(value, len(lines)) for name, value in layout.constants.items()}
    problems = Problems(grid.name, lines, streaming)
    _check_widths(grid, layout, problems, count)
    return Fields(grid, layout, options, cells, problems)


def _stack(grid: Grid, layout: Layout) -> dict[str, Cells]:
    """A wide table's columns, one below another."""
    panels, empty = layout.panels.values(), repeated("", len(grid))
    cells = {
        name: joined([grid.columns[panel[name]] if name in panel else empty for panel in panels])
        for name in dict.fromkeys(name for panel in panels for name in panel)
    }
    owner = np.repeat(np.arange(len(panels), dtype=np.int32), len(grid))
    if "rate" not in cells:
        labels = coded(np.arange(len(panels)), list(layout.panels)).text
        texts = Cells(labels, guarded=grid.columns[0].guarded).distinct[1]
        return cells | {"security": coded(owner, texts)}
    pairs = [re.fullmatch(r"(\w{3})[/ _-]?(\w{3})(?:=X)?", label) for label in layout.panels]
    if not all(pairs):
        return cells | {"quote": coded(owner, list(layout.panels))}
    bases, quotes = zip(*(pair.groups() for pair in pairs if pair), strict=True)
    return cells | {"base": coded(owner, bases), "quote": coded(owner, quotes)}


def _check_widths(grid: Grid, layout: Layout, problems: Problems, count: int) -> None:
    """A row that does not line up with the header has its cells under the wrong names."""
    last = max(column for column, text in enumerate(grid.headers) if text or column in layout.used)
    first = min(layout.used, default=0)
    for column, cells in enumerate(grid.columns):
        if column > last or (layout.panels and column > first and not grid.headers[column]):
            problems.add(
                np.tile(~cells.equal(""), count),
                "the row has more cells than the header. Put quotation marks around a cell that "
                "holds the separator, or give the column a header.",
            )
    if grid.short and not layout.panels and layout.columns.keys() & {"close", "rate"}:
        column = layout.columns.get("close", layout.columns.get("rate", 0))
        problems.add(
            np.isin(grid.lines, list(grid.short)) & grid.columns[column].equal(""),
            "the row has fewer cells than the header. Complete it; the file may be cut short.",
        )
