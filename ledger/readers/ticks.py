"""Reads intraday ticks in batches, from a file or as they arrive."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from domain.errors import InputError
from domain.kinds import FX, PRICES, Column
from ledger.readers import margins
from ledger.readers.cells import categorical, repeated
from ledger.readers.dataframes import read_frame
from ledger.readers.fields import Fields, gather
from ledger.readers.grid import Grid, listed
from ledger.readers.layout import Layout
from ledger.readers.mapping import map_fields
from ledger.readers.money import blame_misfits, stated_currencies
from ledger.readers.names import FURTHER_NAMES, NAMES
from ledger.readers.options import checked
from ledger.readers.overrides import refuse_overrides
from ledger.readers.streams import Report, stream_grids
from ledger.readers.table import ReadOptions
from ledger.readers.times import parse_times
from ledger.readers.unread import refuse_doubtful_columns

_TRADE = (PRICES.by_name["security"], Column("price", "number"))
_QUOTE = FX.columns
_NAMES = {name: NAMES[name] for name in ("time", "security", "base", "quote", "rate")}
_NAMES["price"] = ("price", "last", "lastprice", "tradeprice", "pxlast", "close")
_NAMES["currency"] = NAMES["currency"]
_NAMES["nominal"] = FURTHER_NAMES["nominal"]
_COLUMNS = {column.name: column for column in (*_TRADE, *_QUOTE, Column("currency", "currency"))}

QuotedIn = Callable[[str], str | None]
"""Gives the currency of a security, or None if the ledger does not know the security."""


def read_ticks(
    source: str | os.PathLike[str] | pd.DataFrame,
    options: ReadOptions,
    report: Report,
    quoted_in: QuotedIn = lambda security: None,
) -> Iterator[pd.DataFrame]:
    """Batches of `line`, `time`, and `security`, `price` or `base`, `quote`, `rate` or both.

    A bare time of day is on 1970-01-01. A bad tick is passed to `report` and skipped.
    """
    options = checked(options)
    if isinstance(source, pd.DataFrame):
        grids = iter([read_frame(source, "DataFrame", options.timezone)])
    else:
        grids = stream_grids(source, options, report)
    marks: dict[str, str] = {}
    for grid in grids:
        grid = margins.without_repeated_headers(margins.without_empty_rows(grid))
        grid = margins.where(margins.ignoring(grid, options.ignore), options.where)
        if len(grid):
            fields = gather(grid, _layout(grid, options), options, streaming=True)
            ticks = _ticks(fields, marks, quoted_in)
            for message in fields.problems.messages():
                report(message)
            if len(ticks):
                yield ticks


def _layout(grid: Grid, options: ReadOptions) -> Layout:
    layout = map_fields(grid, _NAMES, options)
    complete = any(all(column.name in layout for column in form) for form in (_TRADE, _QUOTE))
    # Each line of JSON names its own fields, so one that lacks some is only a bad tick.
    if not (complete and "time" in layout) and grid.reading["format"] != "json":
        raise InputError(
            f"{grid.name}: ticks need time, security and price, or time, base, quote and rate, "
            f"and the header has {listed(grid.headers)}. Use --column FIELD=HEADER."
        )
    refuse_overrides(grid, layout, _COLUMNS, options)
    kind = "prices" if "price" in layout else "quotes"
    refuse_doubtful_columns(kind, grid, layout, pd.DataFrame())
    return layout


def _ticks(fields: Fields, marks: dict[str, str], quoted_in: QuotedIn) -> pd.DataFrame:
    problems = fields.problems
    empty = repeated("", len(fields.grid))
    order = fields.options.date_order
    zone = fields.options.timezone
    time = parse_times(fields.cells.get("time", empty), order, problems, zone)
    values: dict[str, Any] = {"line": problems.lines, "time": time}
    whole, begun = np.zeros((2, len(time)), dtype=int)
    for form in (_TRADE, _QUOTE):
        if all(column.name in fields.cells for column in form):
            values |= {column.name: _values(column, fields, marks) for column in form}
            filled = [pd.notna(values[column.name]) for column in form]
            whole = whole + np.all(filled, axis=0)
            begun = begun + np.any(filled, axis=0)
    problems.add(
        (whole == 0) | (whole != begun),
        "the tick is incomplete. Give a security and a price, or a base, a quote and a rate.",
    )
    if "rate" in values and "nominal" in fields.cells:
        values["rate"] = fields.for_one_unit(values["rate"])
    _check_currencies(fields, values, quoted_in)
    ticks = pd.DataFrame(values, copy=False)
    if "rate" in ticks:
        same = (ticks["base"].astype(object) == ticks["quote"].astype(object)).to_numpy()
        problems.add(same, "the base and the quote are one currency. A rate needs two.")
    return ticks[~problems.bad].reset_index(drop=True) if problems.bad.any() else ticks


def _check_currencies(fields: Fields, values: dict[str, Any], quoted_in: QuotedIn) -> None:
    for stated in stated_currencies(fields, "price", stored=False) if "price" in values else ():
        securities = values["security"]
        currencies = [*map(quoted_in, securities.categories), None]
        theirs = categorical(currencies, securities.codes.astype(np.intp) % len(currencies))
        blame_misfits(fields, stated, theirs, "the security's currency")
    for stated in stated_currencies(fields, "rate", stored=True) if "rate" in values else ():
        if stated.certain:
            blame_misfits(fields, stated, values["quote"], "its quote")


def _values(column: Column, fields: Fields, marks: dict[str, str]) -> Any:
    """`marks` holds the decimal marks that earlier batches settled, for a batch that cannot."""
    name = column.name
    if column.holds != "number":
        return fields.values(column)
    numbers = fields.numbers(name)
    if numbers.doubtful is not None and name in marks:
        settled = replace(fields.options, decimal=marks[name])
        numbers = replace(fields, options=settled).numbers(name)
    if numbers.mark:
        marks[name] = numbers.mark
    fields.problems.add(
        (fields.accepted(name, numbers).values <= 0) | numbers.per_cent,
        lambda row: f"{name} {fields.cells[name][row]!r} is not an amount above zero.",
    )
    return fields.in_units(name, numbers)
