"""Reads another administrator's members at one close.

The rows are `line, date, security, close, currency, index_shares, weight, rounding`. A column that
the file lacks is empty, weights are fractions, and `rounding` is that of the weights.
"""

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from domain.days import Day, iso, to_day
from domain.errors import InputError
from domain.kinds import Column
from ledger.readers import margins
from ledger.readers.dataframes import read_frame
from ledger.readers.downloads import as_ordinary, download_in
from ledger.readers.facts import fields_for, reading_of, tidied
from ledger.readers.fields import Fields
from ledger.readers.formats import read_grids, refusing_damage
from ledger.readers.grid import Grid, listed
from ledger.readers.layout import Layout, names_of
from ledger.readers.mapping import map_fields
from ledger.readers.money import stated_currencies
from ledger.readers.numbers import decimal_marks
from ledger.readers.precision import rounding_of
from ledger.readers.problems import Floats
from ledger.readers.reading_rules import options_for
from ledger.readers.sources import read_bytes, source_name
from ledger.readers.table import ReadOptions, Table
from ledger.readers.tables import Source
from ledger.readers.units import code_of

_FIGURES = ["close", "index_shares", "weight"]
_COLUMNS = {
    column.name: column
    for column in (
        Column("date", "date"),
        Column("security", "security"),
        Column("currency", "currency"),
        *(Column(name, "number") for name in _FIGURES),
    )
}
_NAMES = {name: names_of(name) for name in _COLUMNS}
_NAMES["close"] += ("localprice", "localclose", "pricelocal")
_NAMES["currency"] += ("localcurrency", "pricecurrency")
_NAMES["index_shares"] += ("sharesinindex", "shares", "numberofshares", "quantity")

_COARSEST_WEIGHTS = 0.0005
"""Weights such as 0.5 and 0.25 are exact, and not rounded to so few decimals."""


def read_holdings(source: Source, options: ReadOptions) -> Table:
    options = options_for(source, options)
    grid = tidied(_only_grid(source, options), options)
    if (download := download_in(grid)) and download.kind == "rebalances":
        grid = as_ordinary(grid, download)
    layout = map_fields(grid, _NAMES, options)
    if "security" not in layout:
        raise InputError(
            f"{grid.name}: read as holdings, it has no security among {listed(grid.headers)}. "
            "Name the column with --column security=HEADER."
        )
    grid = margins.without_footer(grid, layout.columns.get("date"), layout.columns.get("security"))
    fields = fields_for(grid, layout, _COLUMNS, _with_decimal_mark(grid, layout, options))
    rows = _rows(fields)
    _check(fields, rows)
    return Table("holdings", rows, grid.name, "", reading_of(fields.grid, layout, options))


def members_on(table: Table, day: Day | None) -> tuple[pd.DataFrame, Day | None]:
    """The rows of a day, which is by default the file's own last date."""
    rows = table.rows
    if rows["date"].isna().all():
        return rows, day
    days = rows["date"].map(to_day)
    day = int(days.max()) if day is None else day
    if not (days == day).any():
        raise InputError(
            f"{table.name}: has no members of {iso(day)}. Its last date is {iso(days.max())}. "
            f"Give that as --date, or overrule the file's dates with --ignore."
        )
    return rows[days == day], day


def _only_grid(source: Source, options: ReadOptions) -> Grid:
    if isinstance(source, pd.DataFrame):
        with refusing_damage("DataFrame"):
            return read_frame(source, "DataFrame", options.timezone)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} is not a table. Give a path or a DataFrame.")
    grids = read_grids(read_bytes(source), source_name(source), options)
    if len(grids) > 1:
        raise InputError(
            f"{source_name(source)}: has the sheets {listed(grid.sheet or '' for grid in grids)}. "
            "Name one with --sheet."
        )
    return grids[0]


def _with_decimal_mark(grid: Grid, layout: Layout, options: ReadOptions) -> ReadOptions:
    """Index shares such as `12,000` cannot settle their own mark, but the closes can."""
    columns = [layout.columns[name] for name in _FIGURES if name in layout.columns]
    marks = decimal_marks([text for column in columns for text in grid.columns[column].distinct[1]])
    return (
        replace(options, decimal=marks.pop())
        if len(marks) == 1 and not options.decimal
        else options
    )


def _rows(fields: Fields) -> pd.DataFrame:
    given = {
        name: fields.values(column) for name, column in _COLUMNS.items() if name in fields.cells
    }
    rows = pd.DataFrame({"line": fields.problems.lines, **given}).reindex(
        columns=["line", *_COLUMNS]
    )
    rows = rows.astype({"date": "datetime64[s]", "security": object, "currency": object})
    rows["close"] = rows["close"].where(rows["close"] != 0)
    for stated in stated_currencies(fields, "close", stored=True) if "close" in given else ():
        codes = pd.Series(stated.marks, dtype=object).map(code_of, na_action="ignore")
        rows["currency"] = rows["currency"].where(rows["currency"].notna(), codes)
    rows["rounding"] = np.nan
    if rows["weight"].notna().any():
        rows["weight"], rows["rounding"] = _weights(fields, rows)
    return rows


def _weights(fields: Fields, rows: pd.DataFrame) -> tuple[Floats, float]:
    """As fractions, with their rounding. Those of a date that come to over 2 are in per cent."""
    written = fields.numbers("weight")
    weights = rows["weight"].to_numpy()
    is_per_cent = rows.groupby("date", dropna=False)["weight"].sum().max() > 2
    rounding = rounding_of(fields.cells["weight"], written)
    rounding /= 100 if is_per_cent or written.per_cent.any() else 1
    return weights / (100 if is_per_cent else 1), min(rounding, _COARSEST_WEIGHTS)


def _check(fields: Fields, rows: pd.DataFrame) -> None:
    problems = fields.problems
    column = fields.layout.columns.get("security")
    header = "security" if column is None else fields.grid.headers[column]
    problems.add(
        rows["security"].isna().to_numpy(),
        f"the row has no security. Fill it in, or leave such rows out with --where '{header}!='.",
    )
    for name in ("date", *_FIGURES):
        if rows[name].notna().any():
            problems.add(
                rows[name].isna().to_numpy(),
                f"the row has no {name}, though others have. Fill it in, or use --where.",
            )
    problems.add(
        (rows[_FIGURES] < 0).any(axis=1).to_numpy(),
        "a figure is negative, which no member's can be. Mend the row, or use --where.",
    )
    problems.add(
        rows.duplicated(["date", "security"]).to_numpy(),
        lambda row: f"{rows['security'][row]} is listed twice. Pick one index's rows with --where.",
    )
    problems.refuse_any()
