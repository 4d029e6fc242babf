"""What the reader is asked, and what it answers."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ledger.readers.units import Stated


@dataclass(frozen=True)
class ReadOptions:
    """What a user says about a file where the file cannot."""

    kind: str | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    set: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """A header that ends with `!` leaves out the rows that have its value, or any of several."""
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore: Sequence[str] = ()
    timezone: str | None = None
    reading: str | os.PathLike[str] | None = None
    """A file of reading rules, to follow in place of a folder's reading.toml."""


class FromFileName(str):
    """An option's value that came from `{stem}`, so that nobody chose it for this very file."""


@dataclass(frozen=True)
class Table:
    """The good rows of one file, sheet or DataFrame, in long form.

    `rows` has `line` (integers), the kind's date column, and those of the kind's columns that
    the file gave or that have a default. Dates are `datetime64[s]`, numbers and flags `float64`
    (a flag is 1 or 0) and all else categorical text; NaT or NaN is no value. A boolean `retract`
    is there when the file has it.

    `securities` come as one row for each filled cell, and their date may be NaT. A security
    with no filled cell, or a retracted row, has one row with no attribute. A file that gives
    `after_close` has that column in place of `effective_date`.
    """

    kind: str
    rows: pd.DataFrame
    name: str
    sha256: str
    reading: dict[str, Any]
    """How the file was read, as JSON: its mapping, filters and counts of rows left out."""
    stated: Sequence[Stated] = ()
    """What the file says of the currency of `rows`, which the ledger holds against its own."""
    gaps: pd.DataFrame | None = None
    """The lines and keys of the rows whose close, rate or amount was empty or zero."""

    @property
    def notes(self) -> str:
        """What a receipt says of the parts of the file that were passed over or guessed at."""
        notes = []
        if columns := self.reading.get("ignored"):
            notes.append(f"columns not read: {', '.join(columns)}")
        if sheets := self.reading.get("sheets_left_out"):
            notes.append(f"sheets not read: {', '.join(sheets)}")
        if self.reading.get("encoding_assumed"):
            notes.append("text assumed to be Windows-1252")
        return "; ".join(notes)
