"""Picks the series of a levels file that a command is about."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from domain.definition import VARIANTS, Variant, series_name
from domain.errors import InputError
from domain.kinds import LEVELS
from ledger.readers.grid import listed
from ledger.readers.table import ReadOptions, Table
from ledger.readers.tables import Source, read_tables
from ledger.readers.units import code_of, currencies_of


def read_levels(source: Source, options: ReadOptions, today: date) -> Table:
    """The one table of levels in a file or a DataFrame."""
    if options.kind and options.kind.casefold() != LEVELS.name:
        raise InputError(
            f"--kind is {options.kind!r}, but this command reads levels. Leave it out."
        )
    tables = read_tables([source], {}, replace(options, kind=LEVELS.name), today)
    if len(tables) > 1:
        raise InputError(
            f"There are several tables: {listed(table.name for table in tables)}. "
            "Name one file, or one sheet with --sheet."
        )
    return tables[0]


def series_in(
    table: Table,
    *,
    code: str | None,
    home: str,
    variant: Variant | None = None,
    currency: str | None = None,
) -> pd.DataFrame:
    """The rows of one index, each with its variant and currency.

    Where the file does not say, they are `variant` and `currency`, or else the price level in the
    `home` currency. Where it does, those two choose among its series.
    """
    rows = _of_one_index(table, code)
    marks = rows["currency"].fillna(currency or home)
    codes = {mark: _currency(table, mark, currency or home) for mark in marks.unique()}
    rows = rows.assign(
        variant=rows["variant"].fillna(variant or VARIANTS[0]), currency=marks.map(codes)
    )
    for name, wanted in (("variant", variant), ("currency", currency)):
        if wanted and wanted not in rows[name].to_numpy():
            raise InputError(
                f"{table.name}: --{name} is {wanted}, but the file says that it has "
                f"{' and '.join(rows[name].unique())}. Check the file, or leave out --{name}."
            )
        rows = rows[rows[name] == wanted] if wanted else rows
    refuse_repeats([(table.name, rows)])
    return rows.drop(columns="index").sort_values("date", kind="stable").reset_index(drop=True)


def refuse_repeats(files: Sequence[tuple[str, pd.DataFrame]]) -> None:
    """Rows that left their series unsaid may turn out to be about the same day as others."""
    rows = pd.concat([each.assign(file=name) for name, each in files])
    for row in rows[rows.duplicated(["date", "currency", "variant"])].itertuples():
        raise InputError(
            f"{row.file}:{row.line}: the {row.variant} level of {row.date:%Y-%m-%d} in "
            f"{row.currency} is given twice. Keep one of the two."
        )


def levels_by_date(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Rows of one currency, with a column for each variant as `levels` has them."""
    if rows["currency"].nunique() > 1:
        raise InputError(
            f"{name}: has levels in {' and '.join(rows['currency'].unique())}. "
            "Pick one with --currency or --where."
        )
    wide = rows[~rows["retract"]].pivot(index="date", columns="variant", values="level")
    return wide.reindex(columns=VARIANTS).add_suffix("_return").rename_axis(columns=None)


def _of_one_index(table: Table, code: str | None) -> pd.DataFrame:
    """A file of one index may call it anything, since another administrator has its own codes."""
    rows = table.rows
    names = rows["index"].dropna().unique().tolist()
    if len(names) < 2:
        return rows
    ours = [name for name in names if code and name.casefold() == code.casefold()]
    if not ours:
        header = table.reading["columns"]["index"]
        raise InputError(
            f"{table.name}: has the levels of {listed(names)}. "
            f'Pick one with --where "{header}={names[0]}".'
        )
    return rows[rows["index"].isin(ours)]


def _currency(table: Table, mark: str, expected: str) -> str:
    """A bare `$` fits any dollar."""
    if expected in currencies_of(mark):
        return expected
    try:
        return series_name(code_of(mark) or mark)
    except ValueError:
        raise InputError(
            f"{table.name}: its levels are in {mark!r}, which is not {expected}. "
            "Name their currency with --currency, or give the row that says so to --ignore."
        ) from None
