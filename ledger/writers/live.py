"""Rows of levels on standard output, each as soon as it is known."""

import json
from typing import Any, Self

import pandas as pd

from ledger.writers.frames import csv_text
from ledger.writers.terminal import emit
from ledger.writers.values import plain_columns, records

_TIME_WIDTH = len("2024-03-01 09:30:15")
_LEVEL_WIDTH = len("1,000,000,000.00")


class LiveRows:
    """Every line is whole when it is written, and CSV and JSON are one document at the end."""

    def __init__(self, format: str | None) -> None:
        self._format = format or "table"
        self._begun = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._begun and self._format == "json":
            emit("]\n", data=True)

    def write(self, rows: pd.DataFrame) -> None:
        lines = {"csv": self._csv, "json": self._json, "table": self._table}[self._format](rows)
        emit("".join(f"{line}\n" for line in lines), data=True)
        self._begun = True

    def _csv(self, rows: pd.DataFrame) -> list[str]:
        return csv_text(rows).splitlines()[self._begun :]

    def _json(self, rows: pd.DataFrame) -> list[str]:
        objects = map(json.dumps, records(plain_columns(rows, None)))
        return [f"{',' if n or self._begun else '['} {each}" for n, each in enumerate(objects)]

    def _table(self, rows: pd.DataFrame) -> list[str]:
        """The widths are fixed, since later rows are not known."""
        heading = [["time", *rows], ["-" * _TIME_WIDTH, *["-" * _LEVEL_WIDTH] * len(rows.columns)]]
        body = [
            [f"{time:%Y-%m-%d %H:%M:%S}", *map(_level, levels)]
            for time, *levels in rows.itertuples()
        ]
        return [
            "  ".join([time.ljust(_TIME_WIDTH), *(c.rjust(_LEVEL_WIDTH) for c in cells)]).rstrip()
            for time, *cells in (body if self._begun else heading + body)
        ]


def _level(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:,.2f}"
